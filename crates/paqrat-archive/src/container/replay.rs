//! Goes through every snapshot's tree, oldest first, at the cost of only what each changed.

use std::collections::BTreeMap;

use super::reader::Container;
use super::tree::Changes;
use crate::budget::Reservation;
use crate::entry::{Entry, StoredPath};
use crate::error::{Error, Result};
use crate::format::record::SnapshotNumber;
use crate::format::snapshot::Head;
use crate::problems::Problems;

pub struct Replay<'a> {
    archive: &'a Container<'a>,
    /// The snapshot that `entries` are the tree of, unless it could not be read.
    current: Option<SnapshotNumber>,
    pub entries: BTreeMap<StoredPath, Entry>,
    /// The bytes in their files.
    pub bytes: u64,
    memory: Reservation,
}

impl<'a> Replay<'a> {
    pub fn new(archive: &'a Container<'a>) -> Self {
        let memory = archive.budget.reservation();
        Self { archive, current: None, entries: BTreeMap::new(), bytes: 0, memory }
    }

    /// Moves on to the section at `index`, which has `head`.
    pub fn advance(&mut self, index: usize, head: &Head, problems: &mut Problems) -> Result<()> {
        let number = self.archive.sections()[index].number;
        let previous = self.current.take();
        if !head.incremental {
            *self = Self::new(self.archive);
        } else if previous.map(SnapshotNumber::next).transpose()? != Some(number) {
            return Err(Error::damaged(format_args!(
                "snapshot {number} builds on one that is lost"
            )));
        }
        let changes = Changes::read(self.archive, index, head, &self.memory, problems)?;
        for path in &changes.removed {
            self.bytes =
                self.bytes.saturating_sub(self.entries.remove(path).map_or(0, |it| it.size));
        }
        self.memory.charge(head.memory())?;
        for entry in changes.listed {
            self.bytes = self.bytes.saturating_add(entry.size);
            let replaced = self.entries.insert(entry.path.clone(), entry);
            self.bytes = self.bytes.saturating_sub(replaced.map_or(0, |it| it.size));
        }
        self.current = Some(number);
        Ok(())
    }
}
