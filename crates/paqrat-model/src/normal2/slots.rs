//! The hash table: for each context and digit, one 32-byte slot with a counter for every node.
//!
//! ```text
//! lane 0        run state (4 bits), last digit (4), check (8)
//! lanes 1..=15  centred probability 2 P(1) - 1 as a fraction of 2^11 (12 bits), count (4)
//! ```

use std::hint::select_unpredictable;

use super::alphabet::Node;
use super::digit;
use super::shorts::{Row, Shorts};
use crate::frozen::parts::table::{Checkpoint, OutOfMemory, Table};

/// The run state says how a context's digits have repeated. It is 0 in a new slot. While every
/// digit has been the same, it is their number, up to 7. After that it is 8 plus three bits:
/// whether each of the last three digits repeated the one before it, the latest lowest.
pub const RUN_STATES: usize = 16;

/// The top byte of lane 0 after each digit, for each value that it had before.
static NEXT_RUN: [[u8; 256]; 16] = {
    let (mut next, mut at) = ([[0; 256]; 16], 0);
    while at < 16 * 256 {
        let (digit, run) = (at / 256, at % 256);
        let state = match (run / 16, run % 16 == digit) {
            (0, _) => 1,
            (7, true) => 7,
            (state @ 1..7, true) => state + 1,
            (1, false) => 8,
            (2, false) => 10,
            (3..8, false) => 14,
            (state, repeats) => 8 + state * 2 % 8 + repeats as usize,
        };
        next[digit][run] = (state * 16 + digit) as u8;
        at += 1;
    }
    next
};

const COUNT: i16 = 15;

/// The hash of a context: where its slots are, and a check that they are its own.
#[derive(Clone, Copy, Default)]
pub struct Key {
    pub index: u32,
    pub check: u8,
}

impl Key {
    /// The key of the slot for the digit at `node`. All the slots of a context are in one 4 KiB
    /// page, so that only the first can miss the TLB.
    #[inline(always)]
    fn at(self, node: Node) -> (usize, u8) {
        (self.index as usize ^ node.index() << 1 & 0x7E, self.check ^ node.index() as u8)
    }
}

/// A working copy of a slot.
#[derive(Clone, Copy)]
pub struct Slot<S> {
    counters: S,
    /// The run state and the last digit.
    run: usize,
    pub home: usize,
}

impl<S: Shorts> Slot<S> {
    #[inline(always)]
    pub fn run_state(&self) -> usize {
        self.run / 16
    }

    /// The signs on the path of the last digit seen here. In a new slot that is digit 0.
    #[inline(always)]
    pub fn last(&self) -> S {
        digit::signs(self.run % 16)
    }

    /// The logit of each counter, as a fraction of the surest. For the centred probability x it is
    /// (x + x^9) / 2, which has the shape of the true curve and takes four multiplications.
    /// Lane 0 is no node, and never has an error, so what comes out there has no effect.
    #[inline(always)]
    pub fn stretch(&self) -> S {
        let square = self.counters.times(self.counters);
        let fourth = square.times(square);
        self.counters.times(fourth.times(fourth.shifted::<1>()).plus(S::splat(1 << 14)))
    }
}

/// Two-way associative, with both ways in one cache line. A new context takes the place of the one
/// with the lower run state, which has usually seen less.
#[derive(Clone)]
pub struct Slots {
    table: Table<Row>,
    /// How far a counter moves at each count, as a fraction of 128.
    rates: [u8; 16],
}

impl Slots {
    pub const fn bytes(bits: u8) -> u64 {
        Table::<Row>::bytes(bits)
    }

    /// A table of 2^`bits` slots.
    pub fn new(bits: u8) -> Result<Self, OutOfMemory> {
        Ok(Self { table: Table::new(bits)?, rates: [0; 16] })
    }

    /// From now on, a counter that has seen n bits moves 1 / (n + `prior`) of the way to the next,
    /// but at least 1 / `memory`. At the highest count it moves just that.
    pub fn set_rates(&mut self, prior: f32, memory: f32) {
        self.rates = std::array::from_fn(|count| {
            let span =
                if count == COUNT as usize { memory } else { memory.min(count as f32 + prior) };
            ((128.0 / span + 0.5) as u8).min(127)
        });
    }

    #[inline(always)]
    pub fn prefetch(&self, key: Key, node: Node) {
        self.table.prefetch(key.at(node).0);
    }

    /// Finds or starts a context's slot. There is no branch, so several cache misses overlap.
    #[inline(always)]
    pub fn take<S: Shorts>(&self, key: Key, node: Node) -> Slot<S> {
        let (first, check) = key.at(node);
        let [own, other] = [first, first ^ 1].map(|home| self.table[home][0] as u16);
        // Lower is better.
        let rank = |head: u16| select_unpredictable(head as u8 == check, 0, u32::from(head));
        let home = (first ^ usize::from(rank(other) < rank(own))) & self.table.mask();
        let row = &self.table[home];
        let row = select_unpredictable(row[0] as u8 == check, row, &[0; 16]);
        Slot { counters: S::load(row), run: usize::from(row[0] as u16 >> 8), home }
    }

    /// Moves the four counters on the path of `digit` towards it, and stores the slot.
    #[inline(always)]
    pub fn learn<S: Shorts>(&mut self, slot: &Slot<S>, key: Key, node: Node, digit: usize) {
        let (signs, old) = (digit::signs::<S>(digit), slot.counters);
        let ones = signs.signed(signs);
        // x += (sign - x) * rate, rounded to leave the count alone. Off the path the rate is 0.
        let rates = old.look_up(&self.rates).signed(ones);
        let change = rates.signed(signs).plus(S::splat(8)).minus(old.times(rates));
        let moved = old.and(S::splat(!COUNT)).plus(change).at_least(S::splat(i16::MIN + 16));
        let counts = old.and(S::splat(COUNT)).plus(ones).at_most(S::splat(COUNT));

        let row = &mut self.table[slot.home];
        moved.and(S::splat(!COUNT)).plus(counts).store(row);
        row[0] = i16::from_be_bytes([NEXT_RUN[digit % 16][slot.run % 256], key.at(node).1]);
    }

    /// Announces that these slots are about to learn.
    pub fn will_change<const N: usize>(&mut self, homes: [usize; N]) {
        self.table.will_change(homes);
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.table.checkpoint(step);
    }
}
