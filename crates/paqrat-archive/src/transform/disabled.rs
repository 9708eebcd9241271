//! Stands in for `paqrat-recompress`: every file is packed as it is, and none can be rebuilt.

use std::convert::Infallible;
use std::io::{self, Read};
use std::ops::Range;

use paqrat_model::frame::Content;

use super::{Effort, Transform, Undone};
use crate::error::{Error, Result};

pub const HEAD: usize = 4096;

/// No method has an effort without the feature, so none is made.
pub struct Splitter(Infallible);

impl Splitter {
    pub fn new(_: Effort, _limit: u64) -> Self {
        unreachable!("recompression is not built in")
    }

    pub fn next_window(&mut self, _: &mut dyn Read) -> io::Result<Option<Window>> {
        match self.0 {}
    }
}

pub enum Window {}

impl Window {
    pub fn bytes(&self) -> &[u8] {
        match *self {}
    }

    pub fn undo(&self) -> Option<Undone> {
        match *self {}
    }
}

pub fn base64_len(_bytes: &[u8]) -> usize {
    0
}

pub fn is_candidate(_head: &[u8], _: Effort) -> bool {
    false
}

pub fn raw_media(_head: &[u8], _len: u64) -> Option<(Range<u64>, Content)> {
    None
}

pub fn memory(_: Transform, _len: u64, _undone_len: u64) -> u64 {
    0
}

pub fn rebuild(_: Transform, _undone: &[u8], _len: u64) -> Result<Vec<u8>> {
    Err(Error::refused(
        "it is stored recompressed, and this program was built without the `recompress` feature \
         of paqrat-archive; the paqrat command restores it",
    ))
}

pub fn span_lens(_: Transform, _undone: &[u8], _len: u64) -> Option<Vec<usize>> {
    None
}
