//! Undoes a file's own compression, so that a stronger model can see what is inside, and rebuilds
//! the file bit for bit.
//!
//! A [`Splitter`] reads a file of any size and cuts it into windows; most files are one.
//! [`Window::undo`] walks the gzip, zip, PDF, PNG, JPEG, ELF, base64 or UTF-16 in a window, and the files
//! within those, and gives its *undone form*: the contents, and a small program whose steps encode
//! them again. [`rebuild`] runs that program, in this release and every later one.
//!
//! ```
//! use paqrat_recompress::{Effort, Splitter, rebuild};
//! # use std::io::Write;
//! # let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
//! # encoder.write_all(&b"feed the rat, ".repeat(100))?;
//! # let gzip = encoder.finish()?;
//!
//! let (mut splitter, mut input) = (Splitter::new(Effort::Normal, 64 << 20), &gzip[..]);
//! while let Some(window) = splitter.next_window(&mut input)? {
//!     let undone = window.undo().expect("it is a gzip file");
//!     assert!(undone.bytes.windows(12).any(|it| it == b"feed the rat"));
//!     let len = window.bytes().len() as u64;
//!     assert_eq!(rebuild(Effort::Normal.transform(), &undone.bytes, len)?, window.bytes());
//! }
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

// Each module uses only those after it: split, undo, detect, effort, frozen, fields, panics.
mod detect;
mod effort;
mod fields;
mod frozen;
mod panics;
mod split;
mod undo;

#[cfg(feature = "lab")]
#[doc(hidden)]
pub mod lab {
    pub use crate::frozen::photo::training::train as train_photo_model;
}

#[cfg(fuzzing)]
pub use frozen::photo::fuzz_jpeg_syntax;

pub use detect::{Format, HEAD, base64_len, is_candidate, raw_media};
pub use effort::Effort;
pub use frozen::rebuild::rebuild;
use frozen::{MAX_INPUT, MAX_UNDONE, deflate, lepton};
pub use frozen::{Malformed, Transform};
pub use panics::is_catching_panics;
pub use split::Splitter;
pub use undo::{Span, Undone, Window, span_lens};

/// An upper bound on the memory to undo or rebuild a window of `len` bytes whose undone form has at
/// most `undone_len`. Both forms are counted.
pub fn memory(transform: Transform, len: u64, undone_len: u64) -> u64 {
    const TABLES: u64 = 16 << 20;
    let (len, undone_len) = (len.min(MAX_INPUT), undone_len.min(MAX_UNDONE));
    let contents = transform.max_contents(undone_len);
    let coder = deflate::memory(len + contents).max(lepton::memory(len));
    TABLES + 3 * len + undone_len + contents + coder
}
