//! How long a window may be, and what should not be cut in two.

use memchr::memmem;

use crate::detect::{self, Format, HEAD, base64};
use crate::frozen::deflate::DICTIONARY;

/// The sizes that windows are held to. A *weight* counts bytes of the file and what they inflate
/// to, without the files within those: room is left for them.
#[derive(Clone, Copy)]
pub struct Sizes {
    pub usual_len: usize,
    pub max_len: usize,
    pub usual_weight: usize,
    /// For what would lose much by being cut.
    pub max_weight: usize,
    /// The contents in a part of a large stream.
    pub part: usize,
}

impl Sizes {
    /// For undone forms of at most `limit` bytes.
    pub fn within(limit: usize) -> Self {
        // Even, so that UTF-16 is cut between its code units.
        let part = (limit / 32).max(2 * DICTIONARY) & !1;
        let [usual_len, usual_weight, max_len, max_weight] = [2, 4, 8, 24].map(|it| it * part);
        Self { usual_len, max_len, usual_weight, max_weight, part }
    }
}

/// The start of the member, object or attachment that a cut `at` this place would part. `bytes`
/// are from a file of this `format`.
pub fn start_of_unit(bytes: &[u8], at: usize, format: Option<Format>) -> usize {
    let start = match format {
        Some(Format::Tar) => detect::open_tar_member(bytes, at),
        Some(Format::Pdf) => Some(memmem::rfind(&bytes[..at], b"endobj").unwrap_or(0)),
        _ => None,
    };
    start.or_else(|| Some(last_base64(&bytes[..at])?.range.start)).unwrap_or(at)
}

/// The run of base64 that `bytes` end with, but for part of a line.
pub fn last_base64(bytes: &[u8]) -> Option<base64::Run<'_>> {
    base64::runs(bytes).last().filter(|run| bytes.len() - run.range.end < HEAD)
}
