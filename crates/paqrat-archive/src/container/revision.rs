//! How one snapshot's tree differs from an earlier one's, read from only the catalogs between them.

use std::collections::BTreeMap;

use super::reader::{Container, Frame};
use super::tree::Changes;
use crate::budget::Reservation;
use crate::entry::{Entry, StoredPath};
use crate::error::{Error, Result};
use crate::format::snapshot::Head;
use crate::problems::Problems;

pub struct Revision {
    pub head: Head,
    /// The entries that may be new or changed, in tree order.
    pub entries: Vec<Entry>,
    /// The paths that may have gone, in tree order. `None` if `entries` are the whole tree.
    pub removed: Option<Vec<StoredPath>>,
    /// The rows of the incremental catalogs that went into it.
    pub incremental_rows: u64,
    pub memory: Reservation,
}

impl Revision {
    /// What leads from the section at `since` to the later one at `index`. That is the whole tree
    /// if there is no `since`, or if a catalog on the way lists the whole tree.
    pub fn read(
        archive: &Container,
        since: Option<usize>,
        mut index: usize,
        problems: &mut Problems,
    ) -> Result<Self> {
        let (last_head, memory) = (archive.head(index)?, archive.budget.reservation());
        let (mut head, mut later, mut incremental_rows) = (last_head.clone(), BTreeMap::new(), 0);
        // Newest first, so that the first word on each path stands and the tree is merged once.
        while head.incremental && Some(index) != since {
            let Changes { listed, removed } =
                Changes::read(archive, index, &head, &memory, problems)?;
            let listed = listed.into_iter().map(|entry| (entry.path.clone(), Some(entry)));
            memory.charge(head.memory())?;
            for (path, entry) in listed.chain(removed.into_iter().map(|path| (path, None))) {
                later.entry(path).or_insert(entry);
            }
            incremental_rows += head.listed + head.removed;
            index = base_of(archive, index)?;
            head = archive.head(index)?;
        }
        let (mut entries, mut removed) = (Vec::new(), None);
        if Some(index) == since {
            let gone = later.iter().filter(|(_, entry)| entry.is_none());
            removed = Some(gone.map(|(path, _)| path.clone()).collect());
        } else {
            entries = Changes::read(archive, index, &head, &memory, problems)?.listed;
        }
        if !later.is_empty() {
            entries.retain(|entry| !later.contains_key(&entry.path));
            entries.extend(later.into_values().flatten());
            entries.sort_by(|a, b| a.path.cmp(&b.path));
        }
        Ok(Self { head: last_head, entries, removed, incremental_rows, memory })
    }

    /// The same for work that builds on it: it fails unless `frames` hold all that it needs.
    pub fn read_sound(
        archive: &Container,
        since: Option<usize>,
        index: usize,
        frames: &[Frame],
    ) -> Result<Self> {
        let revision = Problems::collect(|problems| Self::read(archive, since, index, problems))?;
        let held = frames.iter().map(|frame| frame.head.range()).collect();
        if revision.entries.iter().all(|entry| entry.is_held_by(&held)) {
            Ok(revision)
        } else {
            Err(Error::damaged("data is missing"))
        }
    }
}

/// The section that the incremental snapshot at `index` lists its changes from.
fn base_of(archive: &Container, index: usize) -> Result<usize> {
    let number = archive.sections()[index].number;
    let previous =
        index.checked_sub(1).filter(|&it| archive.sections()[it].number.0 == number.0 - 1);
    previous
        .ok_or_else(|| Error::damaged(format_args!("snapshot {number} builds on one that is lost")))
}
