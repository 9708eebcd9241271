//! Writes one snapshot of a scan: its catalog, then its files one by one, then its seal.

use super::kin;
use super::order::Stretch;
use super::order::{self, SortKey};
use super::packer::Packer;
use super::recompress::Recompressor;
use super::resources::{Allotment, Load};
use crate::blocks::encode::{BlockWriter, write_blocks};
use crate::budget::Budget;
use crate::container::{Percent, Writer};
use crate::context::{Context, Stage};
use crate::dedup::chunks::ChunkIndex;
use crate::dedup::deduplicator::Deduplicator;
use crate::dedup::history::History;
use crate::dedup::versions::Versions;
use crate::disk::clock;
use crate::disk::input::Scan;
use crate::disk::item::Item;
use crate::entry::{Entry, Kind, StoredPath};
use crate::error::Result;
use crate::format::index::IndexRow;
use crate::format::side::SideRows;
use crate::format::snapshot::Head;
use crate::format::table::Effort;
use crate::operations::options::PackOptions;
use crate::summary::Summary;
use crate::transform;
use crate::workers::WorkerPool;

/// A snapshot that is settled, but not written yet.
pub struct Draft<'a> {
    /// Its items are the rows of the catalog. One that has a placement is not read.
    pub scan: Scan<'a>,
    pub head: Head,
    pub removed: Vec<StoredPath>,
    pub recovery: Option<Percent>,
    /// The chunk index, if it is one that the archive keeps.
    pub chunks: Option<ChunkIndex>,
    /// Rows of that index which the archive lacks.
    pub unwritten_rows: Vec<IndexRow>,
    pub history: Option<History<'a>>,
    pub versions: Option<Versions>,
}

impl<'a> Draft<'a> {
    /// One that lists all of `scan`, and has the `inherited` share of recovery data by default.
    pub fn new(
        scan: Scan<'a>,
        mut head: Head,
        options: &PackOptions,
        inherited: Option<Percent>,
    ) -> Self {
        head.count_tree(scan.items.iter().map(|item| &item.entry));
        head.whole_folder = scan.source.roots.include_whole_folder();
        head.note.series.clone_from(&options.series);
        let recovery = options.output.recovery_or(inherited);
        let (removed, chunks, unwritten_rows, history, versions) = Default::default();
        Self { scan, head, removed, recovery, chunks, unwritten_rows, history, versions }
    }

    /// Reports the entries that it would store as snapshot `number`.
    pub fn preview(self, number: u32, context: &Context) -> Summary {
        let mut summary = Summary { missed: self.scan.missed, ..Summary::new(number, 0) };
        for Item { entry, .. } in &self.scan.items {
            context.monitor.entry(entry);
            summary.count(entry);
        }
        summary
    }

    pub fn write(
        self,
        writer: &mut Writer,
        options: &PackOptions,
        budget: &Budget,
        context: &Context,
    ) -> Result<Summary> {
        if self.head.indexed {
            clock::outlast_clock_tick(&self.scan.items);
        }
        let is_wanted = cfg!(feature = "recompress") && !options.no_recompress;
        let wanted = options.method.recompression().filter(|_| is_wanted);
        let mut keys = order::classify(&self.scan, options.method, wanted, context)?;
        let families = kin::families(&keys, &self.scan, options, context)?;
        // If none is wanted no key asks for it, and any will do.
        let recompression = wanted.unwrap_or(transform::Effort::Compatible);
        let Self { scan: Scan { items, source, missed, .. }, mut history, versions, .. } = self;

        let _buffer = budget.reserve(writer.memory())?;

        // Divide the memory, which settles the block size, and with it the order of the files.
        let load = Load::of(&items, &keys, recompression);
        let fixed_index = || ChunkIndex::fixed(keys.len(), load.most_bytes, budget);
        let chunks = self.chunks.map_or_else(fixed_index, Ok)?;
        let comparing = versions.as_ref().map_or(0, |versions| versions.memory);
        let shared = Deduplicator::MEMORY + comparing + chunks.growth(load.bytes.unwrap_or(0));
        let allotment = Allotment::new(&load, options, recompression, shared, budget, context)?;
        order::arrange(&mut keys, &items, allotment.blocks.block_size, &families);

        // The catalog.
        let (start, effort) = (writer.offset(), Effort::new(options.method, items.len()));
        let listed: Vec<&Entry> = items.iter().map(|item| &item.entry).collect();
        writer.begin(self.head, &listed, &self.removed, self.recovery, effort)?;
        context.monitor.stage(Stage::Packing, load.bytes);
        let mut summary = Summary { missed, ..Summary::new(writer.snapshot().0, 0) };
        for entry in listed.into_iter().filter(|entry| entry.kind != Kind::File) {
            context.monitor.entry(entry);
            summary.count(entry);
        }

        // The contents.
        let Allotment { blocks: plan, recompression, undoing, undoing_room } = allotment;
        let recompressor =
            Recompressor::new(&items, &source, &keys, recompression, undoing_room, context);
        let finds_media = options.method.looks_inside() && !options.no_recompress;
        let mut packer = Packer::new(&source, recompressor, finds_media, summary);
        let (pool, mut side) = (WorkerPool::new(context), SideRows::new(effort));
        self.unwritten_rows.into_iter().try_for_each(|row| side.add_index_row(row))?;
        let frontier = history.as_ref().map(History::frontier).unwrap_or_default();
        let fill = |blocks: &mut BlockWriter| {
            let mut dedup =
                Deduplicator { blocks, chunks, history: history.as_mut(), versions, pool: &pool };
            keys.chunk_by(SortKey::same_stretch).try_for_each(|stretch| {
                match stretch[0].stretch {
                    Stretch::Family(_) => dedup.blocks.start_family()?,
                    Stretch::Tree(_) => dedup.blocks.end_block_if_nearly_full()?,
                }
                stretch
                    .iter()
                    .try_for_each(|&key| packer.pack(&items[key.item as usize], key, &mut dedup))
            })
        };
        let memory = budget.reserve(plan.memory() + comparing + undoing)?;
        let written = write_blocks(writer, plan, frontier, &mut side, &pool, fill)?;
        drop(memory);

        writer.seal(budget, context)?;
        Ok(Summary { archive_bytes: writer.offset() - start, ..packer.finish(&written) })
    }
}
