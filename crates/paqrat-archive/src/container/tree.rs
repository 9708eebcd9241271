//! Puts a snapshot's tree together from its own catalog and those that it builds on.

use std::collections::BTreeMap;

use super::{Container, Frame};
use crate::entry::placement::Address;
use crate::entry::{Entry, Kind, StoredPath};
use crate::error::{Error, Result, Salvage};
use crate::format::catalog::CatalogReader;
use crate::format::map::{self};
use crate::format::record::Tag;
use crate::format::snapshot::Head;

/// What the catalog and maps of one snapshot say.
pub struct Changes {
    pub listed: Vec<Entry>,
    /// With the files that were listed but could not be read.
    pub removed: Vec<StoredPath>,
}

/// All the entries of a snapshot, in tree order.
pub struct Tree {
    pub head: Head,
    pub entries: Vec<Entry>,
    /// The rows of the incremental catalogs that went into it.
    pub incremental_rows: u64,
}

impl Container<'_> {
    /// Reads the section at `index`. A damaged map goes to `faults`, and its files stay unplaced.
    pub fn changes(&self, index: usize, head: &Head, faults: &mut Vec<Error>) -> Result<Changes> {
        let section = &self.sections()[index];
        let mut catalog = CatalogReader::new(head, &self.budget)?;
        for &header in &section.records {
            self.context.check_cancelled()?;
            match header.tag {
                Tag::CATALOG => catalog.read_page(&self.read(header)?)?,
                Tag::REMOVED => catalog.read_removed_page(&self.read(header)?)?,
                _ => {}
            }
        }
        let (mut listed, mut removed) = catalog.finish()?;
        let mut absent = vec![false; listed.len()];
        for header in section.tagged(Tag::MAP) {
            self.context.check_cancelled()?;
            let read =
                |payload: Vec<u8>| map::read_page(&payload, &mut listed, &mut absent, &self.budget);
            self.read(header).and_then(read).or_note(faults)?;
        }
        let mut absent = absent.into_iter();
        removed
            .extend(listed.extract_if(.., |_| absent.next() == Some(true)).map(|entry| entry.path));
        Ok(Changes { listed, removed })
    }

    /// The tree of the section at `index`.
    pub fn tree(&self, index: usize, faults: &mut Vec<Error>) -> Result<Tree> {
        let last_head = self.head(index)?;
        let mut head = last_head.clone();
        let mut later = BTreeMap::new();
        let mut incremental_rows = 0;
        let mut index = index;
        // Newest first, so that the first word on each path stands and the tree is merged once.
        while head.incremental {
            let Changes { listed, removed } = self.changes(index, &head, faults)?;
            let listed = listed.into_iter().map(|entry| (entry.path.clone(), Some(entry)));
            self.budget.charge(head.memory())?;
            for (path, entry) in listed.chain(removed.into_iter().map(|path| (path, None))) {
                later.entry(path).or_insert(entry);
            }
            incremental_rows += head.listed + head.removed;
            let number = self.sections()[index].number;
            let previous =
                index.checked_sub(1).filter(|&it| self.sections()[it].number.0 == number.0 - 1);
            index = previous.ok_or_else(|| {
                Error::damaged(format_args!("snapshot {number} builds on one that is lost"))
            })?;
            head = self.head(index)?;
        }
        let mut entries = self.changes(index, &head, faults)?.listed;
        if !later.is_empty() {
            entries.retain(|entry| !later.contains_key(&entry.path));
            entries.extend(later.into_values().flatten());
            entries.sort_by(|a, b| a.path.cmp(&b.path));
        }
        Ok(Tree { head: last_head, entries, incremental_rows })
    }

    /// The same for work that builds on it: it fails unless `frames` follow each other from
    /// address 0, and hold all that the tree needs.
    pub fn sound_tree(&self, index: usize, frames: &[Frame]) -> Result<Tree> {
        let mut faults = Vec::new();
        let tree = self.tree(index, &mut faults)?;
        Error::unless_any(faults)?;
        let carry_on =
            |end, frame: &Frame| (frame.head.address == end).then(|| frame.head.range().end);
        let frontier = frames.iter().try_fold(Address(0), carry_on);
        let is_held = |entry: &Entry| {
            entry
                .placement
                .as_ref()
                .map_or(entry.kind != Kind::File, |it| Some(it.reach()) <= frontier)
        };
        if frontier.is_some() && tree.entries.iter().all(is_held) {
            Ok(tree)
        } else {
            Err(Error::damaged("data is missing"))
        }
    }
}
