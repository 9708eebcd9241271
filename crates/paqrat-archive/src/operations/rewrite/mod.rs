//! What `prune` and `repack` share: writing some snapshots of an archive again, with only the data
//! that they need.

mod catalogs;
pub mod copy;
mod in_folder;
mod recode;
mod relocation;
mod steps;

use std::collections::HashMap;

use self::catalogs::Catalogs;
use self::copy::copy_frames;
use self::recode::{FileStarts, Recoder};
use self::relocation::Relocation;
pub use self::steps::Goal;
use self::steps::Step;
use crate::blocks::decode;
use crate::container::{Container, Frame, FrameSink, Percent, Revision, Writer};
use crate::context::Stage;
use crate::dedup::aliases::Aliases;
use crate::dedup::late::{self, Edits};
use crate::disk::excludes::Excludes;
use crate::entry::addresses::AddressSet;
use crate::entry::placement::Address;
use crate::entry::{Entry, Kind};
use crate::error::{Error, ErrorKind, Result};
use crate::format::index::{self, IndexRow};
use crate::format::record::{Header, Tag};
use crate::format::side::SideRows;
use crate::format::table::Effort;
use crate::limits;

/// The snapshots that stay, and the data that they need.
pub struct Rewrite<'a> {
    archive: &'a Container<'a>,
    frames: &'a [Frame],
    /// Their sections.
    kept: Vec<usize>,
    excludes: &'a Excludes,
    goal: Goal,
    live: AddressSet,
    /// For each of them, the address after the last byte that it or an earlier one needs.
    reaches: Vec<Address>,
    file_starts: FileStarts,
    /// `Some` once versions have been compared.
    aliases: Option<Aliases>,
}

impl<'a> Rewrite<'a> {
    /// Reads the snapshots at `kept`. Of each that `excludes` take entries out of, it shows
    /// `inspect` the section, the entries that stay and those that go.
    pub fn new(
        archive: &'a Container<'a>,
        frames: &'a [Frame],
        kept: Vec<usize>,
        excludes: &'a Excludes,
        goal: Goal,
        inspect: impl FnMut(usize, &[Entry], &[Entry]) -> Result<()>,
    ) -> Result<Self> {
        let (live, reaches, file_starts, aliases) = Default::default();
        let mut this =
            Self { archive, frames, kept, excludes, goal, live, reaches, file_starts, aliases };
        this.find_live(inspect).map(|()| this)
    }

    fn find_live(
        &mut self,
        mut inspect: impl FnMut(usize, &[Entry], &[Entry]) -> Result<()>,
    ) -> Result<()> {
        (self.live, self.reaches) = Default::default();
        for place in 0..self.kept.len() {
            let (mut revision, gone) = self.revision(place)?;
            self.apply_aliases(&mut revision);
            let entries = &revision.entries;
            if !gone.is_empty() {
                inspect(self.kept[place], entries, &gone)?;
            }
            self.live.extend(entries.iter().flat_map(Entry::ranges));
            self.reaches.push(self.live.ranges().last().map(|last| last.end).unwrap_or_default());
            if self.goal.coding.is_some() {
                let placements = entries.iter().flat_map(|entry| &entry.placement);
                self.file_starts.extend(placements.flat_map(|placement| placement.starts()));
            }
        }
        Ok(())
    }

    /// Makes files that were stored whole share the bytes of their earlier versions, if it is due.
    pub fn compare_versions(&mut self) -> Result<()> {
        let latest = self.kept.last().map(|&last| self.archive.head(last)).transpose()?;
        if !late::is_due(latest.map_or(0, |head| head.note.uncompared), self.frames) {
            return Ok(());
        }
        let compare = || {
            let mut edits = Edits::new(self.archive);
            (0..self.kept.len())
                .try_for_each(|place| edits.note(&self.revision(place)?.0.entries))?;
            edits.compare(self.archive, self.frames)
        };
        match compare() {
            // It only saves space, so a prune does not fail for want of room to do it.
            Err(error) if error.kind() == ErrorKind::Memory => return Ok(()),
            aliases => self.aliases = Some(aliases?),
        }
        self.find_live(|_, _, _| Ok(()))
    }

    /// Tells whether any entry has changed.
    fn apply_aliases(&self, revision: &mut Revision) -> bool {
        let Some(aliases) = self.aliases.as_ref().filter(|it| !it.is_empty()) else { return false };
        let mut has_changed = false;
        for placement in revision.entries.iter_mut().flat_map(|entry| &mut entry.placement) {
            let shared = aliases.apply(&placement.extents);
            // Near the limit, a file keeps its own bytes.
            if shared[..] != placement.extents[..]
                && limits::EXTENTS.check_len(2 * shared.len()).is_ok()
            {
                (placement.extents, has_changed) = (shared.into(), true);
            }
        }
        has_changed
    }

    /// What leads to the snapshot at `place` in `kept` from the one before, and the entries that go.
    fn revision(&self, place: usize) -> Result<(Revision, Vec<Entry>)> {
        // Taking a name out can change the labels of entries anywhere in the tree.
        let since = place.checked_sub(1).filter(|_| self.excludes.is_empty());
        let (since, index) = (since.map(|it| self.kept[it]), self.kept[place]);
        let mut revision = Revision::read_sound(self.archive, since, index, self.frames)?;
        let is_excluded =
            |entry: &mut Entry| self.excludes.covers(&entry.path, entry.kind == Kind::Directory);
        let gone: Vec<Entry> = revision.entries.extract_if(.., is_excluded).collect();
        // The label of a group of hard links is a name, which may be one that goes.
        let mut labels = HashMap::new();
        for entry in revision.entries.iter_mut().filter(|_| !gone.is_empty()) {
            if let Some(group) = entry.link_group() {
                let label = labels.entry(group.to_vec()).or_insert_with(|| entry.path.clone());
                entry.set_link_group(label.as_bytes());
            }
        }
        Ok((revision, gone))
    }

    /// How many of the snapshots, from the first, need nothing from `address` on.
    pub fn count_before(&self, address: Address) -> usize {
        self.reaches.partition_point(|&reach| reach <= address)
    }

    /// Whether more of the data is unused than the goal allows.
    pub fn is_wasteful(&self) -> bool {
        let usage = steps::Usage::of(self.frames, &self.live);
        !steps::to_clean(&[usage], self.goal.max_unused).is_empty()
    }

    /// Writes it all as a new archive. Each snapshot has its own share of recovery data, unless
    /// `recovery` gives another.
    pub fn write(
        &self,
        writer: &mut Writer,
        recovery: impl Fn(Option<Percent>) -> Option<Percent>,
    ) -> Result<()> {
        let Container { budget, context, .. } = self.archive;
        let _buffer = budget.reserve(writer.memory())?;
        let steps = steps::choose(self.frames, self.frames, &self.live, &self.reaches, self.goal);
        let relocation = Relocation::of(&steps, &self.live, Address(0), &AddressSet::default());

        let (mut steps, mut catalogs) = (&steps[..], Catalogs::default());
        for (place, (&index, &reach)) in self.kept.iter().zip(&self.reaches).enumerate() {
            let recovery = recovery(self.archive.sections()[index].recovery);
            catalogs.write(self.moved(place, &relocation)?, recovery, self.effort(), writer)?;
            let due = steps.split_off(..steps.partition_point(|step| step.start() < reach));
            self.write_steps(due.unwrap_or_default(), &relocation, writer)?;
            if self.kept.last() == Some(&index) {
                self.write_index(self.archive.records_tagged(Tag::INDEX), &relocation, writer)?;
            }
            writer.seal(budget, context)?;
        }
        Ok(())
    }

    /// The effort for a table of so many rows.
    fn effort(&self) -> impl Fn(usize) -> Effort + use<> {
        let method = self
            .goal
            .coding
            .map(|it| it.method)
            .or(self.frames.last().map(|last| last.head.codec.method));
        move |rows| Effort::new(method.unwrap_or_default(), rows)
    }

    fn moved(&self, place: usize, relocation: &Relocation) -> Result<Revision> {
        let (mut revision, _) = self.revision(place)?;
        self.apply_aliases(&mut revision);
        if self.aliases.is_some() {
            revision.head.note.uncompared = 0;
        }
        for placement in revision.entries.iter_mut().flat_map(|entry| &mut entry.placement) {
            let moved = relocation.apply(&placement.extents);
            placement.extents = moved.ok_or_else(|| Error::damaged("data is missing"))?.into();
        }
        let scrubbed = &mut revision.head.note.scrubbed;
        *scrubbed = relocation.moved(*scrubbed).filter(|_| scrubbed.0 > 0).unwrap_or_default();
        Ok(revision)
    }

    fn write_steps(
        &self,
        steps: &[Step],
        relocation: &Relocation,
        writer: &mut Writer,
    ) -> Result<()> {
        let Self { archive, live, file_starts, .. } = self;
        let recoder = Recoder { archive, live, relocation, file_starts };
        let work = steps.iter().map(|step| step.work(live)).sum();
        archive.context.monitor.stage(Stage::Packing, Some(work));
        // Enough at a time to keep the threads busy, and few enough to keep the spools small.
        let mut recodes = 0;
        let batches = steps.split_inclusive(|step| {
            let is_recode = matches!(step, Step::Recode { .. });
            recodes += usize::from(is_recode);
            is_recode && recodes % (4 * archive.context.thread_limit()) == 0
        });
        for batch in batches {
            let mut spools = recoder.run(batch)?.into_iter();
            for step in batch {
                let Step::Copy(block) = step else {
                    spools.next().map_or(Ok(()), |spool| spool.write_to(writer))?;
                    continue;
                };
                let start = decode::range(block).start;
                copy_frames(writer, archive, block, relocation.moved(start).unwrap_or_default())?;
            }
        }
        Ok(())
    }

    /// Carries over the rows of the index `records` whose chunks stay whole, and in use.
    fn write_index(
        &self,
        records: impl Iterator<Item = Header>,
        relocation: &Relocation,
        writer: &mut Writer,
    ) -> Result<()> {
        let mut side = SideRows::new(self.effort()(usize::MAX));
        for header in records {
            index::read_page(&self.archive.read(header)?, &self.archive.budget, |row| {
                let shared = self.aliases.as_ref().map(|aliases| aliases.apply(&row.extents));
                let old = shared.unwrap_or(row.extents);
                let extents = relocation.apply(&old).filter(|_| self.live.covers(&old));
                extents
                    .map_or(Ok(()), |extents| side.add_index_row(IndexRow { id: row.id, extents }))
            })?;
        }
        writer.write_side_records(side.take()?)
    }
}
