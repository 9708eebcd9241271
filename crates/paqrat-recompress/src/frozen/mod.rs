//! All that rebuilding a file runs. **It is format:** archives hold programs for this code, so no
//! edit may change what a released step puts out, nor narrow a limit. The pins check that.
//!
//! The output of preflate-rs, cabac, bitcode and lepton_jpeg is format too, so their versions are
//! pinned. Nothing here uses `detect` or `undo`.

pub mod deflate;
pub mod elf;
pub mod lepton;
pub mod photo;
pub mod png;
pub mod program;
pub mod rebuild;
pub mod text;
pub mod type1;
pub mod zip;

/// A version of the undone form. Each has all the steps of the one before.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Transform {
    /// Deflate, zip, PNG, JPEG through lepton, and Type 1 fonts.
    V1,
    /// Also base64, ASCII85, UTF-16, ELF, parts of deflate streams, and our own model of JPEG.
    V2,
}

/// The most bytes that one program rebuilds.
pub const MAX_INPUT: u64 = 64 << 20;
/// The most bytes in an undone form.
pub const MAX_UNDONE: u64 = 256 << 20;

/// The bytes are not the undone form of any window of the stated length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the program of a recompressed file is malformed")]
pub struct Malformed;
