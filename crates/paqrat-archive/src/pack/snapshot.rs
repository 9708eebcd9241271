//! Writes one snapshot of a scan: its catalog, then its files in turn, then its seal.

use super::blocks::{self, Blocks};
use super::chunks::ChunkIndex;
use super::history::History;
use super::input::Scan;
use super::intake::{Intake, Rows};
use super::options::PackOptions;
use super::order::{self, Turn};
use super::packer::Packer;
use super::recompress::Recompressor;
use super::resources::{Allotment, Load};
use crate::budget::Budget;
use crate::container::Writer;
use crate::context::{Context, Stage};
use crate::entry::{Entry, Kind, StoredPath};
use crate::error::Result;
use crate::format::index::IndexRow;
use crate::format::snapshot::Head;
use crate::format::table::Effort;
use crate::recovery::Percent;
use crate::summary::Summary;
use crate::workers::Crew;

/// All that is settled before a snapshot is written.
pub struct Job<'a> {
    /// Its items are the rows of the catalog. One that has a placement is not read.
    pub scan: Scan<'a>,
    pub turns: Vec<Turn>,
    pub head: Head,
    pub removed: Vec<StoredPath>,
    pub recovery: Option<Percent>,
    /// An index that is kept in the archive, and rows that it lacks there.
    pub index: Option<(ChunkIndex, Vec<IndexRow>)>,
    pub history: Option<History<'a>>,
}

impl Job<'_> {
    pub fn write(
        self,
        writer: &mut Writer,
        options: &PackOptions,
        budget: &Budget,
        context: &Context,
    ) -> Result<Summary> {
        let Self { scan: Scan { items, source, missed }, mut turns, mut history, .. } = self;
        let load = Load::of(&items, &turns);
        let (chunks, index) = match self.index {
            Some(index) => index,
            None => (ChunkIndex::fixed(turns.len(), load.most_bytes, budget)?, Vec::new()),
        };
        let comparing = history.as_ref().map_or(0, |history| history.memory);
        let shared = Intake::MEMORY + comparing + chunks.growth(load.bytes.unwrap_or(0));
        let memory = Allotment::new(&load, options, shared, budget, context)?;
        order::arrange(&mut turns, &items, memory.blocks.block_size);

        let (start, effort) = (writer.offset(), Effort::new(options.method, items.len()));
        let listed: Vec<&Entry> = items.iter().map(|item| &item.entry).collect();
        writer.begin(self.head, &listed, &self.removed, self.recovery, effort)?;
        context.monitor.stage(Stage::Packing, load.bytes);
        let mut summary = Summary { missed, ..Summary::new(writer.snapshot().0, 0) };
        for entry in listed.into_iter().filter(|entry| entry.kind != Kind::File) {
            context.monitor.entry(entry);
            summary.count(entry);
        }

        let Allotment { file_room, unpacking_room, .. } = memory;
        let threads = context.thread_limit();
        let recompressor =
            Recompressor::new(&items, &source, &turns, file_room, unpacking_room, threads);
        let (mut packer, crew) = (Packer::new(&source, recompressor, summary), Crew::new(context));
        let frontier = history.as_ref().map(|history| history.frontier).unwrap_or_default();
        let fill = |blocks: &mut Blocks<Rows>| {
            let finds_media = options.method.looks_inside() && !options.no_recompress;
            let history = history.as_mut();
            let mut intake = Intake { blocks, chunks, history, finds_media, budget, crew: &crew };
            for stretch in turns.chunk_by(|a, b| a.stretch == b.stretch) {
                intake.blocks.end_block_if_nearly_full()?;
                for &turn in stretch {
                    packer.pack(&items[turn.item as usize], turn, &mut intake)?;
                }
            }
            Ok(())
        };
        let written = {
            let _scope = budget.scope();
            budget.charge(memory.blocks.memory() + comparing + memory.unpacking)?;
            let rows = Rows { map: Vec::new(), index, effort };
            blocks::code(writer, memory.blocks, frontier, rows, &crew, fill)?
        };
        drop(history);
        writer.seal(budget, context)?;
        Ok(Summary { archive_bytes: writer.offset() - start, ..packer.finish(&written) })
    }
}
