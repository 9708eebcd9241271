//! Writes trees one after another, each as its changes from the one before where that is shorter.

use super::copy::write_maps;
use crate::budget::Reservation;
use crate::container::{Percent, Revision, Writer};
use crate::entry::{self, Entry, StoredPath};
use crate::error::Result;
use crate::format::snapshot::Head;
use crate::format::table::Effort;

#[derive(Default)]
pub struct Catalogs {
    /// The latest tree.
    entries: Vec<Entry>,
    /// The rows of the incremental catalogs that lead to it, if there is one.
    incremental_rows: Option<u64>,
    memory: Vec<Reservation>,
}

/// What a revision has really changed.
struct Difference {
    /// The places in the new tree of the entries that are new or differ.
    listed: Vec<usize>,
    removed: Vec<StoredPath>,
}

impl Catalogs {
    /// Moves on to a snapshot whose catalog stays where it is.
    pub fn pass_over(&mut self, revision: Revision) {
        let earlier = self.incremental_rows.filter(|_| revision.removed.is_some());
        self.incremental_rows = Some(earlier.unwrap_or(0) + revision.incremental_rows);
        self.apply(revision);
    }

    /// Begins the next snapshot, with its catalog and maps.
    pub fn write(
        &mut self,
        revision: Revision,
        recovery: Option<Percent>,
        effort: impl Fn(usize) -> Effort,
        writer: &mut Writer,
    ) -> Result<()> {
        let mut head = revision.head.clone();
        let Difference { listed, mut removed } = self.apply(revision);
        let rows = listed.len() + removed.len();
        head.incremental = Head::stays_incremental(self.incremental_rows, rows, self.entries.len());
        head.count_tree(self.entries.iter());
        let listed: Vec<&Entry> = if head.incremental {
            self.incremental_rows = self.incremental_rows.map(|earlier| earlier + rows as u64);
            listed.into_iter().map(|place| &self.entries[place]).collect()
        } else {
            (self.incremental_rows, removed) = (Some(0), Vec::new());
            self.entries.iter().collect()
        };
        let effort = effort(listed.len());
        writer.begin(head, &listed, &removed, recovery, effort)?;
        write_maps(writer, &listed, effort)
    }

    fn apply(&mut self, Revision { entries, removed, memory, .. }: Revision) -> Difference {
        if removed.is_none() {
            self.memory.clear();
        }
        self.memory.push(memory);
        match removed {
            Some(removed) => self.edit(entries, removed),
            None => self.replace(entries),
        }
    }

    fn replace(&mut self, entries: Vec<Entry>) -> Difference {
        let before = std::mem::replace(&mut self.entries, entries);
        let (mut listed, mut removed, mut place) = (Vec::new(), Vec::new(), 0);
        for (old, new) in entry::pair_up(&before, &self.entries) {
            let Some(new) = new else {
                removed.extend(old.map(|old| old.path.clone()));
                continue;
            };
            listed.extend((!old.is_some_and(|old| is_same(old, new))).then_some(place));
            place += 1;
        }
        Difference { listed, removed }
    }

    fn edit(&mut self, entries: Vec<Entry>, mut removed: Vec<StoredPath>) -> Difference {
        removed.retain(|path| self.find(path).is_some());
        if !removed.is_empty() {
            let mut gone = removed.iter().peekable();
            self.entries.retain(|entry| gone.next_if_eq(&&entry.path).is_none());
        }
        let (mut changed, mut added) = (Vec::new(), Vec::new());
        for new in entries {
            let place = self.find(&new.path);
            if place.is_some_and(|place| is_same(&self.entries[place], &new)) {
                continue;
            }
            changed.push(new.path.clone());
            match place {
                Some(place) => self.entries[place] = new,
                None => added.push(new),
            }
        }
        if !added.is_empty() {
            self.entries.extend(added);
            self.entries.sort_by(|a, b| a.path.cmp(&b.path));
        }
        Difference { listed: changed.iter().filter_map(|path| self.find(path)).collect(), removed }
    }

    fn find(&self, path: &StoredPath) -> Option<usize> {
        entry::find(&self.entries, path.as_bytes()).ok()
    }
}

fn is_same(old: &Entry, new: &Entry) -> bool {
    old.same_metadata(new) && old.placement == new.placement
}
