//! Writes the snapshots that stay.
//!
//! A block that loses no bytes is copied as it is coded; any other is decoded and coded again.

use std::collections::HashMap;

use paqrat_model::frame::Piece;

use super::live::Live;
use crate::blocks::decode::{self, ChainDecoder};
use crate::blocks::encode::{BlockWriter, write_blocks};
use crate::blocks::plan::BlockPlan;
use crate::container::{Container, Frame, Tree, Writer};
use crate::context::Stage;
use crate::disk::excludes::Excludes;
use crate::entry::placement::Extent;
use crate::entry::{self, Entry, Kind};
use crate::error::Result;
use crate::format::index::{self, IndexRow};
use crate::format::record::Tag;
use crate::format::side::SideRows;
use crate::format::snapshot::Head;
use crate::format::table::Effort;
use crate::operations::archive::SnapshotInfo;
use crate::operations::rewrite::{copy_frames, write_maps};
use crate::workers::WorkerPool;

pub struct Pruner<'a> {
    pub archive: &'a Container<'a>,
    pub frames: &'a [Frame],
    pub excludes: Excludes,
    pub live: Live,
}

impl Pruner<'_> {
    /// The tree of `snapshot` as it is to stay, and the entries that go.
    pub fn tree(&self, snapshot: &SnapshotInfo) -> Result<(Tree, Vec<Entry>)> {
        let mut tree = Tree::read_sound(self.archive, snapshot.number as usize - 1, self.frames)?;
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

    pub fn write(&self, kept: &[SnapshotInfo], writer: &mut Writer) -> Result<()> {
        let Container { budget, context, .. } = self.archive;
        let mut blocks = self.frames.chunk_by(|a, b| a.head.block == b.head.block).peekable();
        let mut previous: Option<Tree> = None;
        let mut earlier_rows = 0;
        for snapshot in kept {
            let (mut tree, _) = self.tree(snapshot)?;
            let (mut head, entries) = (tree.head.clone(), &mut tree.entries);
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
            for pair in entry::pair_up(previous.iter().flat_map(|it| &it.entries), &*entries) {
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
            previous = Some(tree);
        }
        Ok(())
    }

    /// The bytes of a block, and how many of them stay.
    fn measure(&self, block: &[Frame]) -> (u64, u64) {
        (decode::decoded_len(block), self.live.len_within(&decode::range(block)))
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
            decode::memory(block),
            budget,
            context,
        )?;
        let pool = WorkerPool::new(context);
        let mut decoder = ChainDecoder::default();
        let recode = |blocks: &mut BlockWriter| {
            for frame in block {
                let bytes = decoder.decode(frame, self.archive, &pool)?;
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
        write_blocks(
            writer,
            plan,
            self.live.moved(first.address),
            &mut SideRows::new(Effort::new(first.codec.method, 0)),
            &pool,
            recode,
        )
        .map(drop)
    }

    /// Carries over the index rows of the chunks that stay whole.
    fn write_index(&self, writer: &mut Writer, effort: Effort) -> Result<()> {
        let relocate = |extent: &Extent| {
            let range = extent.range().filter(|range| self.live.len_within(range) == extent.len)?;
            Some(Extent::stored(self.live.moved(range.start), extent.len))
        };
        let mut side = SideRows::new(effort);
        for header in self.archive.sections().iter().flat_map(|it| it.tagged(Tag::INDEX)) {
            index::read_page(&self.archive.read(header)?, &self.archive.budget, |row| {
                let extents = row.extents.iter().map(relocate).collect::<Option<_>>();
                extents
                    .map_or(Ok(()), |extents| side.add_index_row(IndexRow { id: row.id, extents }))
            })?;
        }
        writer.write_side_records(side.take()?)
    }
}
