//! The logits of hashed contexts, in a table small enough for a core's own cache.
//!
//! A slot's last lane is its tag: 12 bits of the hash as a check, and below them a count of how
//! often the slot has learnt.

use std::hint::select_unpredictable as select;

use bytemuck::Zeroable;

use crate::light::symbols::{LANES, Logits, Outcome, Vector};

const SLOTS: usize = 1 << 14;

const COUNT: i16 = 15;

/// A slot with this count or more is not given up to another context. It loses a count instead.
const ESTABLISHED: i16 = 2;

/// Where the slots that were not found are read from and written to.
const BLANK: usize = SLOTS;
const SINK: usize = SLOTS + 1;

/// The learning rate for each count.
pub type Rates = [i16; COUNT as usize + 1];

/// Rates that fall from `first` towards `last`, as those of a running mean do.
pub const fn falling(first: i16, last: i16) -> Rates {
    let (mut rates, mut count) = ([0; COUNT as usize + 1], 0);
    while count <= COUNT {
        rates[count as usize] = last + (first - last) * 2 / (2 + count);
        count += 1;
    }
    rates
}

#[derive(Zeroable)]
pub struct Slots([Logits; SLOTS + 2]);

/// Where a context's slot is, and the check that it must have.
#[derive(Clone, Copy, Default)]
pub struct Key {
    place: usize,
    check: i16,
}

impl Key {
    /// The key for the first nibble of a byte, from the upper half of `hash`.
    #[inline(always)]
    pub fn new(hash: u64) -> Self {
        Self { place: (hash >> 50) as usize, check: (hash >> 32) as i16 & !COUNT }
    }

    /// The key for the nibble that follows `high`.
    #[inline(always)]
    pub fn after(self, high: usize) -> Self {
        Self { place: self.place ^ (high + 1), check: self.check ^ (high as i16 + 1) << 4 }
    }
}

impl Slots {
    /// The logits of a context, all 0 if it has no slot. Their last lane is not a logit.
    #[inline(always)]
    pub fn read<V: Vector>(&self, key: Key) -> V {
        let place = key.place % SLOTS;
        let found = self.0[place].0[LANES - 1] & !COUNT == key.check;
        V::load(select(found, &self.0[place], &self.0[BLANK]))
    }

    /// Has a context learn, from the `logits` that it was read as.
    #[inline(always)]
    pub fn learn<V: Vector>(&mut self, key: Key, logits: V, outcome: Outcome<V>, rates: &Rates) {
        let place = key.place % SLOTS;
        let tag = self.0[place].0[LANES - 1];
        let (found, count) = (tag & !COUNT == key.check, tag & COUNT);
        let taken = !found & (count >= ESTABLISHED);
        let count = select(found, count, 0);
        self.0[select(taken, SINK, place)] = outcome.leap(logits, rates[count as usize]).store();
        self.0[place].0[LANES - 1] =
            select(taken, tag.wrapping_sub(1), key.check | (count + 1).min(COUNT));
    }
}
