//! Writes records one after another, encrypted if the archive is, and seals each snapshot.

use std::io::Write;

use super::reader::Container;
use super::recovery::{self, Geometry, Percent};
use crate::budget::Budget;
use crate::context::Context;
use crate::entry::{Entry, StoredPath};
use crate::error::{IoContext, Result};
use crate::format::catalog;
use crate::format::cipher::{self, Key, SnapshotId};
use crate::format::frame::FrameHead;
use crate::format::preamble::{MAGIC, Preamble};
use crate::format::record::{Header, SnapshotNumber, Tag, crc};
use crate::format::side::SideRecords;
use crate::format::snapshot::Head;
use crate::format::table::Effort;
use crate::format::wire::Put;
use crate::limits;
use crate::storage::{SetId, Writable};

/// A longer payload is written where it lies, and not joined to its header first.
const SHORT_PAYLOAD: usize = 1 << 16;

pub enum Sink<'a> {
    Storage(&'a dyn Writable),
    Stream(&'a mut (dyn Write + Send)),
}

pub struct Writer<'a> {
    sink: Sink<'a>,
    offset: u64,
    key: Option<Key>,
    /// The header that will commit an appended snapshot. A pending one is written in its place.
    commit: Option<Header>,
    snapshot: SnapshotNumber,
    /// Of the current snapshot, in an encrypted archive.
    id: Option<SnapshotId>,
    /// Where the current snapshot's bytes start.
    start: u64,
    /// Since its head, and with it.
    records: u64,
    recovery: Option<Percent>,
    /// Of every header and CRC.
    fingerprint: blake3::Hasher,
}

impl<'a> Writer<'a> {
    /// Starts a new archive.
    pub fn create(sink: Sink<'a>, key: Option<Key>) -> Result<Self> {
        let preamble = Preamble { key: key.as_ref().map(|key| key.derivation.clone()) };
        let mut writer = Self::at(sink, 0, key);
        writer.put(&MAGIC)?;
        writer.write(Tag::PREAMBLE, preamble.to_payload())?;
        Ok(writer)
    }

    /// Goes on after the first `count` sections of `archive`, with a snapshot that stays pending.
    pub(super) fn append(storage: &'a dyn Writable, archive: &Container, count: usize) -> Self {
        let last = &archive.sections()[count - 1];
        let offset = last.span.end;
        Self {
            commit: Some(Header::opening(
                Tag::BEGIN,
                SnapshotNumber(last.number.0.wrapping_add(1)),
                offset,
            )),
            snapshot: last.number,
            id: archive.id_of(count - 1),
            start: offset,
            ..Self::at(Sink::Storage(storage), offset, archive.key.clone())
        }
    }

    fn at(sink: Sink<'a>, offset: u64, key: Option<Key>) -> Self {
        let (commit, snapshot, id, recovery, fingerprint) = Default::default();
        Self {
            sink,
            offset,
            key,
            commit,
            snapshot,
            id,
            start: 0,
            records: 0,
            recovery,
            fingerprint,
        }
    }

    pub fn snapshot(&self) -> SnapshotNumber {
        self.snapshot
    }

    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// Differs between any two archives that differ.
    pub fn set_id(&self) -> SetId {
        SetId(*self.fingerprint.finalize().as_bytes().first_chunk().expect("a hash is longer"))
    }

    /// Starts the next snapshot, and writes its head and catalog.
    pub fn begin(
        &mut self,
        mut head: Head,
        listed: &[&Entry],
        removed: &[StoredPath],
        recovery: Option<Percent>,
        effort: Effort,
    ) -> Result<()> {
        head.count_rows(listed, removed)?;
        head.follows = self.id;
        self.id = self.key.as_ref().map(|_| SnapshotId::random()).transpose()?;
        self.snapshot = self.snapshot.next()?;
        self.recovery = recovery;

        let is_pending = self.commit.is_some_and(|commit| commit.offset == self.offset);
        let tag = if is_pending { Tag::PENDING } else { Tag::BEGIN };
        self.write(tag, vec![recovery.map_or(0, Percent::get)])?;
        if let (true, Sink::Storage(storage)) = (is_pending, &self.sink) {
            storage.sync()?;
        }
        self.records = 0;
        self.write(Tag::HEAD, head.to_payload())?;
        let (mut listed, mut removed) = (listed.iter().copied(), removed.iter());
        self.write_pages(Tag::CATALOG, || catalog::page(&mut listed, effort))?;
        self.write_pages(Tag::REMOVED, || catalog::removed_page(&mut removed, effort))
    }

    pub fn write_side_records(&mut self, records: SideRecords) -> Result<()> {
        records.0.into_iter().try_for_each(|(tag, payload)| self.write(tag, payload))
    }

    fn write_pages(
        &mut self,
        tag: Tag,
        mut next: impl FnMut() -> Result<Option<Vec<u8>>>,
    ) -> Result<()> {
        while let Some(payload) = next()? {
            self.write(tag, payload)?;
        }
        Ok(())
    }

    pub fn write_frame(&mut self, head: FrameHead, coded: Vec<u8>) -> Result<()> {
        self.write(Tag::FRAME, head.to_payload())?;
        self.write(Tag::DATA, coded)
    }

    fn write(&mut self, tag: Tag, mut payload: Vec<u8>) -> Result<()> {
        let header = match (&self.key, self.id) {
            (Some(key), Some(id)) if !tag.is_plain() => {
                let header = self.header(tag, payload.len() + cipher::OVERHEAD)?;
                key.encrypt(header, id, &mut payload);
                header
            }
            _ => self.header(tag, payload.len())?,
        };
        let parts = [&header.to_bytes()[..], &payload, &crc(&payload)];
        self.fingerprint.update(parts[0]).update(parts[2]);
        // The digests in frame descriptions make the fingerprint as strong as a hash of the data.
        if tag == Tag::FRAME {
            self.fingerprint.update(&payload);
        }
        self.records += 1;
        if payload.len() <= SHORT_PAYLOAD {
            return self.put(&parts.concat());
        }
        parts.into_iter().try_for_each(|part| self.put(part))
    }

    /// Ends the snapshot, and adds its recovery records.
    pub fn seal(&mut self, budget: &Budget, context: &Context) -> Result<()> {
        let mut payload = Vec::new();
        payload.put_number(self.records);
        self.write(Tag::SEAL, payload)?;
        match (&mut self.sink, self.recovery) {
            (Sink::Storage(storage), Some(percent)) => {
                let geometry = Geometry::new(self.snapshot, self.start..self.offset, percent);
                recovery::protect(*storage, &geometry, self.commit, budget, context)?;
                self.offset = geometry.end();
            }
            (Sink::Storage(_), None) => {}
            (Sink::Stream(stream), _) => stream.flush().doing("write")?,
        }
        self.start = self.offset;
        Ok(())
    }

    fn header(&self, tag: Tag, len: usize) -> Result<Header> {
        let len = limits::RECORD.check_len(len)? as u32;
        Ok(Header { offset: self.offset, tag, snapshot: self.snapshot, len })
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.sink {
            Sink::Storage(storage) => storage.write_at(bytes, self.offset)?,
            Sink::Stream(stream) => stream.write_all(bytes).doing("write")?,
        }
        self.offset += bytes.len() as u64;
        Ok(())
    }
}
