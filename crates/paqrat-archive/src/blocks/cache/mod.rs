//! Any range of an archive's decoded bytes, for any number of threads, in bounded memory.
//!
//! A frame can be decoded only after all before it in its chain. So each frame that is decoded is
//! kept, and so is each decoder where it stopped: a later read goes on from there.

mod room;
mod shelf;

use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;

use self::room::{Cursor, Room};
pub use self::shelf::Key;
use super::decode;
use crate::budget::Reservation;
use crate::container::{Container, Frame};
use crate::entry::placement::Address;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::MIB;
use crate::problems::Problems;
use crate::workers::{WorkerPool, lock};

/// The cache keeps this much at most, unless its blocks are so large that that would not do.
const USUAL_SIZE: u64 = 1024 * MIB;
/// Where memory holds fewer than half as many chains, what leaves it waits on disk. A block holds
/// its files sorted by kind, so a walk of the tree jumps about in it.
const CHAINS_ON_DISK: u64 = 8;
const LONGEST_SPILL: u64 = 4096 * MIB;
/// A shorter wait is not worth a thread that reads ahead.
const WORTH_A_THREAD: u64 = MIB / 4;

pub struct FrameCache {
    frames: Vec<Frame>,
    chains: Vec<Chain>,
    /// How many other chains may be decoded while a read waits.
    most_ahead: usize,
    room: Mutex<Room>,
    /// Signalled when a frame is kept or a chain is released.
    progress: Condvar,
    /// Taken to rebuild a window that leaves no memory for a second.
    large_window: Mutex<()>,
}

struct Chain {
    frames: Range<usize>,
    /// That of its decoder.
    memory: u64,
    /// It was decoded to its end once, so there is no point in reading ahead in it.
    was_finished: AtomicBool,
}

impl FrameCache {
    pub fn new(archive: &Container) -> Result<Self> {
        // A frame that is lost shows when a file needs it.
        let frames = archive.frames(archive.sections().len(), &mut Problems::default())?;
        let (mut chains, mut longest) = (Vec::<Chain>::new(), 0);
        for chain in decode::chains(&frames) {
            let first = chains.last().map_or(0, |last| last.frames.end);
            let (frames, memory) = (first..first + chain.len(), decode::memory(chain));
            chains.push(Chain { frames, memory, was_finished: false.into() });
            longest = longest.max(decode::decoded_len(chain));
        }
        let decoder = chains.iter().map(|chain| chain.memory).max().unwrap_or(0);
        let (threads, per_chain) = (archive.context.thread_limit() as u64, decoder + 2 * longest);
        // The rest is left for catalogs, and for whatever else is done with the archive.
        let size =
            (archive.budget.spare() / 4 * 3).min(USUAL_SIZE.max(threads.saturating_mul(per_chain)));
        let wanted = longest.saturating_mul(CHAINS_ON_DISK);
        let spill_len =
            if size.saturating_sub(decoder) < wanted / 2 { wanted.min(LONGEST_SPILL) } else { 0 };
        Ok(Self {
            frames,
            chains,
            most_ahead: (size / per_chain.max(1)).min(threads).saturating_sub(1) as usize,
            room: Room::new(size, spill_len, archive.budget.clone()).into(),
            progress: Condvar::new(),
            large_window: Mutex::default(),
        })
    }

    /// Fills `out` with the bytes from `address` on. With `reads_ahead`, other threads decode the
    /// chains nearby for as long as this one has to decode.
    pub fn read(
        &self,
        archive: &Container,
        mut address: Address,
        mut out: &mut [u8],
        reads_ahead: bool,
    ) -> Result<()> {
        while !out.is_empty() {
            let index = self.frames.partition_point(|frame| frame.head.range().end <= address);
            let held = self.frames.get(index).map(|frame| frame.head.range());
            let held = held.filter(|held| held.contains(&address)).ok_or_else(|| {
                Error::new(
                    ErrorKind::Damaged,
                    "lost: its data is in a damaged or missing part of the archive",
                )
            })?;
            let len = (held.end - address).min(out.len() as u64);
            let (part, rest) = std::mem::take(&mut out).split_at_mut(len as usize);
            self.read_frame(archive, index, (address - held.start) as usize, part, reads_ahead)?;
            (address, out) = (address + len, rest);
        }
        Ok(())
    }

    /// Fills `out` from `offset` in the window `key`. If that is not kept, it is made by `rebuild`
    /// in `memory` bytes, from what `gather` reads in `gathered` bytes.
    pub fn read_window(
        &self,
        archive: &Container,
        (key, offset, out): (Key, usize, &mut [u8]),
        (gathered, gather): (u64, impl FnOnce() -> Result<Vec<u8>>),
        (memory, rebuild): (u64, impl FnOnce(&[u8]) -> Result<Vec<u8>>),
    ) -> Result<()> {
        let mut room = lock(&self.room);
        if room.shelf.copy(key, offset, out) {
            return Ok(());
        }
        let all = (archive.budget.spare() + room.memory()) / 2;
        drop(room);
        let is_large =
            (gathered + memory).saturating_mul(archive.context.thread_limit() as u64) > all;
        let _alone = is_large.then(|| lock(&self.large_window));
        let _gathered = self.reserve(gathered)?;
        let undone = gather()?;
        let working = self.reserve(memory)?;
        let bytes = rebuild(&undone)?;
        out.copy_from_slice(&bytes[offset..][..out.len()]);
        let mut room = lock(&self.room);
        drop((undone, working));
        room.keep(key, bytes);
        Ok(())
    }

    /// Gives back all the memory that no read is using.
    pub fn clear(&self) {
        lock(&self.room).clear();
    }

    fn read_frame(
        &self,
        archive: &Container,
        index: usize,
        offset: usize,
        out: &mut [u8],
        reads_ahead: bool,
    ) -> Result<()> {
        let number = self.chains.partition_point(|chain| chain.frames.end <= index);
        let chain = &self.chains[number];
        let first = chain.frames.start;
        let mut room = lock(&self.room);
        let cursor = loop {
            if room.shelf.copy(Key::Frame(index), offset, out) {
                return Ok(());
            } else if let Some((_, error)) = room.lost.get(&first).filter(|(at, _)| *at <= index) {
                return Err(error.clone());
            } else if !room.busy.contains_key(&first) {
                match room.claim(first, index, chain.memory) {
                    // The others will give their memory back.
                    Err(_) if !room.busy.is_empty() => {}
                    claimed => break claimed?,
                }
            }
            room = self.wait(room);
        };
        let effort = decode::decoded_len(&self.frames[cursor.next..=index]);
        let ahead =
            if reads_ahead { self.claim_ahead(&mut room, number, effort) } else { Vec::new() };
        drop(room);
        thread::scope(|scope| {
            for (chain, cursor, last) in ahead {
                let work = move || _ = self.decode(archive, chain, cursor, last, |_| ());
                if thread::Builder::new().spawn_scoped(scope, work).is_err() {
                    self.release(chain, None);
                }
            }
            let len = out.len();
            self.decode(archive, chain, cursor, index, |bytes| {
                out.copy_from_slice(&bytes[offset..][..len])
            })
        })
    }

    /// Cursors for the unfinished chains that follow chain `number`, or else precede it, each with
    /// the last frame to decode. That takes about as long as `effort` bytes of its own do.
    fn claim_ahead(
        &self,
        room: &mut Room,
        number: usize,
        effort: u64,
    ) -> Vec<(&Chain, Cursor, usize)> {
        let method = |chain: &Chain| self.frames[chain.frames.start].head.codec.method;
        let (after, before) =
            (self.chains[number + 1..].iter(), self.chains[..number].iter().rev());
        let near = after.take(2 * self.most_ahead).chain(before.take(self.most_ahead));
        let mut claimed = Vec::new();
        for chain in near.filter(|chain| method(chain) == method(&self.chains[number])) {
            let first = chain.frames.start;
            if room.busy.len() > self.most_ahead || effort < WORTH_A_THREAD {
                break;
            } else if chain.was_finished.load(Relaxed) || room.busy.contains_key(&first) {
                continue;
            }
            let next = room.next_of(first).unwrap_or(first);
            let is_in_time = |&last: &usize| {
                decode::decoded_len(&self.frames[next..=last]) <= effort + effort / 4
            };
            if let Some(last) = (next..chain.frames.end).take_while(is_in_time).last() {
                claimed
                    .extend(room.claim(first, last, chain.memory).ok().map(|it| (chain, it, last)));
            }
        }
        claimed
    }

    /// Decodes and keeps frames up to `last`, which it also shows to `take`. Then it releases the
    /// chain.
    fn decode(
        &self,
        archive: &Container,
        chain: &Chain,
        mut cursor: Cursor,
        last: usize,
        mut take: impl FnMut(&[u8]),
    ) -> Result<()> {
        let pool = WorkerPool::new(&archive.context);
        pool.run(|| {
            while cursor.next <= last {
                let bytes = cursor.decoder.decode(&self.frames[cursor.next], archive, &pool)?;
                if cursor.next == last {
                    take(&bytes);
                }
                lock(&self.room).keep(Key::Frame(cursor.next), bytes);
                self.progress.notify_all();
                cursor.next += 1;
            }
            Ok(())
        });
        let outcome = pool.outcome();
        let is_damaged = outcome.as_ref().is_err_and(|error| error.kind() == ErrorKind::Damaged);
        if let (Err(error), true) = (&outcome, is_damaged) {
            lock(&self.room).lost.insert(chain.frames.start, (cursor.next, error.clone()));
        }
        let has_more = cursor.next < chain.frames.end;
        chain.was_finished.fetch_or(is_damaged || !has_more, Relaxed);
        self.release(chain, (outcome.is_ok() && has_more).then_some(cursor));
        outcome
    }

    fn release(&self, chain: &Chain, cursor: Option<Cursor>) {
        lock(&self.room).release(chain.frames.start, cursor);
        self.progress.notify_all();
    }

    fn reserve(&self, bytes: u64) -> Result<Reservation> {
        let mut room = lock(&self.room);
        loop {
            match room.reserve(bytes) {
                Err(_) if !room.busy.is_empty() => room = self.wait(room),
                reserved => return reserved,
            }
        }
    }

    fn wait<'a>(&self, room: MutexGuard<'a, Room>) -> MutexGuard<'a, Room> {
        self.progress.wait(room).unwrap_or_else(PoisonError::into_inner)
    }
}
