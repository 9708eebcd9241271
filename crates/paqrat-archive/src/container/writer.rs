//! Writes records one after another, encrypted if the archive is, and seals each snapshot.

use std::ops::Range;

use super::locator::Locator;
use super::reader::Container;
use super::recovery::{self, Geometry, Percent};
use super::sink::{FrameSink, Sink};
use crate::budget::Budget;
use crate::context::Context;
use crate::entry::{Entry, StoredPath};
use crate::error::{IoContext, Result};
use crate::format::catalog;
use crate::format::cipher::{self, Key, SnapshotId};
use crate::format::frame::FrameHead;
use crate::format::preamble::Preamble;
use crate::format::record::{Header, SnapshotNumber, Tag, crc};
use crate::format::side::SideRecords;
use crate::format::snapshot::Head;
use crate::format::table::Effort;
use crate::format::wire::Put;
use crate::limits;
use crate::signature::MAGIC;
use crate::storage::SetId;

/// A longer payload is written where it lies, and not joined to its header first.
const SHORT_PAYLOAD: usize = 1 << 16;

/// A folder's data file ends with a block once it is so long, and within one at the longest.
const MEMBER_LEN: Range<usize> = 256 << 10..16 << 20;

/// Records that wait for their place in a folder, where data and snapshots have separate files.
#[derive(Default)]
struct Held {
    /// They end the data file, so that one request fetches them all.
    index: Vec<(Tag, Vec<u8>)>,
    /// They make the snapshot's own file.
    snapshot: Vec<(Tag, Vec<u8>)>,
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
    locator: Locator,
    /// `Some` while the data of a snapshot in a folder is written.
    held: Option<Held>,
    /// The bytes in the current file of a folder.
    member_len: usize,
}

impl<'a> Writer<'a> {
    /// Starts a new archive.
    pub fn create(sink: Sink<'a>, key: Option<Key>) -> Result<Self> {
        let preamble = Preamble { key: key.as_ref().map(|key| key.derivation.clone()) };
        let mut writer = Self::at(sink, 0, key);
        writer.put(&MAGIC)?;
        writer.write(Tag::PREAMBLE, preamble.to_payload())?;
        if let Sink::Folder(members) = writer.sink {
            members.end_member(writer.offset, None, None)?;
            writer.member_len = 0;
        }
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
        Self {
            sink,
            offset,
            key,
            snapshot: SnapshotNumber(0),
            id: None,
            start: 0,
            restarts: false,
            records: 0,
            work: 0,
            recovery: None,
            fingerprint: blake3::Hasher::new(),
            locator: Locator::default(),
            held: None,
            member_len: 0,
        }
    }

    /// The memory for the file that a folder is given next, and for the frame that ends it.
    pub fn memory(&self) -> u64 {
        if matches!(self.sink, Sink::Folder(_)) { 3 * MEMBER_LEN.end as u64 / 2 } else { 0 }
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
        self.locator = Locator::new(head.indexed);
        match self.sink {
            Sink::Folder(_) => self.held = Some(Held::default()),
            _ => self.write_opening()?,
        }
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
        let written = match (std::mem::take(&mut self.restarts), &self.sink) {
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
        };
        self.records = 0;
        written
    }

    fn write_pages(
        &mut self,
        tag: Tag,
        pages: impl IntoIterator<Item = Result<Vec<u8>>>,
    ) -> Result<()> {
        pages.into_iter().try_for_each(|page| self.write(tag, page?))
    }

    fn write(&mut self, tag: Tag, payload: Vec<u8>) -> Result<()> {
        match (&mut self.held, tag) {
            (None, _) | (_, Tag::FRAME | Tag::DATA) => return self.write_now(tag, payload),
            (Some(held), Tag::INDEX) => held.index.push((tag, payload)),
            (Some(held), _) => held.snapshot.push((tag, payload)),
        }
        Ok(())
    }

    fn write_now(&mut self, tag: Tag, mut payload: Vec<u8>) -> Result<()> {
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
        if !matches!(self.sink, Sink::Folder(_)) && !matches!(tag, Tag::PREAMBLE | Tag::LOCATOR) {
            self.locator.note(header, &payload, parts[2]);
        }
        self.records += 1;
        if payload.len() <= SHORT_PAYLOAD {
            return self.put(&parts.concat());
        }
        parts.into_iter().try_for_each(|part| self.put(part))
    }

    /// Ends the current file of a folder, if it has at least `len` bytes.
    fn end_member_past(&mut self, len: usize) -> Result<()> {
        let Sink::Folder(members) = self.sink else { return Ok(()) };
        if self.member_len < len {
            return Ok(());
        }
        let index = self.held.as_mut().map(|held| std::mem::take(&mut held.index));
        index.into_iter().flatten().try_for_each(|(tag, payload)| self.write_now(tag, payload))?;
        self.member_len = 0;
        members.end_member(
            self.offset,
            self.held.is_none().then_some(self.snapshot),
            Some(self.recovery),
        )
    }

    /// Ends the snapshot, and adds its recovery records.
    pub fn seal(&mut self, budget: &Budget, context: &Context) -> Result<()> {
        self.end_member_past(0)?;
        if let Some(held) = self.held.take() {
            self.write_opening()?;
            for (tag, payload) in held.snapshot {
                self.end_member_past(MEMBER_LEN.end)?;
                self.write(tag, payload)?;
            }
        }
        self.write_pages(Tag::LOCATOR, self.locator.to_payload(self.offset).map(Ok))?;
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
            // Its recovery data is made for all the new files at once, when they are committed.
            (Sink::Folder(_), _) => self.end_member_past(0)?,
            (Sink::Stream(stream), _) => stream.flush().doing("write")?,
        }
        self.start = self.offset;
        Ok(())
    }

    fn header(&self, tag: Tag, len: usize) -> Result<Header> {
        let len = limits::RECORD.check_len(len)? as u32;
        // A folder's data outlives the snapshot that brought it, and so bears no number.
        let snapshot = if self.held.is_some() { SnapshotNumber(0) } else { self.snapshot };
        Ok(Header { offset: self.offset, tag, snapshot, len })
    }

    fn put(&mut self, bytes: &[u8]) -> Result<()> {
        match &mut self.sink {
            Sink::InPlace { storage, .. } => storage.write_at(bytes, self.offset)?,
            Sink::Folder(members) => self.member_len = members.append(bytes),
            Sink::Stream(stream) => stream.write_all(bytes).doing("write")?,
        }
        self.offset += bytes.len() as u64;
        Ok(())
    }
}

impl FrameSink for Writer<'_> {
    fn write_frame(&mut self, head: FrameHead, coded: Vec<u8>) -> Result<()> {
        self.end_member_past(MEMBER_LEN.end)?;
        self.work += head.cost(coded.len() as u64);
        self.write(Tag::FRAME, head.to_payload())?;
        self.write(Tag::DATA, coded)
    }

    fn write_side_records(&mut self, records: SideRecords) -> Result<()> {
        records.0.into_iter().try_for_each(|(tag, payload)| self.write(tag, payload))
    }

    fn end_block(&mut self) -> Result<()> {
        self.end_member_past(MEMBER_LEN.start)
    }
}
