//! The record index: walks the record headers of an archive, and finds the next sound one after
//! damage. It needs no password, and reads no payload that may be encrypted.

use std::ops::Range;

use super::interrupted;
use super::section::Section;
use crate::budget::{Budget, Reservation};
use crate::context::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::format::preamble::Preamble;
use crate::format::record::{HEADER_LEN, Header, MARKER, Tag, checked_payload};
use crate::problems::Problems;
use crate::signature::{self, MAGIC};
use crate::storage::{self, Layout, Storage};

/// Longer plain payloads are damage, and are not read.
const LONGEST_PLAIN_PAYLOAD: u32 = 64 << 10;
const SEARCH_STEP: u64 = 1 << 16;
/// For the header in a growing list, and for the frame that it may describe.
const RECORD_MEMORY: u64 = 96;

/// What to make of a snapshot that is not committed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Pending {
    Ignored,
    /// For a writer, who checks its own before committing it, or goes on from a stopped one.
    Counts,
}

pub struct RecordIndex {
    /// `None` if it is damaged.
    pub preamble: Option<Preamble>,
    pub sections: Vec<Section>,
    /// Loose records that no snapshot has taken over yet.
    pub loose: Vec<Header>,
    /// Bytes that are not a sound record in its place.
    pub gaps: Vec<Range<u64>>,
    /// The archive ends before its last snapshot does.
    pub is_cut: bool,
    /// Where a snapshot begins that a writer never committed.
    pub pending: Option<u64>,
    /// Its first record is torn, which only a power cut does, or damage that looks like one.
    pub is_torn: bool,
    memory: Reservation,
}

impl RecordIndex {
    pub fn of(
        storage: &dyn Storage,
        pending: Pending,
        budget: &Budget,
        context: &Context,
    ) -> Result<Self> {
        let mut head = storage.read_range(0..storage.len().min(MAGIC.len() as u64))?;
        if head != MAGIC {
            head = storage.read_range(0..storage.len().min(512))?;
        }
        let (preamble, sections, loose, gaps) = Default::default();
        let memory = budget.reservation();
        let mut index = Self {
            preamble,
            sections,
            loose,
            gaps,
            is_cut: false,
            pending: None,
            is_torn: false,
            memory,
        };
        let has_magic = !head.is_empty() && MAGIC.starts_with(&head[..head.len().min(MAGIC.len())]);
        if !has_magic {
            storage::refuse_lone_volume(&head)?;
            if let Some(refusal) = signature::other_format(&head) {
                return Err(refusal);
            }
            index.gaps.push(0..MAGIC.len() as u64);
        }
        let end = index.walk(storage, pending, context)?;
        if !has_magic && index.preamble.is_none() && index.sections.is_empty() {
            let cause = if head.is_empty() { ": it is empty" } else { "" };
            let unknown =
                || Error::new(ErrorKind::NotAnArchive, format!("not a paqrat archive{cause}"));
            return Err(storage.flaws(u64::MAX).into_iter().next().unwrap_or_else(unknown));
        }
        let ends_in_gap = index.gaps.last().is_some_and(|gap| gap.end == storage.len());
        let last = index.sections.last();
        let is_sealed = last.is_some_and(|last| last.seal().is_some() || last.geometry.is_some());
        index.is_cut = end > storage.len() || !(is_sealed || ends_in_gap);
        Ok(index)
    }

    pub fn is_protected(&self) -> bool {
        self.sections.iter().any(|section| section.recovery.is_some())
    }

    /// Visits every record, and returns where the last one ends or should end.
    fn walk(&mut self, storage: &dyn Storage, pending: Pending, context: &Context) -> Result<u64> {
        let mut offset = MAGIC.len() as u64;
        while offset < storage.len() && self.pending != Some(offset) {
            offset = storage.next_in_use(offset);
            context.check_cancelled()?;
            self.memory.charge(RECORD_MEMORY)?;
            let bytes =
                storage.read_range(offset..storage.len().min(offset + HEADER_LEN as u64))?;
            let is_cut =
                bytes.len() < HEADER_LEN && MARKER.starts_with(&bytes[..bytes.len().min(3)]);
            match Header::parse(&bytes, offset) {
                Some(header) if header.tag == Tag::PENDING && pending == Pending::Counts => {
                    self.pending.get_or_insert(offset);
                    offset = self.visit(Header { tag: Tag::BEGIN, ..header }, storage)?
                }
                Some(header) => offset = self.visit(header, storage)?,
                None if self.pending.is_none() && self.is_torn_at(offset, storage, context)? => {
                    (self.pending, self.is_torn) = (Some(offset), true)
                }
                None if is_cut => offset = u64::MAX,
                None => {
                    let next = find_header(storage, offset + 1, context)?;
                    self.gaps.push(offset..next);
                    offset = next;
                }
            }
        }
        Ok(offset)
    }

    /// Whether a power cut has torn the start of a next snapshot at `offset`.
    fn is_torn_at(&self, offset: u64, storage: &dyn Storage, context: &Context) -> Result<bool> {
        let ends_here = |last: &&Section| last.seal().is_some() && last.span.end == offset;
        match self.sections.last().filter(ends_here).filter(|_| storage.layout() != Layout::Folder)
        {
            Some(last) => interrupted::is_torn(storage, offset, last.number.next()?, context),
            None => Ok(false),
        }
    }

    /// Files one record, and returns the offset of the next.
    fn visit(&mut self, header: Header, storage: &dyn Storage) -> Result<u64> {
        let last = self.sections.last();
        let last_number = last.map(|last| last.number).unwrap_or_default();
        if header.tag == Tag::PENDING && header.snapshot > last_number && last.is_some() {
            self.pending = Some(header.offset);
            return Ok(header.offset);
        }
        if header.end() > storage.len() {
            return Ok(header.end());
        }
        let (mut payload, is_folder) = (None, storage.layout() == Layout::Folder);
        if header.tag.is_plain() && header.len <= LONGEST_PLAIN_PAYLOAD {
            payload = checked_payload(&storage.read_range(header.body())?).map(<[u8]>::to_vec);
        }
        if header.snapshot > last_number {
            self.memory.charge(2 * size_of::<Section>() as u64)?;
            let start = if header.snapshot.0 == 1 && !is_folder { 0 } else { header.offset };
            let loose = std::mem::take(&mut self.loose);
            self.sections.push(Section::new(header.snapshot, start..header.offset, loose));
        }
        let section = self.sections.last_mut().filter(|section| section.number == header.snapshot);
        let fits = match (section, header.tag, payload.as_deref()) {
            (None, Tag::PREAMBLE, Some(payload)) if header.offset == MAGIC.len() as u64 => {
                self.preamble = Some(Preamble::parse(payload)?);
                true
            }
            (Some(section), ..) => section.accept(header, payload.as_deref(), !is_folder),
            (None, Tag::FRAME | Tag::DATA | Tag::INDEX, _)
                if is_folder && header.snapshot.0 == 0 =>
            {
                self.loose.push(header);
                true
            }
            _ => false,
        };
        if !fits {
            self.gaps.push(header.offset..header.end());
        }
        // Recovery records are many and their place is known, so they are passed in one step.
        Ok(self.sections.last().map_or(0, |section| section.span.end).max(header.end()))
    }

    /// Notes what is wrong with the layout of the bytes before `end`.
    pub fn check(&self, storage: &dyn Storage, end: u64, problems: &mut Problems) {
        let mut faults = storage.flaws(end.min(self.pending.unwrap_or(u64::MAX)));
        let gaps = self.gaps.iter().filter(|gap| gap.start < end);
        faults.extend(gaps.map(|gap| {
            Error::damaged(format_args!("bytes {} to {} are not readable", gap.start, gap.end - 1))
        }));
        if self.is_cut && end > storage.len() {
            let cut =
                || Error::damaged(format_args!("it is cut short after {} bytes", storage.len()));
            faults.push(storage.missing_end().unwrap_or_else(cut));
        }
        let is_whole = |(section, number): (&Section, u32)| {
            section.number.0 == number && section.has_begun && section.seal().is_some()
        };
        let mut sections =
            self.sections.iter().take_while(|section| section.span.start < end).zip(1..);
        if faults.is_empty() && !(self.preamble.is_some() && sections.all(is_whole)) {
            faults.push(Error::damaged("records are missing"));
        }
        problems.extend(faults);
    }
}

/// The offset of the first sound header from `offset` on, or the end of the archive.
fn find_header(storage: &dyn Storage, mut offset: u64, context: &Context) -> Result<u64> {
    // Short steps first, so that many small gaps cost no more than one long one.
    let mut step = 64;
    loop {
        context.check_cancelled()?;
        offset = storage.next_present(offset);
        if offset >= storage.len() {
            return Ok(storage.len());
        }
        let window =
            storage.read_range(offset..storage.len().min(offset + step + HEADER_LEN as u64))?;
        let mut markers = memchr::memmem::find_iter(&window, &MARKER);
        if let Some(header) =
            markers.find_map(|at| Header::parse(&window[at..], offset + at as u64))
        {
            return Ok(header.offset);
        }
        offset += step;
        step = SEARCH_STEP.min(2 * step);
    }
}
