//! Walks a file and writes its undone form. None of this is format: any program that rebuilds the
//! file will do, so the walker may improve freely.

mod corrections;
mod deflate;
mod jpeg;
mod pdf;
mod png;
#[cfg(test)]
mod tests;
mod type1;
mod walk;
mod writer;
mod zip;

use crate::detect::{Format, HEAD};
use crate::frozen::rebuild::rebuild;
use crate::frozen::{MAX_INPUT, MAX_UNDONE};
use crate::panics::catch_panic;
use walk::{Checks, Walker};
pub use writer::Span;

/// A file with its compression undone.
#[derive(Debug)]
#[non_exhaustive]
pub struct Undone {
    /// The outermost format.
    pub format: Format,
    /// What [`rebuild`] needs, beside the file's length.
    pub bytes: Vec<u8>,
    /// They cover `bytes`, in order.
    pub spans: Vec<Span>,
}

/// Undoes the compression in `file`. `None` if nothing is gained, if the result would be longer
/// than `limit`, or if [`rebuild`] does not give `file` back exactly.
pub fn undo(file: &[u8], limit: u64) -> Option<Undone> {
    let format = Format::of(&file[..file.len().min(HEAD)])?;
    let (len, limit) = (file.len() as u64, limit.min(MAX_UNDONE) as usize);
    if len > MAX_INPUT {
        return None;
    }
    // One stream that does not come back must not cost a container all its others. That is rare,
    // so only a second attempt pays for checking each.
    for checks in [Checks::WholeFile, Checks::EachStream] {
        let (bytes, spans) = catch_panic(|| Walker::walk(file, limit, checks))?;
        if bytes.len() > limit {
            return None;
        }
        if rebuild(&bytes, len).is_ok_and(|rebuilt| rebuilt == file) {
            return Some(Undone { format, bytes, spans });
        }
    }
    None
}
