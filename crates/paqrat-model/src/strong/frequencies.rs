//! The hash table of frequencies: one cache line for each context and nibble.
//!
//! A bit history remembers a few dozen bits at most. A frequency averages up to a few hundred, so
//! it comes nearer the truth where the data is steady, as in a column of measurements.
//!
//! Some contexts keep a *correction* in the same form: a logit that is trained on the final error,
//! and so holds only what no other input has said.

use super::recipe::FrequencyTuning;
use crate::frozen::parts::lanes::{Lanes, WIDTH};
use crate::frozen::parts::slots::Key;
use crate::frozen::parts::table::{Checkpoint, OutOfMemory, Table};

/// No frequency comes nearer than this to 0 or 1.
const MARGIN: f32 = 1.0 / 8192.0;

/// The logits that the fraction of a correction spans.
const SPAN: f32 = 16.0;

/// An error above this is a surprise.
const SURPRISE: f32 = 0.1;

/// A check, then an entry for each of the 15 nodes in a nibble's binary tree. The whole part of an
/// entry counts the bits seen, and its fraction is the share of ones among them.
type Slot = [f32; 16];

#[derive(Clone)]
pub struct Frequencies(Table<Slot>);

/// The values of eight entries.
#[derive(Clone, Copy)]
pub struct Reading<L> {
    count: L,
    fraction: L,
}

impl<L: Lanes> Reading<L> {
    #[inline(always)]
    pub fn of(entries: L) -> Self {
        let count = entries.with_pattern().pattern();
        Self { count, fraction: entries - count }
    }

    /// Two mixer inputs a frequency: its logit, and the same scaled by how much it has seen.
    #[inline(always)]
    pub fn inputs(self) -> [L; 2] {
        let logit = (self.fraction - L::splat(0.5)).stretch();
        let trust = self.count / (self.count + L::splat(1.5));
        [logit, logit * trust * trust * L::splat(0.7)]
    }

    /// The frequencies with `bit` averaged in.
    #[inline(always)]
    pub fn after(self, bit: bool, tuning: &FrequencyTuning) -> L {
        let step = (L::of_bit(bit) - self.fraction) / (self.count + L::splat(1.5));
        self.moved(step, 1.0, tuning)
    }

    /// As [`Self::inputs`], for corrections.
    #[inline(always)]
    pub fn correction_inputs(self, tuning: &FrequencyTuning) -> [L; 2] {
        let logit = (self.fraction - L::splat(0.5)) * L::splat(SPAN * tuning.correction_gain);
        [logit, logit * self.count / (self.count + L::splat(8.0))]
    }

    /// The corrections, after the final prediction was out by `error`. Only a surprise counts.
    #[inline(always)]
    pub fn corrected(self, error: L, tuning: &FrequencyTuning) -> L {
        let slowing = L::splat(1.0) + self.count * L::splat(tuning.correction_slowing);
        let learnt = error * L::splat(tuning.correction_rate / SPAN) / slowing;
        let size = error.first().abs();
        let forgotten = (self.fraction - L::splat(0.5)) * L::splat(tuning.correction_decay * size);
        self.moved(learnt - forgotten, f32::from(size > SURPRISE), tuning)
    }

    #[inline(always)]
    fn moved(self, step: L, counted: f32, tuning: &FrequencyTuning) -> L {
        let fraction =
            (self.fraction + step).at_least(L::splat(MARGIN)).at_most(L::splat(1.0 - MARGIN));
        (self.count + L::splat(counted)).at_most(L::splat(tuning.memory)) + fraction
    }
}

impl Frequencies {
    pub const fn bytes(bits: u8) -> u64 {
        Table::<Slot>::bytes(bits)
    }

    /// A table of 2^`bits` slots.
    pub fn new(bits: u8) -> Result<Self, OutOfMemory> {
        Table::new(bits).map(Self)
    }

    /// The key of a byte's second nibble.
    #[inline(always)]
    pub fn after_nibble(key: Key, nibble: u8) -> Key {
        Key(key.0.wrapping_add((u64::from(nibble) + 1) * (1 << 32 | 1 << 16)))
    }

    #[inline(always)]
    pub fn prefetch(&self, key: Key) {
        self.0.prefetch((key.0 >> 32) as usize);
    }

    /// The index of each context's slot. A new context takes over whatever is in its place.
    #[inline(always)]
    pub fn take<const D: usize>(&mut self, keys: &[Key; D]) -> [usize; D] {
        let homes = keys.map(|key| (key.0 >> 32) as usize);
        self.0.will_change(homes);
        for (key, home) in keys.iter().zip(homes) {
            let check = f32::from((key.0 >> 16) as u16) + 1.0;
            let slot = &mut self.0[home];
            *slot = *std::hint::select_unpredictable(slot[0] == check, &*slot, &[0.5; 16]);
            slot[0] = check;
        }
        homes
    }

    #[inline(always)]
    pub fn read<L: Lanes>(&self, homes: &[usize], node: usize) -> Reading<L> {
        Reading::of(L::load(std::array::from_fn(|lane| self.0[homes[lane]][node % 16])))
    }

    #[inline(always)]
    pub fn write(&mut self, homes: &[usize], node: usize, entries: [f32; WIDTH]) {
        for lane in 0..WIDTH {
            self.0[homes[lane]][node % 16] = entries[lane];
        }
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.0.checkpoint(step);
    }
}
