//! Which old blocks a new snapshot may refer to.
//!
//! Every old block that a snapshot refers to must be decoded to restore it. So a snapshot gets an
//! allowance of old bytes in proportion to its own size, and whatever lies in blocks beyond that is
//! stored again. However long the history, the latest snapshot restores in bounded time.
//!
//! Nor may it refer to a damaged block. So each run *scrubs*: it checks the CRCs of some of the
//! frames that it relies on, starting where the run before left off.

use std::ops::Range;

use crate::blocks::decode;
use crate::container::{Container, Frame};
use crate::entry::addresses::AddressSet;
use crate::entry::placement::{Address, Extent};
use crate::entry::{self, Entry};
use crate::error::Result;
use crate::limits::{KIB, MIB};
use crate::problems::Problems;

/// Old bytes that may be decoded for each byte that a fresh archive would hold. With the snapshot's
/// own new bytes, that stays under three times the work.
const ALLOWANCE: f64 = 1.7;
/// So that a tiny tree can share too.
const LEAST_ALLOWANCE: u64 = 32 * KIB;
/// Starting a block takes about as long as decoding so many bytes.
const BLOCK_COST: u64 = 4 * KIB;
/// The coded bytes that one run scrubs.
const SCRUBBED: u64 = 1024 * MIB;

struct OldBlock<'a> {
    chain: &'a [Frame],
    is_used: bool,
    /// One of its frames has been found damaged.
    is_lost: bool,
    /// It has had its turn to be scrubbed in this run.
    is_visited: bool,
}

impl OldBlock<'_> {
    fn range(&self) -> Range<Address> {
        decode::range(self.chain)
    }

    fn cost(&self) -> u64 {
        self.range().end - self.range().start + BLOCK_COST
    }
}

pub struct History<'a> {
    archive: &'a Container<'a>,
    blocks: Vec<OldBlock<'a>>,
    allowance: u64,
    /// The coded bytes that may still be scrubbed.
    scrub_room: u64,
}

impl<'a> History<'a> {
    /// Spends the allowance for the `new` tree first on the blocks that hold most of what its files
    /// had in the `previous` one. With `has_stream`, the new tree's size is not known yet.
    pub fn new(
        archive: &'a Container<'a>,
        frames: &'a [Frame],
        previous: &[Entry],
        new: &[&Entry],
        has_stream: bool,
    ) -> Self {
        // The frames of a stopped run hold this snapshot's own bytes.
        let stopped = archive.index.loose.first().map_or(u64::MAX, |first| first.offset);
        let blocks = decode::chains(frames).map(|chain| OldBlock {
            chain,
            is_used: chain[0].data.offset > stopped,
            is_lost: false,
            is_visited: false,
        });
        let scrub_room = if archive.storage.footprint().is_remote { 0 } else { SCRUBBED };
        let allowance = allowance(previous, new, has_stream);
        let mut history = Self { archive, blocks: blocks.collect(), allowance, scrub_room };

        let pairs = entry::pair_up(previous, new.iter().copied());
        let live: AddressSet =
            pairs.filter_map(|(old, new)| new.and(old)).flat_map(Entry::ranges).collect();
        let density =
            |block: &OldBlock| live.len_within(block.range()) as f64 / block.cost() as f64;
        let mut densest: Vec<(usize, f64)> =
            history.blocks.iter().map(density).enumerate().collect();
        densest.retain(|&(index, density)| density > 0.0 && !history.blocks[index].is_used);
        densest.sort_by(|a, b| b.1.total_cmp(&a.1));
        densest.into_iter().for_each(|(index, _)| _ = history.spend(&[index]));
        history
    }

    /// The address at which the new snapshot's own bytes start.
    pub fn frontier(&self) -> Address {
        self.blocks.last().map(|last| last.range().end).unwrap_or_default()
    }

    /// Scrubs the blocks in use, from address `start` on and round again. Returns where the next
    /// run should start.
    pub fn scrub(&mut self, start: Address) -> Result<Address> {
        let mut frames = Vec::new();
        for (index, block) in self.blocks.iter_mut().enumerate().filter(|(_, it)| it.is_used) {
            block.is_visited = true;
            frames.extend(block.chain.iter().map(|frame| (index, frame)));
        }
        if self.scrub_room == 0 || frames.is_empty() {
            return Ok(start);
        }
        self.archive.storage.drop_cache();
        let first = frames.partition_point(|(_, frame)| frame.head.address < start);
        frames.rotate_left(first);
        for (index, frame) in frames {
            if !self.scrub_frame(index, frame)? {
                return Ok(frame.head.address);
            }
        }
        Ok(Address(0))
    }

    /// Checks a `frame` of the block at `index`, and tells whether there was room to.
    fn scrub_frame(&mut self, index: usize, frame: &Frame) -> Result<bool> {
        let Some(room) = self.scrub_room.checked_sub(frame.data.len.into()) else {
            return Ok(false);
        };
        self.scrub_room = room;
        self.archive.context.check_cancelled()?;
        let mut damage = Problems::default();
        damage.salvage(self.archive.read(frame.data))?;
        if let Err(damage) = damage.check()
            && !std::mem::replace(&mut self.blocks[index].is_lost, true)
        {
            let outcome = "the new snapshot stores that data again, but earlier ones need a repair";
            self.archive.context.warn(None, format!("{damage}; {outcome}"));
        }
        Ok(true)
    }

    fn touched(&self, extents: &[Extent]) -> Vec<usize> {
        let blocks_of = |range: Range<Address>| {
            self.blocks.partition_point(|block| block.range().end <= range.start)
                ..self.blocks.partition_point(|block| block.range().start < range.end)
        };
        let ranges = extents.iter().filter_map(|extent| extent.range());
        let mut touched: Vec<usize> = ranges.flat_map(blocks_of).collect();
        touched.sort_unstable();
        touched.dedup();
        touched
    }

    /// Whether no damage is known in the blocks of `extents`. It scrubs those that it can.
    pub fn is_intact(&mut self, extents: &[Extent]) -> Result<bool> {
        for index in self.touched(extents) {
            if !std::mem::replace(&mut self.blocks[index].is_visited, true) {
                let chain = self.blocks[index].chain;
                chain.iter().try_for_each(|frame| self.scrub_frame(index, frame).map(drop))?;
            }
            if self.blocks[index].is_lost {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Whether the snapshot may refer to `extents`. If so, their blocks count as used.
    pub fn may_use(&mut self, extents: &[Extent]) -> Result<bool> {
        let mut unused = self.touched(extents);
        unused.retain(|&index| !self.blocks[index].is_used);
        Ok(self.is_intact(extents)? && self.spend(&unused))
    }

    fn spend(&mut self, blocks: &[usize]) -> bool {
        let cost = blocks.iter().map(|&index| self.blocks[index].cost()).sum();
        let Some(left) = self.allowance.checked_sub(cost) else { return false };
        self.allowance = left;
        blocks.iter().for_each(|&index| self.blocks[index].is_used = true);
        true
    }

    /// The chains that the snapshot refers to so far.
    pub fn chains_in_use(&self) -> impl Iterator<Item = &'a [Frame]> {
        self.blocks.iter().filter(|block| block.is_used && !block.is_lost).map(|block| block.chain)
    }
}

/// The `new` tree is taken to deduplicate as well as the `previous` one did.
fn allowance(previous: &[Entry], new: &[&Entry], has_stream: bool) -> u64 {
    let stored = previous.iter().flat_map(Entry::ranges).collect::<AddressSet>().len();
    let old_bytes: f64 = previous.iter().map(|entry| entry.size as f64).sum();
    let new_bytes: f64 = new.iter().map(|entry| entry.size as f64).sum();
    // A stream is taken to be as long as it was.
    let new_bytes = if has_stream { new_bytes.max(old_bytes) } else { new_bytes };
    let fresh = if stored == 0 { new_bytes } else { new_bytes * stored as f64 / old_bytes };
    LEAST_ALLOWANCE.saturating_add((ALLOWANCE * fresh) as u64)
}
