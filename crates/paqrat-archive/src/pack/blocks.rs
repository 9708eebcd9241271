//! Cuts the stream of new bytes into frames and blocks, codes each block on a thread of its own,
//! and writes the results in order.

use std::ops::{ControlFlow, Range};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::{self, Scope};

use paqrat_model::frame::{Content, Piece};

use super::resources::BlockPlan;
use crate::codec::{Codec, FRAME};
use crate::container::Writer;
use crate::entry::placement::{Address, Extent};
use crate::error::{Error, Result};
use crate::format::frame::{Digest, FrameHead};
use crate::format::record::Tag;
use crate::limits;
use crate::workers::Crew;

/// A frame ends early if it has so many pieces.
const MOST_PIECES: usize = 1 << 16;

/// A record that goes into the archive after the frame that is being filled.
pub type Rider = (Tag, Vec<u8>);

/// The addresses and coded length of each frame that was written.
pub type Written = Vec<(Range<Address>, u64)>;

/// What comes along with frames.
pub trait Riders {
    /// The records for all that is complete so far.
    fn take(&mut self) -> Result<Vec<Rider>>;
}

impl Riders for () {
    fn take(&mut self) -> Result<Vec<Rider>> {
        Ok(Vec::new())
    }
}

/// A frame that is not coded yet.
#[derive(Default)]
struct Draft {
    address: Address,
    bytes: Vec<u8>,
    /// The length of each piece, with its offset and content.
    pieces: Vec<(usize, u64, Content)>,
    /// The input bytes that it stands for, as progress.
    weight: f64,
    riders: Vec<Rider>,
}

struct Coded {
    head: FrameHead,
    bytes: Vec<u8>,
    riders: Vec<Rider>,
}

/// Codes all that `fill` pushes, starting at address `start`.
pub fn code<R: Riders>(
    writer: &mut Writer,
    plan: BlockPlan,
    start: Address,
    riders: R,
    crew: &Crew,
    fill: impl FnOnce(&mut Blocks<R>) -> Result<()>,
) -> Result<Written> {
    let mut written = Written::new();
    let mut last_riders = Vec::new();
    thread::scope(|scope| {
        crew.run(|| {
            let (order, in_order) = sync_channel::<Receiver<Coded>>(plan.threads);
            let (writer, written) = (&mut *writer, &mut written);
            crew.spawn(scope, move || {
                in_order.into_iter().flatten().try_for_each(|frame| {
                    written.push((frame.head.range(), frame.bytes.len() as u64));
                    writer.write_frame(frame.head, frame.bytes)?;
                    frame
                        .riders
                        .into_iter()
                        .try_for_each(|(tag, payload)| writer.write(tag, payload))
                })
            })?;
            let (idle, wait_for_idle) = sync_channel(plan.threads);
            (0..plan.threads).for_each(|_| _ = idle.send(()));
            let draft = Draft { address: start, ..Draft::default() };
            let mut blocks = Blocks {
                riders,
                scope,
                crew,
                plan,
                order,
                idle,
                wait_for_idle,
                block: start,
                state: State::Unstarted,
                draft,
            };
            fill(&mut blocks)?;
            blocks.send(true)?;
            last_riders = std::mem::take(&mut blocks.draft.riders);
            Ok(())
        });
    });
    crew.outcome()?;
    last_riders.into_iter().try_for_each(|(tag, payload)| writer.write(tag, payload))?;
    Ok(written)
}

/// How far the current block has come.
enum State {
    Unstarted,
    /// It has a thread's worth of memory, and its length is not known yet.
    Held(Vec<Draft>),
    Coding(SyncSender<Draft>),
}

pub struct Blocks<'scope, 'env, R> {
    pub riders: R,
    scope: &'scope Scope<'scope, 'env>,
    crew: &'scope Crew<'scope>,
    plan: BlockPlan,
    /// Each block's results, for the writer.
    order: SyncSender<Receiver<Coded>>,
    /// Holds a token for each thread that may start.
    idle: SyncSender<()>,
    wait_for_idle: Receiver<()>,
    block: Address,
    state: State,
    draft: Draft,
}

impl<R: Riders> Blocks<'_, '_, R> {
    fn frontier(&self) -> Address {
        self.draft.address + self.draft.bytes.len() as u64
    }

    /// Adds `piece` to the stream. Each of its bytes counts as `weight` bytes of progress.
    pub fn push(&mut self, mut piece: Piece, weight: f64) -> Result<Extent> {
        let extent = Extent::stored(self.frontier(), piece.bytes.len() as u64);
        limits::ADDRESS.check(self.frontier().0 + extent.len)?;
        while !piece.bytes.is_empty() {
            // A full frame waits until there is more, so that a file that ends it is mapped with
            // it.
            if self.frontier() - self.block == self.plan.block_size {
                self.send(true)?;
            } else if self.draft.bytes.len() as u64 == FRAME
                || self.draft.pieces.len() == MOST_PIECES
            {
                self.send(false)?;
            }
            let room = (self.plan.block_size - (self.frontier() - self.block))
                .min(FRAME - self.draft.bytes.len() as u64);
            let draft = &mut self.draft;
            if draft.bytes.is_empty() {
                draft.bytes.reserve_exact(room.min(self.plan.most_bytes) as usize);
            }
            let (taken, rest) = piece.bytes.split_at(piece.bytes.len().min(room as usize));
            draft.bytes.extend(taken);
            draft.weight += weight * taken.len() as f64;
            match draft.pieces.last_mut() {
                Some((len, offset, content))
                    if (*offset + *len as u64, *content) == (piece.offset, piece.content) =>
                {
                    *len += taken.len()
                }
                _ => draft.pieces.push((taken.len(), piece.offset, piece.content)),
            }
            (piece.bytes, piece.offset) = (rest, piece.offset + taken.len() as u64);
        }
        Ok(extent)
    }

    /// Ends the frame here if it has at least `len` bytes.
    pub fn end_frame_past(&mut self, len: usize) -> Result<()> {
        let fills_block = self.frontier() - self.block == self.plan.block_size;
        if self.draft.bytes.len() >= len { self.send(fills_block) } else { Ok(()) }
    }

    /// Ends the block here if little is lost by it. Bytes that were not stored leave it short, and
    /// would otherwise put all later blocks out of step with the stretches of the tree.
    pub fn end_block_if_nearly_full(&mut self) -> Result<()> {
        let room = self.plan.block_size - (self.frontier() - self.block);
        if room <= self.plan.block_size / 8 { self.send(true) } else { Ok(()) }
    }

    /// Turns what the riders have into records now, to bound their memory.
    pub fn collect_riders(&mut self) -> Result<()> {
        self.riders.take().map(|riders| self.draft.riders.extend(riders))
    }

    fn send(&mut self, ends_block: bool) -> Result<()> {
        self.collect_riders()?;
        if !self.draft.bytes.is_empty() {
            let next = Draft { address: self.frontier(), ..Draft::default() };
            let mut draft = std::mem::replace(&mut self.draft, next);
            draft.bytes.shrink_to_fit();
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
        if let (State::Held(drafts), true) =
            (&mut self.state, ends_block || len >= self.plan.held_bytes())
        {
            let drafts = std::mem::take(drafts);
            self.state = State::Coding(
                self.start(drafts, if ends_block { len } else { self.plan.longest_block() })?,
            );
        }
        if ends_block {
            (self.block, self.state) = (self.frontier(), State::Unstarted);
        }
        self.crew.check()
    }

    /// Starts a thread on a block of about `len` bytes, and returns the queue for the rest of it.
    fn start(&self, held: Vec<Draft>, len: u64) -> Result<SyncSender<Draft>> {
        let capacity = self.plan.queued_bytes().div_ceil(FRAME) as usize;
        let ((queue, queued), (results, in_order)) =
            (sync_channel(capacity), sync_channel(capacity + held.len()));
        self.order.send(in_order).map_err(|_| Error::cancelled())?;
        let (codec, block, crew) = (self.plan.codec(len), self.block, self.crew);
        let token = Token(self.idle.clone());
        crew.spawn(self.scope, move || {
            let _token = token;
            code_block(codec, block, held.into_iter().chain(queued), &results, crew)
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

fn code_block(
    codec: Codec,
    block: Address,
    drafts: impl Iterator<Item = Draft>,
    results: &SyncSender<Coded>,
    crew: &Crew,
) -> Result<()> {
    let mut encoder = codec.encoder()?;
    for draft in drafts {
        let mut rest = &draft.bytes[..];
        let piece = |&(len, offset, content)| Piece {
            bytes: rest.split_off(..len).unwrap_or_default(),
            offset,
            content,
        };
        let pieces: Vec<Piece> = draft.pieces.iter().map(piece).collect();
        let (mut done, mut reported) = (0, 0);
        let mut progress = |bytes: usize| {
            done += bytes;
            let due = (draft.weight * done as f64 / draft.bytes.len() as f64).round() as u64;
            crew.context.monitor.advance(due - std::mem::replace(&mut reported, due));
            crew.check().map_or(ControlFlow::Break(()), ControlFlow::Continue)
        };
        let coded = encoder.encode(&draft.bytes, &pieces, &mut progress)?;
        let head = FrameHead {
            codec,
            block,
            address: draft.address,
            len: draft.bytes.len() as u32,
            digest: Digest::of(&draft.bytes),
        };
        let mut bytes = coded.unwrap_or(draft.bytes);
        bytes.shrink_to_fit();
        results
            .send(Coded { head, bytes, riders: draft.riders })
            .map_err(|_| Error::cancelled())?;
    }
    Ok(())
}
