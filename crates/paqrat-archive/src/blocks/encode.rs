//! Cuts the stream of new bytes into frames and blocks, codes each block on a thread of its own,
//! and writes the results in order.

use std::ops::Range;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{self, Scope};

use paqrat_model::frame::Piece;

use super::codec;
use super::plan::{BlockPlan, Place};
use super::worker::{Coded, Draft, code_block};
use crate::container::FrameSink;
use crate::entry::placement::{Address, Extent};
use crate::error::{Error, Result};
use crate::format::side::SideRows;
use crate::limits;
use crate::workers::WorkerPool;

/// A frame ends early if it has so many pieces.
const MOST_PIECES: usize = 1 << 16;

/// The addresses and coded length of each frame that was written.
pub type Written = Vec<(Range<Address>, u64)>;

/// Codes and writes all that `fill` pushes, from address `start` on.
pub fn write_blocks(
    writer: &mut dyn FrameSink,
    plan: BlockPlan,
    start: Address,
    side: &mut SideRows,
    pool: &WorkerPool,
    fill: impl FnOnce(&mut BlockWriter) -> Result<()>,
) -> Result<Written> {
    let mut written = Written::new();
    thread::scope(|scope| {
        pool.run(|| {
            let (order, in_order) = sync_channel::<Receiver<Coded>>(plan.threads);
            let (writer, written) = (&mut *writer, &mut written);
            pool.spawn(scope, move || {
                for block in in_order {
                    for frame in block {
                        written.push((frame.head.range(), frame.bytes.len() as u64));
                        writer.write_frame(frame.head, frame.bytes)?;
                        writer.write_side_records(frame.side)?;
                    }
                    writer.end_block()?;
                }
                Ok(())
            })?;
            let (idle, wait_for_idle) = sync_channel(plan.threads);
            (0..plan.threads).for_each(|_| _ = idle.send(()));
            let mut blocks = BlockWriter {
                side,
                scope,
                pool,
                plan,
                order,
                idle,
                wait_for_idle,
                block: start,
                place: Place::default(),
                state: State::Unstarted,
                draft: Draft { address: start, ..Draft::default() },
            };
            fill(&mut blocks)?;
            blocks.end_block()
        });
    });
    pool.outcome()?;
    writer.write_side_records(side.take()?).map(|()| written)
}

/// How far the current block has come.
enum State {
    Unstarted,
    /// It has a thread's worth of memory, and its length is not known yet.
    Held(Vec<Draft>),
    Coding(SyncSender<Draft>),
}

/// The stream of new bytes.
pub struct BlockWriter<'scope, 'env> {
    /// Rows that go into the archive after the frame that is being filled.
    pub side: &'scope mut SideRows,
    scope: &'scope Scope<'scope, 'env>,
    pool: &'scope WorkerPool<'scope>,
    plan: BlockPlan,
    /// Each block's results, for the writer.
    order: SyncSender<Receiver<Coded>>,
    /// Holds a token for each thread that may start.
    idle: SyncSender<()>,
    wait_for_idle: Receiver<()>,
    /// Where the current block starts.
    block: Address,
    place: Place,
    state: State,
    draft: Draft,
}

impl BlockWriter<'_, '_> {
    /// The address of the next byte.
    pub fn frontier(&self) -> Address {
        self.draft.address + self.draft.plain.bytes.len() as u64
    }

    /// The bytes that the current block still takes.
    fn room(&self) -> u64 {
        self.plan.size_of(self.place) - (self.frontier() - self.block)
    }

    /// Adds `piece` to the stream. Each of its bytes counts as `weight` bytes of progress.
    pub fn push(&mut self, mut piece: Piece, weight: f64) -> Result<Extent> {
        let extent = Extent::stored(self.frontier(), piece.bytes.len() as u64);
        limits::ADDRESS.check(self.frontier().0 + extent.len)?;
        while !piece.bytes.is_empty() {
            // A full frame is sent only now that more comes, so that the map row of a file that
            // ends with the frame goes along with it.
            let frame = &self.draft.plain;
            if self.room() == 0 {
                self.end_block()?;
            } else if frame.bytes.len() as u64 == self.plan.frame_size
                || frame.pieces.len() == MOST_PIECES
            {
                self.send(false)?;
            }
            let room = self.room().min(self.plan.frame_size - self.draft.plain.bytes.len() as u64);
            let frame = &mut self.draft.plain;
            if frame.bytes.is_empty() {
                frame.bytes.reserve_exact(room.min(self.plan.most_bytes) as usize);
            }
            let (taken, rest) = piece.bytes.split_at(piece.bytes.len().min(room as usize));
            frame.bytes.extend(taken);
            match frame.pieces.last_mut() {
                Some((len, offset, content))
                    if (*offset + *len as u64, *content) == (piece.offset, piece.content) =>
                {
                    *len += taken.len()
                }
                _ => frame.pieces.push((taken.len(), piece.offset, piece.content)),
            }
            self.draft.weight += weight * taken.len() as f64;
            (piece.bytes, piece.offset) = (rest, piece.offset + taken.len() as u64);
        }
        Ok(extent)
    }

    /// Ends the frame here if it has at least `len` bytes.
    pub fn end_frame_past(&mut self, len: usize) -> Result<()> {
        if self.draft.plain.bytes.len() >= len { self.send(self.room() == 0) } else { Ok(()) }
    }

    /// Ends the block here if at most an eighth of it is empty. Deduplicated bytes leave a block
    /// short. Filling it from the next stretch of the tree would split that stretch, and every one
    /// after it, between two blocks.
    pub fn end_block_if_nearly_full(&mut self) -> Result<()> {
        if self.place.is_family || self.room() <= self.plan.block_size / 8 {
            self.end_block()
        } else {
            Ok(())
        }
    }

    /// Starts a block for one family of near copies.
    pub fn start_family(&mut self) -> Result<()> {
        self.end_block()?;
        self.place.is_family = true;
        Ok(())
    }

    pub fn end_block(&mut self) -> Result<()> {
        self.send(true)
    }

    fn send(&mut self, ends_block: bool) -> Result<()> {
        if !self.draft.plain.bytes.is_empty() {
            let next = Draft { address: self.frontier(), ..Draft::default() };
            let mut draft =
                Draft { side: self.side.take()?, ..std::mem::replace(&mut self.draft, next) };
            draft.plain.bytes.shrink_to_fit();
            match &mut self.state {
                State::Unstarted => {
                    self.wait_for_idle.recv().map_err(|_| Error::cancelled())?;
                    self.state = State::Held(vec![draft]);
                }
                State::Held(drafts) => drafts.push(draft),
                State::Coding(queue) => queue.send(draft).map_err(|_| Error::cancelled())?,
            }
        }
        let len = self.frontier() - self.block;
        if let State::Held(drafts) = &mut self.state
            && (ends_block || len >= self.plan.held_bytes().min(self.plan.block_size))
        {
            let (drafts, len) =
                (std::mem::take(drafts), if ends_block { len } else { self.plan.longest_block() });
            self.state = State::Coding(self.start(drafts, len)?);
        }
        if ends_block {
            self.place =
                Place { earlier: self.place.earlier + u64::from(len > 0), is_family: false };
            (self.block, self.state) = (self.frontier(), State::Unstarted);
        }
        self.pool.check()
    }

    /// Starts a thread on a block of about `len` bytes, and returns the queue for the rest of it.
    fn start(&self, held: Vec<Draft>, len: u64) -> Result<SyncSender<Draft>> {
        let capacity = self.plan.queued_bytes().div_ceil(self.plan.frame_size) as usize;
        let (queue, queued) = sync_channel(capacity);
        let (results, in_order) = sync_channel(capacity + held.len());
        self.order.send(in_order).map_err(|_| Error::cancelled())?;
        let (codec, block, pool) = (self.plan.codec(len), self.block, self.pool);
        let level = self.plan.coding.level;
        let token = Token(self.idle.clone());
        pool.spawn(self.scope, move || {
            let _token = token;
            let drafts = held.into_iter().chain(queued);
            code_block(&mut *codec::encoder(codec, level)?, (codec, block), drafts, &results, pool)
        })?;
        Ok(queue)
    }
}

/// Lets another thread start once this one has ended, however it ends.
struct Token(SyncSender<()>);

impl Drop for Token {
    fn drop(&mut self) {
        _ = self.0.send(());
    }
}
