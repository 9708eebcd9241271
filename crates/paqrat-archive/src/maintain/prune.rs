//! Rewrites an archive without some snapshots or paths, and without every byte that only they
//! needed.
//!
//! The bytes that stay keep their order and close up. A block that loses none is copied as it is
//! coded; any other is decoded and coded again.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;

use jiff::tz::TimeZone;
use paqrat_model::frame::Piece;

use super::retention;
use super::rewrite::{copy_frames, write_maps};
use crate::container::{Container, Frame, Tree, Writer};
use crate::context::{Context, Stage};
use crate::entry::{self, Entry, Kind};
use crate::error::{Error, Result};
use crate::format::index::{self, IndexRow};
use crate::format::placement::{Address, Extent};
use crate::format::record::Tag;
use crate::format::snapshot::Head;
use crate::format::wire::{Effort, ROWS};
use crate::medium::staging::{self, Predecessor, Staging};
use crate::medium::{Access, Medium};
use crate::pack::resources::BlockPlan;
use crate::pack::{blocks, output};
use crate::selection::Excludes;
use crate::summary::union;
use crate::unpack::SnapshotInfo;
use crate::unpack::blocks::{self as runs, RunDecoder};
use crate::workers::Crew;

/// What to keep. A snapshot stays if any rule keeps it, and the latest always does. With no rule,
/// all stay. Days, ISO weeks and months are those of the local time zone.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PruneOptions {
    /// The last so many snapshots.
    pub keep_last: u32,
    /// The newest of each of the last so many days that have any.
    pub keep_daily: u32,
    /// The same for weeks.
    pub keep_weekly: u32,
    /// The same for months.
    pub keep_monthly: u32,
    /// Paths to drop from every snapshot, in gitignore syntax.
    pub exclude: Vec<String>,
    /// Decode and check the new archive before it replaces the old.
    pub verify: bool,
    /// Report what would go, and write nothing.
    pub dry_run: bool,
}

impl PruneOptions {
    pub(super) fn has_rule(&self) -> bool {
        [self.keep_last, self.keep_daily, self.keep_weekly, self.keep_monthly] != [0; 4]
    }
}

/// What a prune did, or would do.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pruned {
    /// The snapshots that stay, by their old numbers. They are numbered from 1 again.
    pub kept: Vec<SnapshotInfo>,
    /// The snapshots that go.
    pub dropped: Vec<SnapshotInfo>,
    /// Entries that the patterns take out of the snapshots that stay. Each is reported to the
    /// monitor.
    pub excluded: u64,
    /// The archive's size before.
    pub old_bytes: u64,
    /// Its size after. In a dry run, that is its size before.
    pub new_bytes: u64,
}

/// Drops snapshots and paths from the archive at `path`, frees their space, and replaces the
/// archive in one step.
pub fn prune(
    path: impl AsRef<Path>,
    options: &PruneOptions,
    context: &Context,
) -> Result<Pruned, Error> {
    let path = path.as_ref();
    if !options.has_rule() && options.exclude.is_empty() {
        return Err(Error::usage(
            "say which snapshots to keep, at least one, or which paths to exclude",
        ));
    }
    let excludes = Excludes::new(&options.exclude)?;
    let medium = Medium::open(path, if options.dry_run { Access::Read } else { Access::Write })?;
    if medium.volumes().is_some() {
        return Err(Error::refused(
            "an archive in volumes cannot be pruned, since several files cannot be replaced in one step; start a new archive",
        ));
    }
    let archive = Container::open(medium, context, None)?;
    let frames = archive.sound_frames()?;
    let snapshots: Vec<_> = (0..archive.sections().len())
        .map(|index| archive.describe(index))
        .collect::<Result<_>>()?;
    let is_kept = retention::kept(
        &snapshots.iter().map(|it| it.time).collect::<Vec<_>>(),
        options,
        &TimeZone::system(),
    );
    let (kept, dropped): (Vec<_>, Vec<_>) =
        snapshots.into_iter().partition(|it| is_kept[it.number as usize - 1]);

    let mut pruner = Pruner { archive: &archive, frames: &frames, excludes, live: Live::default() };
    let (mut excluded, mut live) = (0, Vec::new());
    for snapshot in &kept {
        let _scope = archive.budget.scope();
        let (tree, gone) = pruner.tree(snapshot)?;
        gone.iter().for_each(|entry| context.monitor.entry(entry));
        excluded += gone.len() as u64;
        live.extend(
            tree.entries
                .iter()
                .flat_map(|entry| &entry.placement)
                .flat_map(|placement| placement.ranges()),
        );
        live = union(live);
    }
    pruner.live = Live::new(live);

    let old_bytes = archive.medium.size_on_disk();
    let mut pruned = Pruned { kept, dropped, excluded, old_bytes, new_bytes: old_bytes };
    if options.dry_run {
        return Ok(pruned);
    }
    staging::clear_leftovers(path);
    if !pruned.dropped.is_empty() || excluded > 0 {
        let staging = Staging::new(path, None, Predecessor::ReplaceLocked)?;
        let write = |writer: &mut Writer| pruner.write(&pruned.kept, writer);
        ((), pruned.new_bytes) =
            output::publish(staging, archive.key(), options.verify, context, write)?;
    }
    Ok(pruned)
}

/// The addresses that stay, and where each run of them goes.
#[derive(Default)]
struct Live(Vec<(Range<Address>, Address)>);

impl Live {
    fn new(ranges: Vec<Range<Address>>) -> Self {
        let place = |next: &mut Address, range: Range<Address>| {
            let len = range.end - range.start;
            Some((range, std::mem::replace(next, *next + len)))
        };
        Self(ranges.into_iter().scan(Address(0), place).collect())
    }

    /// The new address of the first live byte from `address` on.
    fn moved(&self, address: Address) -> Address {
        let before = self.0[..self.0.partition_point(|(range, _)| range.start <= address)].last();
        before.map_or(Address(0), |(range, start)| *start + (address.min(range.end) - range.start))
    }

    fn len_within(&self, range: &Range<Address>) -> u64 {
        self.moved(range.end) - self.moved(range.start)
    }

    fn within(&self, outer: Range<Address>) -> impl Iterator<Item = Range<Address>> {
        let rest = self.0[self.0.partition_point(|(range, _)| range.end <= outer.start)..].iter();
        rest.map(move |(range, _)| range.start.max(outer.start)..range.end.min(outer.end))
            .take_while(|range| !range.is_empty())
    }
}

struct Pruner<'a> {
    archive: &'a Container<'a>,
    frames: &'a [Frame],
    excludes: Excludes,
    live: Live,
}

impl Pruner<'_> {
    /// The tree of `snapshot` as it is to stay, and the entries that go.
    fn tree(&self, snapshot: &SnapshotInfo) -> Result<(Tree, Vec<Entry>)> {
        let mut tree = self.archive.sound_tree(snapshot.number as usize - 1, self.frames)?;
        let is_excluded =
            |entry: &mut Entry| self.excludes.covers(&entry.path, entry.kind == Kind::Directory);
        let gone: Vec<Entry> = tree.entries.extract_if(.., is_excluded).collect();
        // The label of a group of hard links is a name, which may be one that goes.
        let mut labels = HashMap::new();
        for entry in tree.entries.iter_mut().filter(|_| !gone.is_empty()) {
            if let Some(group) = entry.link_group() {
                let label = labels.entry(group.to_vec()).or_insert_with(|| entry.path.clone());
                entry.set_link_group(label.as_bytes());
            }
        }
        Ok((tree, gone))
    }

    fn write(&self, kept: &[SnapshotInfo], writer: &mut Writer) -> Result<()> {
        let Container { budget, context, .. } = self.archive;
        let mut blocks = self.frames.chunk_by(|a, b| a.head.block == b.head.block).peekable();
        let mut previous: Option<Vec<Entry>> = None;
        let mut earlier_rows = 0;
        for snapshot in kept {
            let _scope = budget.scope();
            budget.charge(
                previous.iter().flatten().map(|entry| Entry::MEMORY + entry.weight()).sum(),
            )?;
            let (Tree { mut head, mut entries, .. }, _) = self.tree(snapshot)?;
            let reach = entries
                .iter()
                .flat_map(|entry| &entry.placement)
                .map(|placement| placement.reach())
                .max();
            entries
                .iter_mut()
                .flat_map(|entry| &mut entry.placement)
                .for_each(|it| it.relocate(|address| self.live.moved(address)));

            let (mut listed, mut removed) = (Vec::new(), Vec::new());
            for pair in entry::pair_up(previous.iter().flatten(), &entries) {
                match pair {
                    (Some(old), Some(new))
                        if old.same_metadata(new) && old.placement == new.placement => {}
                    (_, Some(new)) => listed.push(new),
                    (old, None) => removed.extend(old.map(|old| old.path.clone())),
                }
            }
            let rows = listed.len() + removed.len();
            head.incremental =
                previous.is_some() && Head::stays_incremental(earlier_rows, rows, entries.len());
            earlier_rows = if head.incremental { earlier_rows + rows as u64 } else { 0 };
            if !head.incremental {
                (listed, removed) = (entries.iter().collect(), Vec::new());
            }
            head.count_tree(entries.iter());
            let effort = Effort::new(
                self.frames.last().map(|it| it.head.codec.method).unwrap_or_default(),
                listed.len(),
            );
            writer.begin(
                head,
                &listed,
                &removed,
                self.archive.sections()[snapshot.number as usize - 1].recovery,
                effort,
            )?;
            write_maps(writer, &listed, effort)?;

            let due: Vec<_> =
                std::iter::from_fn(|| blocks.next_if(|block| Some(block[0].head.address) < reach))
                    .collect();
            context
                .monitor
                .stage(Stage::Packing, Some(due.iter().map(|block| self.work(block)).sum()));
            due.into_iter().try_for_each(|block| self.write_block(block, writer))?;
            if kept.last().is_some_and(|last| last.number == snapshot.number) {
                self.write_index(writer, effort)?;
            }
            writer.seal(budget, context)?;
            previous = Some(entries);
        }
        Ok(())
    }

    /// The bytes of a block, and how many of them stay.
    fn measure(&self, block: &[Frame]) -> (u64, u64) {
        (runs::decoded_len(block), self.live.len_within(&runs::range(block)))
    }

    /// The progress that writing `block` will report.
    fn work(&self, block: &[Frame]) -> u64 {
        match self.measure(block) {
            (len, live) if live == len || live == 0 => live,
            (len, live) => len + live,
        }
    }

    fn write_block(&self, block: &[Frame], writer: &mut Writer) -> Result<()> {
        let Container { budget, context, .. } = self.archive;
        let (len, live) = self.measure(block);
        if live == len {
            return copy_frames(writer, self.archive, block, |address| self.live.moved(address));
        } else if live == 0 {
            return Ok(());
        }
        let first = block[0].head;
        let plan = BlockPlan::fit(
            first.codec.method,
            Some(live),
            live,
            runs::memory(block),
            budget,
            context,
        )?;
        let crew = Crew::new(context);
        let mut decoder = RunDecoder::new(self.archive, &crew);
        let recode = |blocks: &mut blocks::Blocks<()>| {
            for frame in block {
                let bytes = decoder.decode(frame)?;
                let mut start = frame.head.address;
                for piece in decoder.pieces(&bytes) {
                    let end = start + piece.bytes.len() as u64;
                    for range in self.live.within(start..end) {
                        let (from, to) = (range.start - start, range.end - start);
                        blocks.push(
                            Piece {
                                bytes: &piece.bytes[from as usize..to as usize],
                                offset: piece.offset + from,
                                ..piece
                            },
                            1.0,
                        )?;
                    }
                    start = end;
                }
            }
            Ok(())
        };
        blocks::code(writer, plan, self.live.moved(first.address), (), &crew, recode).map(drop)
    }

    /// Carries over the index rows of the chunks that stay whole.
    fn write_index(&self, writer: &mut Writer, effort: Effort) -> Result<()> {
        let relocate = |extent: &Extent| {
            let range = extent.range().filter(|range| self.live.len_within(range) == extent.len)?;
            Some(Extent::stored(self.live.moved(range.start), extent.len))
        };
        let mut rows = Vec::new();
        let mut headers = self
            .archive
            .sections()
            .iter()
            .flat_map(|section| section.tagged(Tag::INDEX))
            .peekable();
        while let Some(header) = headers.next() {
            index::read_page(&self.archive.read(header)?, &self.archive.budget, |row| {
                rows.extend(
                    row.extents
                        .iter()
                        .map(relocate)
                        .collect::<Option<_>>()
                        .map(|extents| IndexRow { id: row.id, extents }),
                );
                Ok(())
            })?;
            if rows.len() >= ROWS || headers.peek().is_none() {
                let mut rows = rows.drain(..);
                writer.write_pages(Tag::INDEX, || index::page(&mut rows, effort))?;
            }
        }
        Ok(())
    }
}
