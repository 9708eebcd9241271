//! Writes one snapshot of a scan: its catalog, then its files in turn, then its seal.

use std::collections::HashMap;

use super::blocks;
use super::chunks::ChunkIndex;
use super::history::History;
use super::input::{Item, Scan};
use super::intake::{Intake, Rows};
use super::options::PackOptions;
use super::order::{self, Turn};
use super::recompress::{self, Recompressor};
use super::resources::BlockPlan;
use super::source::{Origin, Source};
use crate::budget::Budget;
use crate::checksum::Crc;
use crate::container::Writer;
use crate::context::{Context, Stage};
use crate::entry::{Entry, Kind, StoredPath};
use crate::error::{Error, ErrorKind, Result};
use crate::format::index::IndexRow;
use crate::format::placement::{MapRow, Placement};
use crate::format::snapshot::Head;
use crate::format::wire::Effort;
use crate::recovery::Percent;
use crate::summary::{Savings, Summary};
use crate::transform::{Format, Unpacked};
use crate::workers::Crew;

/// A frame with so many bytes ends where the format of recompressed files changes, so that what
/// each format takes in the archive can be told from its frames.
const WORTH_A_FRAME: usize = 64 << 10;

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
        let Self {
            scan: Scan { items, source, missed },
            mut turns,
            head,
            removed,
            recovery,
            index,
            mut history,
        } = self;
        let load = Load::of(&items, &turns);
        let (chunks, index) = match index {
            Some(index) => index,
            None => (ChunkIndex::fixed(turns.len(), load.most_bytes, budget)?, Vec::new()),
        };
        let comparing = history.as_ref().map_or(0, |history| history.memory);
        let mut shared = Intake::MEMORY + comparing + chunks.growth(load.bytes.unwrap_or(0));
        let block_size = options.block_size.map(u64::from);
        let mut plan =
            BlockPlan::fit(options.method, block_size, load.most_bytes, shared, budget, context)?;
        let file_room = budget.spare().saturating_sub(shared + plan.memory());
        let compressed = turns
            .iter()
            .filter(|turn| turn.is_compressed)
            .map(|turn| items[turn.item as usize].entry.size);
        let unpacking =
            compressed.map(|size| recompress::memory(size, file_room)).max().unwrap_or(0);
        shared += unpacking;
        if let (None, Some(bytes)) = (block_size, load.bytes) {
            plan.even_out(bytes);
        }
        order::arrange(&mut turns, &items, plan.block_size);
        plan.widen(shared, budget, context);
        let unpacking_room = unpacking + budget.spare().saturating_sub(shared + plan.memory()) / 2;

        let effort = Effort::new(options.method, items.len());
        let start = writer.offset();
        writer.begin(
            head,
            &items.iter().map(|item| &item.entry).collect::<Vec<_>>(),
            &removed,
            recovery,
            effort,
        )?;
        context.monitor.stage(Stage::Packing, load.bytes);
        let mut packer = Packer {
            source: &source,
            recompressor: Recompressor::new(
                &items,
                &source,
                &turns,
                file_room,
                unpacking_room,
                context.thread_limit(),
            ),
            linked: HashMap::new(),
            last_format: None,
            savings: Savings::default(),
            summary: Summary { missed, ..Summary::new(writer.snapshot().0, 0) },
        };
        for entry in items.iter().map(|item| &item.entry).filter(|entry| entry.kind != Kind::File) {
            context.monitor.entry(entry);
            packer.summary.count(entry);
        }
        let crew = Crew::new(context);
        let frontier = history.as_ref().map(|history| history.frontier).unwrap_or_default();
        let written = {
            let _scope = budget.scope();
            budget.charge(plan.memory() + comparing + unpacking)?;
            blocks::code(
                writer,
                plan,
                frontier,
                Rows { map: Vec::new(), index, effort },
                &crew,
                |blocks| {
                    let finds_media = options.method.looks_inside() && !options.no_recompress;
                    let mut intake = Intake {
                        blocks,
                        chunks,
                        history: history.as_mut(),
                        finds_media,
                        budget,
                        crew: &crew,
                    };
                    turns.chunk_by(|a, b| a.stretch == b.stretch).try_for_each(|stretch| {
                        intake.blocks.end_block_if_nearly_full()?;
                        stretch.iter().try_for_each(|&turn| {
                            packer.pack(&items[turn.item as usize], turn, &mut intake)
                        })
                    })
                },
            )?
        };
        drop(history);
        writer.seal(budget, context)?;
        Ok(Summary {
            archive_bytes: writer.offset() - start,
            recompressed: packer.savings.finish(&written),
            ..packer.summary
        })
    }
}

/// How much there is to read.
struct Load {
    /// `None` if there is a stream.
    bytes: Option<u64>,
    /// A bound on what they add to the solid stream, but for files that grow.
    most_bytes: u64,
}

impl Load {
    fn of(items: &[Item], turns: &[Turn]) -> Self {
        let mut load = Self { bytes: Some(0), most_bytes: 1 };
        for (turn, item) in turns.iter().map(|turn| (turn, &items[turn.item as usize])) {
            let size = item.entry.size;
            if matches!(item.origin, Origin::Stream) {
                return Self { bytes: None, most_bytes: u64::MAX / 4 };
            } else if item.is_read() {
                load.bytes = load.bytes.map(|bytes| bytes.saturating_add(size));
                let most = if turn.is_compressed { recompress::most_bytes(size) } else { size };
                load.most_bytes = load.most_bytes.saturating_add(most).min(u64::MAX / 4);
            }
        }
        load
    }
}

/// A file's true size, and where it went.
type Packed = Option<(u64, Placement)>;

struct Packer<'a, 'stream> {
    source: &'a Source<'stream>,
    recompressor: Recompressor<'a, 'stream>,
    /// What became of the first name of each hard-linked file.
    linked: HashMap<&'a [u8], Packed>,
    last_format: Option<Format>,
    savings: Savings,
    summary: Summary,
}

impl<'a> Packer<'a, '_> {
    fn pack(&mut self, item: &'a Item, turn: Turn, intake: &mut Intake) -> Result<()> {
        intake.crew.check()?;
        let entry = &item.entry;
        let unpacked = self.recompressor.take(turn, intake.crew.context)?;
        let packed =
            match (&entry.placement, entry.link_group().and_then(|group| self.linked.get(group))) {
                (Some(known), _) => Some((entry.size, Placement::clone(known))),
                (None, Some(None)) => {
                    self.summary.missed.push(
                        Error::new(
                            ErrorKind::Io,
                            "it is a hard link to a file that could not be read",
                        )
                        .at(&entry.path),
                    );
                    None
                }
                (None, Some(first)) => first.clone(),
                (None, None) => {
                    let packed = self.read(item, unpacked, intake)?;
                    self.linked.extend(entry.link_group().map(|group| (group, packed.clone())));
                    packed
                }
            };
        let (size, placement) = packed.unzip();
        if let (Some(size), Some(placement)) = (size, &placement) {
            let done =
                Entry { size, placement: Some(Box::new(placement.clone())), ..entry.clone() };
            intake.crew.context.monitor.entry(&done);
            self.summary.count(&done);
        }
        intake.map(MapRow {
            index: turn.item as usize,
            resized: size.filter(|&size| size != entry.size),
            placement,
        })
    }

    fn read(
        &mut self,
        item: &Item,
        unpacked: Option<(Crc, Unpacked)>,
        intake: &mut Intake,
    ) -> Result<Packed> {
        let entry = &item.entry;
        let stamp = item.origin.stamp().filter(|_| intake.chunks.is_complete());
        let earlier = intake.history.as_mut().and_then(|history| history.take_version(&entry.path));
        if let Some((crc, form)) = unpacked {
            if self.last_format.replace(form.format) != Some(form.format) {
                intake.blocks.end_frame_past(WORTH_A_FRAME)?;
            }
            let placement =
                Placement { stamp, ..intake.unpacked(&form, crc, entry.size, earlier)? };
            self.savings.add(entry.size, &placement);
            return Ok(Some((entry.size, placement)));
        }
        let read = match self.source.open(item) {
            Ok(mut contents) => intake
                .plain(&mut contents, entry.size, earlier)?
                .map(|placement| (placement, contents.was_steady())),
            Err(cause) => Err(cause),
        };
        match read {
            Ok((placement, true)) => {
                Ok(Some((placement.stored_len(), Placement { stamp, ..placement })))
            }
            Ok((placement, false)) => {
                let changed = Error::new(
                    ErrorKind::Changed,
                    "it changed while it was read, and is stored as it was seen",
                );
                self.summary.missed.push(changed.at(&entry.path));
                Ok(Some((placement.stored_len(), placement)))
            }
            // A stream or a tar archive cannot be tried again later, so its failure is the run's.
            Err(cause) if !matches!(item.origin, Origin::Disk { .. }) => {
                Err(Error::io("read", cause).at(&entry.path))
            }
            Err(cause) => {
                self.summary.missed.push(Error::io("read", cause).at(&entry.path));
                Ok(None)
            }
        }
    }
}
