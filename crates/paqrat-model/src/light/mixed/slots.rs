//! The logits of hashed contexts, in a table small enough for a core's own cache.
//!
//! A slot's last lane is its tag: 12 bits of the hash as a check, and below them a count of how
//! often the slot has learnt.

use std::hint::select_unpredictable as select;

use bytemuck::Zeroable;

use crate::light::symbols::{LANES, Logits, Outcome, Vector};

const SLOTS: usize = 1 << 14;
const PLACE_SHIFT: u32 = u32::BITS - SLOTS.ilog2();

const COUNT: u16 = 15;

/// A slot with this count or more is not given up to another context. It loses a count instead.
const ESTABLISHED: u16 = 2;

/// Where the slots that were not found are read from and written to.
const BLANK: usize = SLOTS;
const SINK: usize = SLOTS + 1;

/// The learning rate for each count.
pub type Rates = [i16; COUNT as usize + 1];

/// Rates that fall from `first` towards `last`, as those of a running mean do.
pub const fn falling(first: i16, last: i16) -> Rates {
    let (mut rates, mut count) = ([0; COUNT as usize + 1], 0);
    while count <= COUNT {
        rates[count as usize] = last + (first - last) * 2 / (2 + count as i16);
        count += 1;
    }
    rates
}

#[derive(Zeroable)]
pub struct Slots([Logits; SLOTS + 2]);

/// The place of a context's slot, over the 16 bits of the tag that a new slot would have.
#[derive(Clone, Copy)]
pub struct Key(u32);

impl Key {
    /// The key for the first nibble of a byte.
    #[inline(always)]
    pub fn new(hash: u64) -> Self {
        Self((hash >> 32) as u32 & !(COUNT as u32))
    }

    /// The key for the nibble that follows `high`.
    #[inline(always)]
    pub fn after(self, high: usize) -> Self {
        Self(self.0 ^ ((high as u32 + 1) * (1 << PLACE_SHIFT | 1 << 4)))
    }

    #[inline(always)]
    fn place(self) -> usize {
        (self.0 >> PLACE_SHIFT) as usize
    }
}

impl Slots {
    /// The slot's count if it is the context's, and else more than [`COUNT`].
    #[inline(always)]
    fn count(&self, key: Key) -> u16 {
        self.0[key.place()].0[LANES - 1] as u16 ^ key.0 as u16
    }

    /// The logits of a context, all 0 if it has no slot. Their last lane is not a logit.
    #[inline(always)]
    pub fn read<V: Vector>(&self, key: Key) -> V {
        V::load(select(self.count(key) <= COUNT, &self.0[key.place()], &self.0[BLANK]))
    }

    /// Has a context learn, from the `logits` that it was read as.
    #[inline(always)]
    pub fn learn<V: Vector>(&mut self, key: Key, logits: V, outcome: Outcome<V>, rates: &Rates) {
        let count = self.count(key);
        let is_taken = (count > COUNT) & (count & COUNT >= ESTABLISHED);
        let own = select(count > COUNT, 0, count);
        let learnt = outcome.leap(logits, rates[usize::from(own)]).store();
        self.0[select(is_taken, SINK, key.place())] = learnt;
        let count = select(is_taken, count.wrapping_sub(1), own + u16::from(own < COUNT));
        self.0[key.place()].0[LANES - 1] = (count ^ key.0 as u16) as i16;
    }
}
