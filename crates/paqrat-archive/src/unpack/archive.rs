//! An open archive, and its snapshots.

use std::io::Read;
use std::num::NonZeroU32;
use std::path::Path;

use super::snapshot::Snapshot;
use crate::container::Container;
use crate::context::Context;
use crate::entry::Timestamp;
use crate::error::{Error, ErrorKind, Result, Salvage};
use crate::medium::{Access, Medium};
use crate::scratch;

/// An archive that is open for reading.
///
/// Damage does not stop it from opening. Each operation does all that it can, and then fails with
/// [`ErrorKind::Incomplete`], which names the damage and each file that it cost.
pub struct Archive<'a> {
    pub(crate) container: Container<'a>,
}

/// What is known of a snapshot without reading its catalog.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SnapshotInfo {
    /// Counted from 1.
    pub number: u32,
    /// When it was made.
    pub time: Timestamp,
    /// Its entries, as they were scanned.
    pub entries: u64,
    /// The bytes in its files, as they were scanned.
    pub bytes: u64,
    /// The bytes that it adds to the archive.
    pub stored: u64,
}

impl<'a> Archive<'a> {
    /// Opens the archive at `path`, which may be its first volume.
    pub fn open(path: impl AsRef<Path>, context: &Context<'a>) -> Result<Self, Error> {
        Self::on(Medium::open(path.as_ref(), Access::Read)?, context)
    }

    /// Reads an archive from a stream, without seeking.
    ///
    /// Files may share bytes from anywhere before them, and a cut shows only at the end. So the
    /// stream is first copied to a nameless file in the folder `spool`.
    pub fn from_stream(
        mut stream: impl Read,
        spool: impl AsRef<Path>,
        context: &Context<'a>,
    ) -> Result<Self, Error> {
        Self::on(Medium::single(scratch::spool(&mut stream, spool.as_ref(), context)?)?, context)
    }

    fn on(medium: Medium, context: &Context<'a>) -> Result<Self> {
        let container = Container::open(medium, context, None)?;
        if container.survey.pending.is_some() {
            context
                .notice(None, "a snapshot at the end of the archive is unfinished, and is ignored");
        }
        Ok(Self { container })
    }

    /// Calls `each` for every snapshot, oldest first.
    pub fn snapshots(&self, mut each: impl FnMut(SnapshotInfo)) -> Result<(), Error> {
        let count = self.container.committed();
        let faults = self.container.faults(self.container.sections().len())?;
        for index in 0..count {
            self.container
                .describe(index)
                .or_note(&mut Vec::new())?
                .into_iter()
                .for_each(&mut each);
        }
        Error::unless_any(faults)
    }

    /// Reads the catalog of a snapshot, by default the latest. No block is decoded.
    pub fn snapshot(&self, number: Option<NonZeroU32>) -> Result<Snapshot<'_>, Error> {
        Snapshot::read(&self.container, number)
    }
}

impl Container<'_> {
    /// How many sections are snapshots. One that the end of the archive cuts off before its seal
    /// is none, unless it is the only one: then what is left of it is all that can be saved.
    pub fn committed(&self) -> usize {
        match self.sections() {
            [_, .., last] if self.survey.is_cut && last.seal().is_none() => {
                self.sections().len() - 1
            }
            all => all.len(),
        }
    }

    pub fn describe(&self, index: usize) -> Result<SnapshotInfo> {
        let (head, section) = (self.head(index)?, &self.sections()[index]);
        Ok(SnapshotInfo {
            number: section.number.0,
            time: head.time,
            entries: head.tree_entries,
            bytes: head.tree_bytes,
            stored: section.span.end - section.span.start,
        })
    }

    /// The index of the section that `number` asks for, and the faults that bear on it: for the
    /// latest those of the whole archive, and for any other those up to its end.
    pub fn choose(&self, number: Option<NonZeroU32>) -> Result<(usize, Vec<Error>)> {
        let sections = self.sections();
        let index = match number {
            Some(number) => sections.iter().position(|section| section.number.0 == number.get()),
            None => self.committed().checked_sub(1),
        };
        let faults = match (index, number) {
            (Some(index), Some(_)) if sections[index].seal().is_some() => {
                self.faults_before(index + 1, sections[index].span.end)?
            }
            _ => self.faults(sections.len())?,
        };
        let Some(index) = index else {
            Error::unless_any(faults)?;
            let (number, count) = (number.map_or(1, NonZeroU32::get), sections.len());
            return Err(Error::new(
                ErrorKind::NotFound,
                format!("there is no snapshot {number}; the latest is {count}"),
            ));
        };
        Ok((index, faults))
    }
}
