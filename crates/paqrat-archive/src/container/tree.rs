//! Puts a snapshot's tree together from its own catalog and those that it builds on.

use std::collections::BTreeMap;

use super::reader::{Container, Frame};
use crate::budget::Reservation;
use crate::entry::{Entry, StoredPath};
use crate::error::{Error, Result};
use crate::format::catalog::CatalogReader;
use crate::format::map;
use crate::format::record::Tag;
use crate::format::snapshot::Head;
use crate::problems::Problems;

/// What the catalog and maps of one snapshot say.
pub struct Changes {
    pub listed: Vec<Entry>,
    /// With the files that were listed but could not be read.
    pub removed: Vec<StoredPath>,
}

impl Changes {
    /// Reads the section at `index` into `memory`. The files of a damaged map stay unplaced.
    pub fn read(
        archive: &Container,
        index: usize,
        head: &Head,
        memory: &Reservation,
        problems: &mut Problems,
    ) -> Result<Self> {
        let section = &archive.sections()[index];
        let mut catalog = CatalogReader::new(head, memory)?;
        for &header in &section.records {
            archive.context.check_cancelled()?;
            match header.tag {
                Tag::CATALOG => catalog.read_page(&archive.read(header)?)?,
                Tag::REMOVED => catalog.read_removed_page(&archive.read(header)?)?,
                _ => {}
            }
        }
        let (mut listed, mut removed) = catalog.finish()?;
        let mut absent = vec![false; listed.len()];
        for header in section.tagged(Tag::MAP) {
            archive.context.check_cancelled()?;
            let read = |page: Vec<u8>| map::read_page(&page, &mut listed, &mut absent, memory);
            problems.salvage(archive.read(header).and_then(read))?;
        }
        let mut absent = absent.into_iter();
        removed.extend(listed.extract_if(.., |_| absent.next() == Some(true)).map(|it| it.path));
        Ok(Self { listed, removed })
    }
}

/// All the entries of a snapshot, in tree order.
pub struct Tree {
    pub head: Head,
    pub entries: Vec<Entry>,
    /// The rows of the incremental catalogs that went into it.
    pub incremental_rows: u64,
    _memory: Reservation,
}

impl Tree {
    /// The tree of the section at `index`.
    pub fn read(archive: &Container, mut index: usize, problems: &mut Problems) -> Result<Self> {
        let memory = archive.budget.reservation();
        let last_head = archive.head(index)?;
        let mut head = last_head.clone();
        let mut later = BTreeMap::new();
        let mut incremental_rows = 0;
        // Newest first, so that the first word on each path stands and the tree is merged once.
        while head.incremental {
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
        let mut entries = Changes::read(archive, index, &head, &memory, problems)?.listed;
        if !later.is_empty() {
            entries.retain(|entry| !later.contains_key(&entry.path));
            entries.extend(later.into_values().flatten());
            entries.sort_by(|a, b| a.path.cmp(&b.path));
        }
        Ok(Self { head: last_head, entries, incremental_rows, _memory: memory })
    }

    /// The same for work that builds on it: it fails unless `frames` hold all that it needs.
    pub fn read_sound(archive: &Container, index: usize, frames: &[Frame]) -> Result<Self> {
        let tree = Problems::collect(|problems| Self::read(archive, index, problems))?;
        let held = frames.iter().map(|frame| frame.head.range()).collect();
        if tree.entries.iter().all(|entry| entry.is_held_by(&held)) {
            Ok(tree)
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
