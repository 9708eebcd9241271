//! Undoes a file's own compression, so that a stronger model can see what is inside, and rebuilds
//! the file bit for bit.
//!
//! [`undo`] walks a gzip, zip, PDF, PNG or JPEG file, and the files within it, and gives its
//! *undone form*: the contents, and a small program whose steps compress them again. [`rebuild`]
//! runs that program. An undone form is rebuilt by every later release.
//!
//! ```
//! # use std::io::Write;
//! # let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
//! # encoder.write_all(&b"feed the rat, ".repeat(100))?;
//! # let gzip = encoder.finish()?;
//! let undone = paqrat_recompress::undo(&gzip, 1 << 20).expect("it is a gzip file");
//! assert!(undone.bytes.windows(12).any(|it| it == b"feed the rat"));
//! assert_eq!(paqrat_recompress::rebuild(&undone.bytes, gzip.len() as u64)?, gzip);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # It needs unwinding
//!
//! Unusual input makes the crates beneath this one panic. This crate catches those panics, so under
//! `panic = "abort"` such input ends the program. It installs no panic hook: see
//! [`is_catching_panics`].
//!
//! # Licence
//!
//! This crate is under MIT or Apache-2.0, but it links `cabac`, which is under the LGPL, version 3
//! or later.

// Each module uses only those after it: undo, detect, frozen, then fields and panics.
mod detect;
mod fields;
mod frozen;
mod panics;
mod undo;

pub use detect::{Format, HEAD, is_candidate, raw_media};
pub use frozen::Malformed;
pub use frozen::rebuild::rebuild;
use frozen::{MAX_INPUT, MAX_UNDONE, deflate, lepton};
pub use panics::is_catching_panics;
pub use undo::{Span, Undone, undo};

/// An upper bound on the memory that [`undo`] or [`rebuild`] needs for a file of `len` bytes
/// whose undone form has at most `undone`. Both forms of the file are counted.
pub fn memory(len: u64, undone: u64) -> u64 {
    const TABLES: u64 = 16 << 20;
    let (len, undone) = (len.min(MAX_INPUT), undone.min(MAX_UNDONE));
    TABLES + 3 * len + 2 * undone + deflate::memory(len + undone).max(lepton::memory(len))
}
