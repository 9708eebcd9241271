//! An open archive at the level of records: each is checked and decrypted as it is read.

use std::sync::OnceLock;

use super::survey::{Section, Survey};
use crate::budget::Budget;
use crate::codec::CODED_FRAME;
use crate::context::Context;
use crate::error::{Error, Result, Salvage};
use crate::format::cipher::{self, Cipher, SnapshotId};
use crate::format::frame::FrameHead;
use crate::format::record::{CRC_LEN, Header, Tag, checked_payload};
use crate::format::snapshot::Head;
use crate::format::wire::Reader;
use crate::medium::Medium;

/// A frame, and the record of its coded bytes.
#[derive(Clone, Copy)]
pub struct Frame {
    pub head: FrameHead,
    pub data: Header,
}

pub struct Container<'a> {
    pub medium: Medium,
    pub survey: Survey,
    pub context: Context<'a>,
    pub budget: Budget,
    pub cipher: Option<Cipher>,
    /// For each section of an encrypted archive, the id that all its records must have.
    ids: Vec<OnceLock<SnapshotId>>,
}

impl<'a> Container<'a> {
    /// Opens the archive on `medium`. Without a `known_key`, it is derived from the password.
    pub fn open(medium: Medium, context: &Context<'a>, known_key: Option<Cipher>) -> Result<Self> {
        let budget = Budget::new(context);
        let survey = Survey::of(&medium, &budget, context)?;
        let cipher = match (&survey.preamble, known_key) {
            (_, Some(cipher)) => Some(cipher),
            (Some(preamble), None) => preamble
                .key
                .as_ref()
                .map(|key| key.unlock(&context.require_password()?, &budget))
                .transpose()?,
            (None, None) => {
                let mut seals = survey.sections.iter().filter_map(Section::seal);
                if seals.any(|seal| seal.len as usize > cipher::OVERHEAD) {
                    return Err(Error::damaged("the record that its key is derived from is lost"));
                }
                None
            }
        };
        let ids = survey.sections.iter().map(|_| OnceLock::new()).collect();
        Ok(Self { medium, survey, context: context.clone(), budget, cipher, ids })
    }

    pub fn sections(&self) -> &[Section] {
        &self.survey.sections
    }

    /// The memory that opening it took, which is mostly for deriving the key.
    pub fn key_memory(&self) -> u64 {
        let key = self.survey.preamble.as_ref().and_then(|preamble| preamble.key.as_ref());
        key.map_or(0, |key| self.budget.used() + key.memory())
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
        let mut payload = self.medium.read_range(header.body())?;
        if checked_payload(&payload).is_none() {
            let is_readable = self.medium.read_trusted(header.body()).is_ok();
            return Err(fault(if is_readable {
                "does not match its checksum"
            } else {
                "is on a part of the disk that gives read errors"
            }));
        }
        payload.truncate(payload.len() - CRC_LEN);
        if let Some(cipher) = &self.cipher {
            let id = cipher
                .decrypt(header, &mut payload)
                .ok_or_else(|| fault("was altered or moved"))?;
            let index = self.sections().partition_point(|section| section.number < header.snapshot);
            if *self.ids[index].get_or_init(|| id) != id {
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
        Head::parse(&self.read(section.tagged(Tag::HEAD).next().ok_or_else(lost)?)?)
    }

    /// What is wrong with the layout, heads and seals of the first `count` sections, and with
    /// what follows them if they are all there is.
    pub fn faults(&self, count: usize) -> Result<Vec<Error>> {
        let end = self.sections().get(count).map_or(u64::MAX, |next| next.span.start);
        self.faults_before(count, end)
    }

    /// The same, for the first `count` sections and the bytes before `end` only.
    pub fn faults_before(&self, count: usize, end: u64) -> Result<Vec<Error>> {
        let mut faults = self.survey.faults(&self.medium, end);
        for (index, section) in self.sections()[..count].iter().enumerate() {
            // Where the layout is broken, missing records are no news.
            let is_news = faults.is_empty();
            let mut found = Vec::new();
            let head = self.head(index).or_note(&mut found)?;
            let previous = index.checked_sub(1).and_then(|previous| self.id_of(previous));
            if head.is_some_and(|head| head.follows != previous) {
                found.push(Error::damaged(format_args!(
                    "snapshot {} follows another archive's",
                    section.number
                )));
            }
            if let Some(seal) = section.seal() {
                self.check_seal(seal, section).or_note(&mut found)?;
            }
            faults.extend(found.into_iter().filter(|_| is_news));
        }
        Ok(faults)
    }

    fn check_seal(&self, seal: Header, section: &Section) -> Result<()> {
        let payload = self.read(seal)?;
        let mut input = Reader::new(&payload, "seal");
        let sealed: usize = input.narrow()?;
        input.require(sealed == section.records.len() - 1)?;
        input.finish()
    }

    /// The frames of the first `count` sections that can be decoded, in order of address.
    pub fn frames(&self, count: usize, faults: &mut Vec<Error>) -> Result<Vec<Frame>> {
        let mut frames: Vec<Frame> = Vec::new();
        let pairs =
            self.sections()[..count].iter().flat_map(|section| section.records.array_windows());
        for &[description, data] in pairs.filter(|[first, _]| first.tag == Tag::FRAME) {
            let head = self.read(description).and_then(|payload| FrameHead::parse(&payload));
            let Some(head) = head.or_note(faults)? else { continue };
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
}
