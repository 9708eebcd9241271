//! What a new snapshot takes over from those before it.

use std::cell::OnceCell;

use super::{Draft, compare, unchanged};
use crate::container::{Container, Frame, Tree};
use crate::dedup::chunks::ChunkIndex;
use crate::dedup::history::History;
use crate::dedup::reindex;
use crate::dedup::versions::Versions;
use crate::disk::input::Scan;
use crate::entry::{self, Entry, Kind, Timestamp};
use crate::error::{Error, Result};
use crate::format::snapshot::Head;
use crate::operations::options::PackOptions;
use crate::problems::Problems;

/// How far back the last snapshot of the same series is looked for.
const LOOK_BACK: usize = 16;

pub struct Base<'a> {
    archive: &'a Container<'a>,
    frames: Vec<Frame>,
    latest: Option<Tree>,
    /// An older snapshot of the same paths, if the latest is of others.
    relative: OnceCell<Tree>,
}

impl<'a> Base<'a> {
    pub fn read(archive: &'a Container) -> Result<Self> {
        let count = archive.sections().len();
        let frames = Problems::collect(|problems| archive.frames(count, problems))?;
        let latest = count
            .checked_sub(1)
            .map(|last| Tree::read_sound(archive, last, &frames))
            .transpose()?;
        if latest.as_ref().is_some_and(|tree| tree.head.part.is_some()) {
            return Err(Error::refused("this is one part of a sharded run; merge the parts first"));
        }
        Ok(Self { archive, frames, latest, relative: OnceCell::new() })
    }

    /// The entries that the new ones are compared with.
    fn previous(&self) -> &[Entry] {
        self.relative.get().or(self.latest.as_ref()).map_or(&[], |tree| &tree.entries)
    }

    /// The snapshot of `scan`, in which unchanged files have their placements.
    pub fn draft(
        &'a self,
        scan: Scan<'a>,
        time: Timestamp,
        options: &PackOptions,
    ) -> Result<Draft<'a>> {
        let inherited = self.archive.sections().last().and_then(|last| last.recovery);
        let head = Head { time, indexed: true, ..Head::default() };
        let mut draft = Draft::new(scan, head, options, inherited);
        let Draft { scan: Scan { items, reread, .. }, head, .. } = &mut draft;

        let entries: Vec<&Entry> = items.iter().map(|item| &item.entry).collect();
        self.find_relative(&entries, head)?;
        let has_stream = items.iter().any(|item| item.origin.is_stream());
        let mut history =
            History::new(self.archive, &self.frames, self.previous(), &entries, has_stream);
        let before = self.relative.get().or(self.latest.as_ref());
        head.note.scrubbed =
            history.scrub(before.map(|it| it.head.note.scrubbed).unwrap_or_default())?;

        head.note.uncompared = self.latest.as_ref().map_or(0, |it| it.head.note.uncompared);
        // A catalog can list changes only from the snapshot directly before it.
        let base = self.latest.as_ref().filter(|_| self.relative.get().is_none());
        let earlier_rows = base.map(|tree| tree.incremental_rows);
        let removed = unchanged::keep_changes(
            items,
            self.previous(),
            *reread,
            &mut history,
            earlier_rows,
            head,
        )?;
        Ok(Draft { removed, history: Some(history), ..draft })
    }

    /// Where series take turns in one archive, finds the last snapshot of the `new` tree's own.
    fn find_relative(&self, new: &[&Entry], head: &Head) -> Result<()> {
        let is_relative = |tree: &Tree| {
            let mut pairs = entry::pair_up(&tree.entries, new.iter().copied());
            tree.head.note.series == head.note.series
                && pairs.any(|(old, new)| old.and(new).is_some())
        };
        if self.latest.as_ref().is_none_or(is_relative) {
            return Ok(());
        }
        for index in (0..self.archive.sections().len() - 1).rev().take(LOOK_BACK) {
            if self.archive.head(index)?.note.series != head.note.series {
                continue;
            }
            // It only saves time, so one that is damaged or too large is passed over.
            let Ok(tree) = Tree::read_sound(self.archive, index, &self.frames) else { continue };
            if is_relative(&tree) {
                _ = self.relative.set(tree);
                break;
            }
        }
        Ok(())
    }

    /// Reads what new files are compared with: the chunk index, and their earlier versions.
    pub fn load_old_data(&self, draft: &mut Draft) -> Result<()> {
        let chunks = draft.chunks.insert(ChunkIndex::complete(&self.archive.budget));
        let Some(history) = &mut draft.history else { return Ok(()) };
        if let Some(tree) = self.latest.as_ref().filter(|tree| !tree.head.indexed) {
            draft.unwritten_rows =
                reindex::rows(self.archive, &self.frames, &tree.entries, history)?;
        }
        if !draft.scan.items.iter().any(|item| item.entry.kind == Kind::File && item.is_read()) {
            return Ok(());
        }
        chunks.load(self.archive, &self.frames)?;
        draft.unwritten_rows.iter().try_for_each(|row| chunks.insert(row.id, &row.extents))?;
        let wanted = compare::wanted(&draft.scan, self.previous(), chunks, &self.archive.context)?;
        let versions = Versions::fetch(self.archive, &self.frames, history, &wanted)?;
        let uncompared = &mut draft.head.note.uncompared;
        *uncompared = uncompared.saturating_add(versions.passed_over);
        draft.versions = Some(versions);
        Ok(())
    }
}
