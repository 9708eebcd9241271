//! All that the cache keeps, and how it stays within its memory: the least recently used goes.

use std::collections::HashMap;

use super::shelf::{Key, Shelf, Tick};
use crate::blocks::decode::ChainDecoder;
use crate::budget::{Budget, Reservation};
use crate::error::{Error, Result};

/// A decoder that has stopped within its chain.
pub struct Cursor {
    pub decoder: ChainDecoder,
    /// The frame that it would decode next.
    pub next: usize,
    pub memory: (u64, Reservation),
}

/// Chains are known by their first frame.
pub struct Room {
    pub shelf: Shelf,
    /// The cursors that no thread is using, with the last use of each.
    idle: HashMap<usize, (Cursor, Tick)>,
    /// The chains that a thread is decoding, with the memory of each cursor.
    pub busy: HashMap<usize, u64>,
    /// For a damaged chain, its first frame that is out of reach, and why.
    pub lost: HashMap<usize, (usize, Error)>,
    /// The most memory to keep. What a read cannot do without may pass it, up to the budget.
    size: u64,
    budget: Budget,
}

impl Room {
    pub fn new(size: u64, spill_len: u64, budget: Budget) -> Self {
        let (idle, busy, lost) = Default::default();
        Self { shelf: Shelf::new(spill_len), idle, busy, lost, size, budget }
    }

    pub fn memory(&self) -> u64 {
        let idle = self.idle.values().map(|(cursor, _)| cursor.memory.0);
        self.shelf.memory + idle.chain(self.busy.values().copied()).sum::<u64>()
    }

    /// Where the idle cursor of `chain` stands.
    pub fn next_of(&self, chain: usize) -> Option<usize> {
        self.idle.get(&chain).map(|(cursor, _)| cursor.next)
    }

    /// A cursor that can reach `frame`: the one that `chain` has, or a new one of `memory` bytes.
    /// The chain is busy until [`Self::release`].
    pub fn claim(&mut self, chain: usize, frame: usize, memory: u64) -> Result<Cursor> {
        let cursor = match self.idle.remove(&chain).filter(|(cursor, _)| cursor.next <= frame) {
            Some((cursor, _)) => cursor,
            None => {
                let memory = (memory, self.reserve(memory)?);
                Cursor { decoder: ChainDecoder::default(), next: chain, memory }
            }
        };
        self.busy.insert(chain, memory);
        Ok(cursor)
    }

    /// Keeps the `cursor` of `chain`, if it has more to decode.
    pub fn release(&mut self, chain: usize, cursor: Option<Cursor>) {
        self.busy.remove(&chain);
        let now = self.shelf.tick();
        self.idle.extend(cursor.map(|cursor| (chain, (cursor, now))));
    }

    /// Sets `bytes` aside for work, at the cost of whatever is kept.
    pub fn reserve(&mut self, bytes: u64) -> Result<Reservation> {
        while !self.fits(bytes) && self.evict_oldest() {}
        self.budget.check(bytes)?;
        self.budget.reserve(bytes)
    }

    /// Keeps `bytes`. Other bytes make way first, since a cursor is dearer to get back.
    pub fn keep(&mut self, key: Key, bytes: Vec<u8>) {
        if self.shelf.has(key) {
            return;
        }
        let cost = Shelf::cost(bytes.len());
        // Half of the room is enough for cursors that wait.
        while !self.fits(cost)
            && (self.shelf.memory < self.size / 2 && self.idle.len() > 1 && self.evict_oldest()
                || self.shelf.evict())
        {}
        let memory = self.budget.check(cost).and_then(|()| self.budget.reserve(cost)).ok();
        self.shelf.put(key, bytes, memory);
    }

    /// Gives back all the memory that no thread is using.
    pub fn clear(&mut self) {
        while self.evict_oldest() {}
    }

    fn fits(&self, bytes: u64) -> bool {
        self.memory() + bytes <= self.size && bytes <= self.budget.spare()
    }

    fn evict_oldest(&mut self) -> bool {
        let cursor = self.idle.iter().map(|(&chain, &(_, used))| (used, chain)).min();
        match cursor.filter(|&(used, _)| self.shelf.oldest().is_none_or(|oldest| used < oldest)) {
            Some((_, chain)) => self.idle.remove(&chain).is_some(),
            None => self.shelf.evict(),
        }
    }
}
