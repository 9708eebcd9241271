//! Writes records one after another, encrypted if the archive is, and seals each snapshot.

use std::io::Write;

use super::Container;
use crate::budget::Budget;
use crate::context::Context;
use crate::entry::{Entry, StoredPath};
use crate::error::{Error, IoContext, Result};
use crate::format::catalog;
use crate::format::cipher::{self, Cipher, KeyRecipe, SnapshotId};
use crate::format::frame::FrameHead;
use crate::format::preamble::{MAGIC, Preamble};
use crate::format::record::{Header, SnapshotNumber, Tag, crc};
use crate::format::snapshot::Head;
use crate::format::table::Effort;
use crate::format::wire::Put;
use crate::limits;
use crate::medium::Medium;
use crate::medium::volumes::SetId;
use crate::recovery::{self, Geometry, Percent};

/// A longer payload is written where it lies, and not joined to its header first.
const SHORT_PAYLOAD: usize = 1 << 16;

pub enum Sink<'a> {
    Medium(&'a mut Medium),
    Stream(&'a mut (dyn Write + Send)),
}

pub struct Writer<'a> {
    sink: Sink<'a>,
    offset: u64,
    cipher: Option<Cipher>,
    /// Whether snapshots stay pending until the medium commits.
    appends: bool,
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
    pub fn create(sink: Sink<'a>, key: Option<(KeyRecipe, Cipher)>) -> Result<Self> {
        let (key, cipher) = key.unzip();
        let mut writer = Self::at(sink, 0, cipher);
        writer.put(&MAGIC)?;
        writer.write(Tag::PREAMBLE, Preamble { key }.to_payload())?;
        Ok(writer)
    }

    /// Goes on at the end of `medium`, after the first `count` sections of `archive`.
    pub fn append(medium: &'a mut Medium, archive: &Container, count: usize) -> Self {
        let offset = medium.len();
        Self {
            appends: true,
            snapshot: archive.sections()[count - 1].number,
            id: archive.id_of(count - 1),
            start: offset,
            ..Self::at(Sink::Medium(medium), offset, archive.cipher.clone())
        }
    }

    fn at(sink: Sink<'a>, offset: u64, cipher: Option<Cipher>) -> Self {
        let (snapshot, fingerprint) = Default::default();
        Self {
            sink,
            offset,
            cipher,
            appends: false,
            snapshot,
            id: None,
            start: 0,
            records: 0,
            recovery: None,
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
        self.id = self.cipher.as_ref().map(|_| SnapshotId::random()).transpose()?;
        self.snapshot.0 =
            self.snapshot.0.checked_add(1).ok_or_else(|| Error::malformed("snapshot number"))?;
        self.recovery = recovery;

        let payload = vec![recovery.map_or(0, Percent::get)];
        let begin = self.header(Tag::BEGIN, payload.len())?;
        self.write(if self.appends { Tag::PENDING } else { Tag::BEGIN }, payload)?;
        if let (true, Sink::Medium(medium)) = (self.appends, &mut self.sink) {
            // Whatever a power cut makes of the bytes after this record, they are marked as
            // pending.
            medium.sync()?;
            medium.defer(begin);
        }
        self.records = 0;
        self.write(Tag::HEAD, head.to_payload())?;
        let (mut listed, mut removed) = (listed.iter().copied(), removed.iter());
        self.write_pages(Tag::CATALOG, || catalog::page(&mut listed, effort))?;
        self.write_pages(Tag::REMOVED, || catalog::removed_page(&mut removed, effort))
    }

    pub fn write_pages(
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

    pub fn write(&mut self, tag: Tag, mut payload: Vec<u8>) -> Result<()> {
        let header = match (&self.cipher, self.id) {
            (Some(cipher), Some(id)) if !tag.is_plain() => {
                let header = self.header(tag, payload.len() + cipher::OVERHEAD)?;
                cipher.encrypt(header, id, &mut payload);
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
            (Sink::Medium(medium), Some(percent)) => {
                let geometry = Geometry::new(self.snapshot, self.start..self.offset, percent);
                recovery::protect(medium, &geometry, budget, context)?;
                self.offset = geometry.end();
            }
            (Sink::Medium(_), None) => {}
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
            Sink::Medium(medium) => medium.write_at(bytes, self.offset)?,
            Sink::Stream(stream) => stream.write_all(bytes).doing("write")?,
        }
        self.offset += bytes.len() as u64;
        Ok(())
    }
}
