//! An open archive at the level of records: each is checked and decrypted as it is read.

use std::num::NonZeroU32;
use std::sync::{Arc, OnceLock};

use super::locator::Located;
use super::record_index::{Pending, RecordIndex};
use super::section::Section;
use crate::budget::Budget;
use crate::context::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::format::cipher::{self, Key, SnapshotId};
use crate::format::frame::{CODED_FRAME, FrameHead};
use crate::format::record::{CRC_LEN, Header, Tag, checked_payload};
use crate::format::snapshot::{Head, Note};
use crate::format::wire::Reader;
use crate::problems::Problems;
use crate::storage::{Layout, Storage};

/// A frame, and the record of its coded bytes.
#[derive(Clone, Copy)]
pub struct Frame {
    pub head: FrameHead,
    pub data: Header,
}

impl Frame {
    /// The rough time to decode it.
    pub fn cost(&self) -> u64 {
        self.head.cost(self.data.len.into())
    }
}

pub struct Container<'a> {
    pub storage: Arc<dyn Storage>,
    pub index: RecordIndex,
    pub context: Context<'a>,
    pub budget: Budget,
    /// `None` unless the archive is encrypted.
    pub key: Option<Key>,
    /// For each section of an encrypted archive, the id that all its records must have.
    ids: Vec<OnceLock<SnapshotId>>,
}

impl<'a> Container<'a> {
    pub fn open(storage: Arc<dyn Storage>, context: &Context<'a>) -> Result<Self> {
        if storage.layout() != Layout::WebFile {
            return Self::open_with(storage, context, None, Pending::Ignored);
        }
        let (located, key) = Located::gather(storage, &Budget::new(context), context)?;
        Self::open_with(Arc::new(located), context, key, Pending::Ignored)
    }

    /// The same archive, read from its own bytes, if this one was opened from snippets.
    pub fn without_snippets(&self) -> Result<Option<Self>> {
        if !matches!(self.storage.layout(), Layout::Folder | Layout::WebFile) {
            return Ok(None);
        }
        self.storage.drop_cache();
        Self::open_with(self.storage.clone(), &self.context, self.key.clone(), Pending::Ignored)
            .map(Some)
    }

    /// Without a `known_key`, the key is derived from the password.
    pub fn open_with(
        storage: Arc<dyn Storage>,
        context: &Context<'a>,
        known_key: Option<Key>,
        pending: Pending,
    ) -> Result<Self> {
        let budget = Budget::new(context);
        let index = RecordIndex::of(&*storage, pending, &budget, context)?;
        let key = match (&index.preamble, known_key) {
            (_, Some(key)) => Some(key),
            (Some(preamble), None) => {
                let derivation = preamble.key.as_ref();
                derivation.map(|it| it.unlock(&context.require_password()?, &budget)).transpose()?
            }
            (None, None) => {
                let mut seals = index.sections.iter().filter_map(Section::seal);
                if seals.any(|seal| seal.len as usize > cipher::OVERHEAD) {
                    return Err(Error::damaged("the record that its key is derived from is lost"));
                }
                None
            }
        };
        let ids = index.sections.iter().map(|_| OnceLock::new()).collect();
        Ok(Self { storage, index, context: context.clone(), budget, key, ids })
    }

    pub fn sections(&self) -> &[Section] {
        &self.index.sections
    }

    /// The id of the section at `index`, once one of its records has been read.
    pub fn id_of(&self, index: usize) -> Option<SnapshotId> {
        self.ids.get(index)?.get().copied()
    }

    /// The payload of one of the sections' records.
    pub fn read(&self, header: Header) -> Result<Vec<u8>> {
        let fault =
            |cause| Error::damaged(format_args!("the record at byte {} {cause}", header.offset));
        // Whoever decodes frames has set their memory aside already.
        if header.tag != Tag::DATA || u64::from(header.len) > CODED_FRAME {
            self.budget.allow(header.len.into())?;
        }
        let mut payload = self.storage.read_range(header.body())?;
        if checked_payload(&payload).is_none() {
            let is_readable = self.storage.read_trusted(header.body()).is_ok();
            return Err(fault(if is_readable {
                "does not match its checksum"
            } else {
                "is on a part of the disk that gives read errors"
            }));
        }
        payload.truncate(payload.len() - CRC_LEN);
        if let Some(key) = self.key.as_ref().filter(|_| !header.tag.is_plain()) {
            let id =
                key.decrypt(header, &mut payload).ok_or_else(|| fault("was altered or moved"))?;
            let index = self.sections().partition_point(|section| section.number < header.snapshot);
            // Each stopped run had an id of its own.
            let is_bound = self
                .sections()
                .get(index)
                .is_some_and(|it| it.number == header.snapshot && !it.is_loose(header));
            if is_bound && *self.ids[index].get_or_init(|| id) != id {
                return Err(fault("comes from another snapshot"));
            }
        }
        Ok(payload)
    }

    /// The head of the section at `index`.
    pub fn head(&self, index: usize) -> Result<Head> {
        let section = &self.sections()[index];
        if let Some(unknown) = section.records.iter().find(|header| !header.tag.can_be_read()) {
            return Err(Error::too_new(format_args!("record type {:#04x}", unknown.tag.0)));
        }
        let lost =
            || Error::damaged(format_args!("the head of snapshot {} is lost", section.number));
        let head = Head::parse(&self.read(section.tagged(Tag::HEAD).next().ok_or_else(lost)?)?)?;
        let note = section.tagged(Tag::NOTE).next().map(|note| Note::parse(&self.read(note)?));
        Ok(Head { note: note.transpose()?.unwrap_or_default(), ..head })
    }

    /// The lists of records in the first `count` sections and, if those are all, after them.
    fn record_lists(&self, count: usize) -> impl Iterator<Item = &[Header]> {
        let sections = self.sections()[..count].iter().flat_map(|it| [&it.loose[..], &it.records]);
        sections.chain((count == self.sections().len()).then_some(&self.index.loose[..]))
    }

    /// All records with `tag`, loose ones too.
    pub fn records_tagged(&self, tag: Tag) -> impl Iterator<Item = Header> {
        self.record_lists(self.sections().len()).flatten().copied().filter(move |it| it.tag == tag)
    }

    /// How many sections are snapshots. One that the end of the archive cuts off before its seal
    /// is none, unless it is the only one: then what is left of it is all that can be saved.
    pub fn committed(&self) -> usize {
        match self.sections() {
            [_, .., last] if self.index.is_cut && last.seal().is_none() => {
                self.sections().len() - 1
            }
            all => all.len(),
        }
    }

    /// The section of snapshot `number`, by default the latest. It notes the damage that bears on
    /// it: for the latest that of the whole archive, and for any other that up to its end.
    pub fn choose(&self, number: Option<NonZeroU32>, problems: &mut Problems) -> Result<usize> {
        let sections = self.sections();
        let index = match number {
            Some(number) => sections.iter().position(|section| section.number.0 == number.get()),
            None => self.committed().checked_sub(1),
        };
        match (index, number) {
            (Some(index), Some(_)) if sections[index].seal().is_some() => {
                self.check_start(index + 1, problems)?
            }
            _ => self.check_whole(problems)?,
        }
        index.ok_or_else(|| {
            let (number, count) = (number.map_or(1, NonZeroU32::get), sections.len());
            let message = format!("there is no snapshot {number}; the latest is {count}");
            // Damage is the likelier reason.
            problems.clone().check().err().unwrap_or(Error::new(ErrorKind::NotFound, message))
        })
    }

    /// Notes what is wrong with the archive's layout, heads and seals.
    pub fn check_whole(&self, problems: &mut Problems) -> Result<()> {
        self.check(self.sections().len(), u64::MAX, problems)
    }

    /// The same for its first `count` sections, of which there is at least one.
    pub fn check_start(&self, count: usize, problems: &mut Problems) -> Result<()> {
        self.check(count, self.sections()[count - 1].span.end, problems)
    }

    fn check(&self, count: usize, end: u64, problems: &mut Problems) -> Result<()> {
        let mut found = Problems::default();
        self.index.check(&*self.storage, end, &mut found);
        for (index, section) in self.sections()[..count].iter().enumerate() {
            // Where the layout is broken, missing records are no news.
            let mut ignored = Problems::default();
            let found = if found.is_empty() { &mut found } else { &mut ignored };
            let head = found.salvage(self.head(index))?;
            let previous = index.checked_sub(1).and_then(|previous| self.id_of(previous));
            if head.is_some_and(|head| head.follows != previous) {
                let cause = format!("snapshot {} follows another archive's", section.number);
                found.note(Error::damaged(cause));
            }
            if let Some(seal) = section.seal() {
                found.salvage(self.check_seal(seal, section))?;
            }
        }
        problems.extend(found);
        Ok(())
    }

    fn check_seal(&self, seal: Header, section: &Section) -> Result<()> {
        let payload = self.read(seal)?;
        let mut input = Reader::new(&payload, "seal");
        let sealed: usize = input.narrow()?;
        input.require(sealed == section.records.len() - 1)?;
        input.finish()
    }

    /// The frames of the first `count` sections that can be decoded, in order of address.
    pub fn frames(&self, count: usize, problems: &mut Problems) -> Result<Vec<Frame>> {
        let mut frames: Vec<Frame> = Vec::new();
        let pairs = self.record_lists(count).flat_map(|records| records.array_windows());
        for &[description, data] in pairs.filter(|[first, _]| first.tag == Tag::FRAME) {
            let head = self.read(description).and_then(|payload| FrameHead::parse(&payload));
            let Some(head) = problems.salvage(head)? else { continue };
            let last = frames.last().map(|last| last.head);
            if last.is_some_and(|last| last.range().end > head.address) {
                return Err(Error::malformed("order of frames"));
            }
            let carries_on = last.is_some_and(|last| {
                (last.block, last.codec, last.range().end) == (head.block, head.codec, head.address)
            });
            let has_data = data.tag == Tag::DATA && data.offset == description.end();
            if has_data
                && (head.address == head.block || carries_on || head.codec.frames_stand_alone())
            {
                frames.push(Frame { head, data });
            }
        }
        Ok(frames)
    }

    /// All its frames, for work that builds on the whole archive: any damage is an error.
    pub fn sound_frames(&self) -> Result<Vec<Frame>> {
        Problems::collect(|problems| {
            self.check_whole(problems)?;
            self.frames(self.sections().len(), problems)
        })
    }
}
