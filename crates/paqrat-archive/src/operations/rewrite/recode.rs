//! Codes blocks again, several at a time, without the bytes that nothing uses.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::Mutex;

use paqrat_model::frame::Piece;

use super::relocation::Relocation;
use super::steps::Step;
use crate::blocks::decode::{self, ChainDecoder};
use crate::blocks::encode::{BlockWriter, write_blocks};
use crate::blocks::plan::BlockPlan;
use crate::container::{Container, Frame, FrameSink};
use crate::entry::addresses::AddressSet;
use crate::entry::placement::Address;
use crate::error::Result;
use crate::format::frame::FrameHead;
use crate::format::side::{SideRecords, SideRows};
use crate::format::table::Effort;
use crate::scratch::{Scratch, Stash};
use crate::workers::{WorkerPool, lock};

/// The addresses at which extents start, each with its offset in a file.
pub type FileStarts = BTreeMap<Address, u64>;

pub struct Recoder<'a> {
    pub archive: &'a Container<'a>,
    pub live: &'a AddressSet,
    pub relocation: &'a Relocation,
    /// For frames that do not record where files start, as the models' frames do.
    pub file_starts: &'a FileStarts,
}

/// One step's work.
struct Task<'a> {
    blocks: &'a [&'a [Frame]],
    plan: BlockPlan,
    /// Its result, until its turn comes to be written.
    spool: Mutex<Spool>,
}

impl Recoder<'_> {
    /// Does those of `steps` that recode, on all threads, and returns their results in order.
    pub fn run(&self, steps: &[Step]) -> Result<Vec<Spool>> {
        let Container { budget, context, .. } = self.archive;
        let (mut tasks, mut memory) = (Vec::new(), 0);
        for step in steps {
            let Step::Recode { blocks, coding, block_size } = step else { continue };
            let len = step.kept(self.live).iter().map(|range| range.end - range.start).sum();
            let decoding = blocks.iter().map(|block| decode::memory(block)).max().unwrap_or(0);
            let mut plan =
                BlockPlan::fit(*coding, Some(*block_size), len, decoding, budget, context)?;
            plan.even_out(len);
            memory = memory.max(plan.memory() + decoding);
            tasks.push(Task { blocks, plan, spool: Spool::default().into() });
        }
        if !tasks.is_empty() {
            let (threads, _memory) = budget.reserve_threads(context.thread_limit(), memory, 0)?;
            let pool = WorkerPool::new(context);
            pool.for_each(threads, &tasks, |task| self.recode(task, &pool))?;
        }
        Ok(tasks.iter().map(|task| std::mem::take(&mut *lock(&task.spool))).collect())
    }

    fn recode(&self, task: &Task, others: &WorkerPool) -> Result<()> {
        let start = self.relocation.moved(task.blocks[0][0].head.address).unwrap_or_default();
        let fill = |writer: &mut BlockWriter| {
            for block in task.blocks {
                let mut decoder = ChainDecoder::default();
                for frame in *block {
                    let bytes = decoder.decode(frame, self.archive, others)?;
                    self.push_live(frame, decoder.pieces(&bytes), writer)?;
                }
            }
            Ok(())
        };
        let (pool, mut side) = (
            WorkerPool::new(others.context),
            SideRows::new(Effort::new(task.plan.coding.method, 0)),
        );
        write_blocks(&mut *lock(&task.spool), task.plan, start, &mut side, &pool, fill).map(drop)
    }

    /// Adds the bytes in use of `frame`, which was decoded into `pieces`, to the stream.
    fn push_live(&self, frame: &Frame, pieces: Vec<Piece>, writer: &mut BlockWriter) -> Result<()> {
        let knows_files = frame.head.codec.method.model().is_some();
        let mut start = frame.head.address;
        for piece in pieces {
            let end = start + piece.bytes.len() as u64;
            for range in self.live.within(start..end) {
                let parts = match knows_files {
                    true => vec![(range.clone(), piece.offset + (range.start - start))],
                    false => self.cut_at_files(range),
                };
                for (part, offset) in parts {
                    let bytes =
                        &piece.bytes[(part.start - start) as usize..(part.end - start) as usize];
                    writer.push(Piece { bytes, offset, ..piece }, 1.0)?;
                }
            }
            start = end;
        }
        Ok(())
    }

    /// The parts of `range` that belong to different files, each with its offset in its file.
    fn cut_at_files(&self, range: Range<Address>) -> Vec<(Range<Address>, u64)> {
        let around = self.file_starts.range(..=range.start).next_back();
        let offset = around.map_or(0, |(&start, offset)| offset + (range.start - start));
        let mut parts = vec![(range.clone(), offset)];
        for (&start, &offset) in self.file_starts.range(range.start + 1..range.end) {
            parts.last_mut().into_iter().for_each(|(last, _)| last.end = start);
            parts.push((start..range.end, offset));
        }
        parts
    }
}

/// Coded frames that wait in a temporary file.
pub struct Spool {
    scratch: Scratch,
    frames: Vec<(FrameHead, Stash)>,
}

impl Default for Spool {
    fn default() -> Self {
        Self { scratch: Scratch::new(Scratch::USUAL_ROOM / 8), frames: Vec::new() }
    }
}

impl Spool {
    pub fn write_to(mut self, sink: &mut dyn FrameSink) -> Result<()> {
        let mut frames = self.frames.into_iter().peekable();
        while let Some((head, coded)) = frames.next() {
            sink.write_frame(head, self.scratch.take(coded)?)?;
            if frames.peek().is_none_or(|(next, _)| next.block != head.block) {
                sink.end_block()?;
            }
        }
        Ok(())
    }
}

impl FrameSink for Spool {
    fn write_frame(&mut self, head: FrameHead, coded: Vec<u8>) -> Result<()> {
        self.scratch.put(&coded).map(|coded| self.frames.push((head, coded)))
    }

    /// Recoding makes none.
    fn write_side_records(&mut self, _: SideRecords) -> Result<()> {
        Ok(())
    }
}
