//! The records of one snapshot, as the record index finds them.

use std::ops::Range;

use super::recovery::{Geometry, Percent};
use crate::format::record::{Header, SnapshotNumber, Tag};

pub struct Section {
    pub number: SnapshotNumber,
    /// All its bytes, recovery records included.
    pub span: Range<u64>,
    /// From the head to the seal.
    pub records: Vec<Header>,
    /// Records before the head: a folder's data, or what a stopped run wrote. Of these only frames
    /// and index rows count.
    pub loose: Vec<Header>,
    pub recovery: Option<Percent>,
    pub geometry: Option<Geometry>,
    pub has_begun: bool,
}

impl Section {
    pub fn new(number: SnapshotNumber, span: Range<u64>, loose: Vec<Header>) -> Self {
        let (records, recovery, geometry, has_begun) = Default::default();
        Self { number, span, records, loose, recovery, geometry, has_begun }
    }

    pub fn seal(&self) -> Option<Header> {
        self.records.last().copied().filter(|header| header.tag == Tag::SEAL)
    }

    pub fn is_loose(&self, header: Header) -> bool {
        self.loose.last().is_some_and(|last| header.offset <= last.offset)
    }

    /// The bytes that it adds to the archive.
    pub fn stored(&self) -> u64 {
        let outside = self.loose.iter().filter(|header| header.offset < self.span.start);
        self.span.end - self.span.start + outside.map(|it| it.end() - it.offset).sum::<u64>()
    }

    pub fn tagged(&self, tag: Tag) -> impl Iterator<Item = Header> {
        self.records.iter().copied().filter(move |header| header.tag == tag)
    }

    /// Takes in a record, unless it is out of place. Only plain records have a `payload` here.
    /// With `holds_recovery`, its recovery records follow its seal, and are not kept elsewhere.
    pub fn accept(&mut self, header: Header, payload: Option<&[u8]>, holds_recovery: bool) -> bool {
        match (header.tag, payload) {
            (Tag::BEGIN, Some(&[percent])) if !self.has_begun && self.records.is_empty() => {
                (self.has_begun, self.recovery) = (true, Percent::new(percent));
            }
            (Tag::RESTART, Some(&[percent])) if self.seal().is_none() => {
                self.loose.extend(self.records.drain(..).chain([header]));
                self.recovery = Percent::new(percent);
            }
            (Tag::RECOVERY, Some(payload)) => {
                self.geometry = Geometry::from_record(header, payload);
                self.recovery = self.geometry.as_ref().map(|geometry| geometry.percent);
            }
            (tag, _) if tag.is_plain() || self.seal().is_some() => return false,
            (tag, _) => {
                // Damage has taken the restart record that stood between two heads.
                if tag == Tag::HEAD && self.tagged(Tag::HEAD).next().is_some() {
                    self.loose.append(&mut self.records);
                }
                self.records.push(header);
                if let (Tag::SEAL, Some(percent)) = (tag, self.recovery.filter(|_| holds_recovery))
                {
                    self.geometry =
                        Some(Geometry::new(self.number, self.span.start..header.end(), percent));
                }
            }
        }
        let protected = self.geometry.as_ref().map(|geometry| geometry.data.start..geometry.end());
        self.span = protected.unwrap_or(self.span.start..header.end());
        header.tag != Tag::RECOVERY || self.geometry.is_some()
    }
}
