//! Undoes a file's own compression so that the models see what is inside, and does it again.
//!
//! [`unpack`] walks a file and writes a recipe, a small program whose steps copy bytes and
//! compress them again; [`rebuild`] runs it. Recognising formats is the walker's business alone,
//! so it may improve freely. The steps are format, and docs/recompression.md specifies them.

mod deflate;
mod guard;
mod jpeg;
mod layout;
mod pdf;
#[cfg(test)]
mod pins;
mod png;
mod raw;
mod rebuild;
mod rows;
mod signature;
mod tar;
#[cfg(test)]
mod tests;
mod tiff;
mod type1;
mod walk;
mod zip;

use paqrat_model::frame::Content;

pub(crate) use raw::raw_media;
pub(crate) use rebuild::rebuild;
pub(crate) use signature::Format;
use walk::{Checks, Walker};

/// Names the layout of [`Unpacked::bytes`] together with the versions of the outside crates whose
/// output it holds: preflate-rs 0.7.6, with cabac 0.15.0 and bitcode 0.6.9, and lepton_jpeg 0.5.8.
pub(crate) const ID: u64 = 1;
/// Larger files are never unpacked.
pub(crate) const MAX_INPUT: u64 = 64 << 20;
/// The bound on [`Unpacked::bytes`], held on both sides.
pub(crate) const MAX_UNPACKED: u64 = 256 << 20;
/// How many leading bytes [`is_candidate`] and [`raw_media`] want to see.
pub(crate) const HEAD: usize = 4096;

/// A run of unpacked bytes that is deduplicated and modelled on its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Span {
    pub len: usize,
    pub content: Content,
}

/// A file with its compression undone.
#[derive(Debug)]
pub(crate) struct Unpacked {
    /// The outermost format.
    pub format: Format,
    pub bytes: Vec<u8>,
    /// Tile `bytes`. None is empty.
    pub spans: Vec<Span>,
}

/// The bytes are not something that [`unpack`] made from a file of the stated length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the recipe of a recompressed file is malformed")]
pub(crate) struct Malformed;

/// Whether [`unpack`] might achieve anything with the file that begins with `head`.
pub(crate) fn is_candidate(head: &[u8]) -> bool {
    Format::of(head).is_some()
}

/// An upper bound on the memory that [`unpack`] or [`rebuild`] needs for a file of `len` bytes
/// whose unpacked form has at most `unpacked`. Both forms of the file are counted.
pub(crate) fn memory(len: u64, unpacked: u64) -> u64 {
    const TABLES: u64 = 16 << 20;
    let (len, unpacked) = (len.min(MAX_INPUT), unpacked.min(MAX_UNPACKED));
    TABLES + 3 * len + 2 * unpacked + deflate::memory(len + unpacked).max(jpeg::memory(len))
}

/// Undoes the compression in `file`. `None` if nothing is gained, if the result would be longer
/// than `limit`, or if [`rebuild`] does not give `file` back exactly.
pub(crate) fn unpack(file: &[u8], limit: u64) -> Option<Unpacked> {
    let format = Format::of(&file[..file.len().min(HEAD)])?;
    let (len, limit) = (file.len() as u64, limit.min(MAX_UNPACKED) as usize);
    if len > MAX_INPUT {
        return None;
    }
    // One stream that does not come back must not cost a container all its others. That is rare,
    // so only a second attempt pays for checking each.
    for checks in [Checks::WholeFile, Checks::EachStream] {
        let (bytes, spans) = guard::quietly(|| Walker::walk(file, limit, checks))?;
        if bytes.len() > limit {
            return None;
        }
        if rebuild(&bytes, len).is_ok_and(|rebuilt| rebuilt == file) {
            return Some(Unpacked { format, bytes, spans });
        }
    }
    None
}
