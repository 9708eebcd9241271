//! The rules by which an appended snapshot comes to count.
//!
//! 1. Its first record is written as pending, and synced. Readers ignore that record and all after
//!    it, so it does not matter what a power cut makes of the rest.
//! 2. The rest is written and synced.
//! 3. The first record's header is overwritten with that of a begin record, and synced.

use super::reader::Container;
use super::writer::Writer;
use crate::error::Result;
use crate::format::record::{Header, Tag};
use crate::storage::Writable;

/// A snapshot that is being appended. Unless it is committed, dropping this takes it back.
pub struct Append<'a> {
    storage: &'a dyn Writable,
    archive: &'a Container<'a>,
    /// How many of the archive's sections stay.
    count: usize,
    is_committed: bool,
}

impl<'a> Append<'a> {
    /// Starts after the first `count` sections of `archive`, and drops whatever follows them.
    pub fn start(storage: &'a dyn Writable, archive: &'a Container, count: usize) -> Result<Self> {
        let append = Self { storage, archive, count, is_committed: false };
        if storage.len() > append.offset() {
            storage.truncate(append.offset())?;
            // Or a power cut could bring old bytes back behind a new pending record that is torn.
            storage.sync()?;
        }
        Ok(append)
    }

    pub fn writer(&self) -> Writer<'a> {
        Writer::append(self.storage, self.archive, self.count)
    }

    pub fn commit(mut self) -> Result<()> {
        let number = self.archive.sections()[self.count - 1].number.next()?;
        let begin = Header::opening(Tag::BEGIN, number, self.offset());
        self.storage.sync()?;
        self.storage.write_at(&begin.to_bytes(), begin.offset)?;
        self.storage.sync()?;
        self.is_committed = true;
        Ok(())
    }

    fn offset(&self) -> u64 {
        self.archive.sections()[self.count - 1].span.end
    }
}

impl Drop for Append<'_> {
    fn drop(&mut self) {
        if !self.is_committed {
            // If even this fails, the bytes stay pending, and the next run drops them.
            _ = self.storage.truncate(self.offset());
        }
    }
}
