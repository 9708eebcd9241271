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
    /// With `commit`, the snapshot is appended, and is pending until that header is written.
    InPlace {
        storage: &'a dyn Writable,
        commit: Option<Header>,
    },
    Stream(&'a mut (dyn Write + Send)),
}

/// Takes coded frames, in order.
pub trait FrameSink: Send {
    fn write_frame(&mut self, head: FrameHead, coded: Vec<u8>) -> Result<()>;

    fn write_side_records(&mut self, records: SideRecords) -> Result<()>;

    /// Comes after the last frame of each block.
    fn end_block(&mut self) -> Result<()> {
        Ok(())
    }
}

pub struct Writer<'a> {
    sink: Sink<'a>,
    offset: u64,
    key: Option<Key>,
    snapshot: SnapshotNumber,
    /// Of the current snapshot, in an encrypted archive.
    id: Option<SnapshotId>,
    /// Where the current snapshot's bytes start.
    start: u64,
    /// Whether it takes over the frames of a stopped run.
    restarts: bool,
    /// Since its head, and with it.
    records: u64,
    /// What decoding the frames that were written would cost, as [`FrameHead::cost`] counts.
    pub work: u64,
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

    /// Goes on at `offset`, after the first `count` snapshots of `archive` and its loose records.
    pub fn append(sink: Sink<'a>, archive: &Container, count: usize, offset: u64) -> Self {
        let last = archive.sections()[..count].last();
        Self {
            snapshot: last.map(|last| last.number).unwrap_or_default(),
            id: count.checked_sub(1).and_then(|last| archive.id_of(last)),
            start: last.map_or(0, |last| last.span.end),
            restarts: !archive.index.loose.is_empty(),
            ..Self::at(sink, offset, archive.key.clone())
        }
    }

    fn at(sink: Sink<'a>, offset: u64, key: Option<Key>) -> Self {
        let (snapshot, id, start, restarts, records, work, recovery, fingerprint) =
            Default::default();
        Self {
            sink,
            offset,
            key,
            snapshot,
            id,
            start,
            restarts,
            records,
            work,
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
        // Every run draws a new id, so no nonce comes twice, even at an offset that is used again.
        self.id = self.key.as_ref().map(|_| SnapshotId::random()).transpose()?;
        self.snapshot = self.snapshot.next()?;
        self.recovery = recovery;
        self.write_opening()?;
        self.records = 0;
        self.write(Tag::HEAD, head.to_payload())?;
        self.write_pages(Tag::NOTE, head.note.to_payload().map(Ok))?;
        let (mut listed, mut removed) = (listed.iter().copied(), removed.iter());
        let pages = std::iter::from_fn(|| catalog::page(&mut listed, effort).transpose());
        self.write_pages(Tag::CATALOG, pages)?;
        let pages = std::iter::from_fn(|| catalog::removed_page(&mut removed, effort).transpose());
        self.write_pages(Tag::REMOVED, pages)
    }

    fn write_opening(&mut self) -> Result<()> {
        let payload = vec![self.recovery.map_or(0, Percent::get)];
        match (std::mem::take(&mut self.restarts), &self.sink) {
            (true, &Sink::InPlace { storage, .. }) => {
                // A later run trusts whatever lies before a restart record.
                storage.sync()?;
                self.write(Tag::RESTART, payload)
            }
            (false, &Sink::InPlace { storage, commit: Some(_) }) => {
                self.write(Tag::PENDING, payload)?;
                storage.sync()
            }
            _ => self.write(Tag::BEGIN, payload),
        }
    }

    fn write_pages(
        &mut self,
        tag: Tag,
        pages: impl IntoIterator<Item = Result<Vec<u8>>>,
    ) -> Result<()> {
        pages.into_iter().try_for_each(|page| self.write(tag, page?))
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
            (Sink::InPlace { storage, commit }, Some(percent)) => {
                let geometry = Geometry::new(self.snapshot, self.start..self.offset, percent);
                recovery::protect(*storage, &geometry, *commit, budget, context)?;
                self.offset = geometry.end();
            }
            (Sink::InPlace { .. }, None) => {}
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
            Sink::InPlace { storage, .. } => storage.write_at(bytes, self.offset)?,
            Sink::Stream(stream) => stream.write_all(bytes).doing("write")?,
        }
        self.offset += bytes.len() as u64;
        Ok(())
    }
}

impl FrameSink for Writer<'_> {
    fn write_frame(&mut self, head: FrameHead, coded: Vec<u8>) -> Result<()> {
        self.work += head.cost(coded.len() as u64);
        self.write(Tag::FRAME, head.to_payload())?;
        self.write(Tag::DATA, coded)
    }

    fn write_side_records(&mut self, records: SideRecords) -> Result<()> {
        records.0.into_iter().try_for_each(|(tag, payload)| self.write(tag, payload))
    }
}
