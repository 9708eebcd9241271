//! Stands in for `paqrat-recompress`: every file is packed as it is, and none can be rebuilt.

use std::ops::Range;

use paqrat_model::frame::Content;

use super::Undone;
use crate::error::{Error, Result};

pub const HEAD: usize = 0;

pub fn is_candidate(_head: &[u8]) -> bool {
    false
}

pub fn raw_media(_head: &[u8], _len: u64) -> Option<(Range<u64>, Content)> {
    None
}

pub fn memory(_len: u64, _undone_len: u64) -> u64 {
    0
}

pub fn undo(_file: &[u8], _limit: u64) -> Option<Undone> {
    None
}

pub fn rebuild(_undone: &[u8], _len: u64) -> Result<Vec<u8>> {
    Err(Error::refused(
        "it is stored recompressed, and this program was built without the `recompress` feature \
         of paqrat-archive; the paqrat command restores it",
    ))
}
