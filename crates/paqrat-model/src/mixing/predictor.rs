//! The half of a mixing model that works a bit at a time: histories, counters, mixer and maps.

#![allow(clippy::needless_range_loop, reason = "fixed ranges over parallel arrays unroll best")]

use super::outlook::{MAPS, Outlook};
use super::recipe::{Recipe, Sizes, Within};
use crate::coder::BitCoder;
use crate::kind::Kind;
use crate::parts::bit_history::BitHistory;
use crate::parts::counters::{Counters, Reading};
use crate::parts::lanes::{Lanes, WIDTH, probability};
use crate::parts::mixer::Mixer;
use crate::parts::probability_map::ProbabilityMap;
use crate::parts::slots::{Nibble, Slots};
use crate::parts::table::{OutOfMemory, Rehearsal};

/// Counters set aside for a history's or a match's lane, for each family of kinds.
const LANE: usize = 1024;

/// Predicts from `N` contexts with histories, `K` matches and `D` contexts with counters. Each
/// fills one lane of `V` vectors, and `X` mixes them with `M` sets of weights.
#[derive(Clone)]
pub struct Predictor<
    const N: usize,
    const D: usize,
    const K: usize,
    const V: usize,
    const M: usize,
    X,
> {
    slots: Slots,
    /// The lower half serves the histories and matches, the upper half the `D` contexts.
    counters: Counters,
    half: usize,
    memories: [[f32; WIDTH]; V],
    lean_gain: f32,
    mixer: X,
    maps: ProbabilityMap,
    map_count: usize,
    map_share: f32,
    map_rate: f32,
    /// Which families' counters have been given their first guesses.
    ready: [bool; Kind::FAMILIES],
}

impl<const N: usize, const D: usize, const K: usize, const V: usize, const M: usize, X>
    Predictor<N, D, K, V, M, X>
where
    X: Mixer<V, M>,
{
    fn counter_bits(sizes: Sizes) -> u8 {
        let lanes = (Kind::FAMILIES * (N + K) * LANE).next_power_of_two();
        sizes.counters.max(lanes.ilog2() as u8 + 1)
    }

    fn map_bits(recipe: &Recipe, sizes: Sizes) -> u8 {
        if recipe.refining.contexts.is_empty() { 0 } else { (sizes.slots - 2).min(18) }
    }

    pub fn bytes(recipe: &Recipe, sizes: Sizes) -> u64 {
        Slots::bytes(sizes.slots)
            + Counters::bytes(Self::counter_bits(sizes))
            + X::bytes(sizes.sets)
            + ProbabilityMap::bytes(Self::map_bits(recipe, sizes))
    }

    pub fn new(recipe: &Recipe, sizes: Sizes, mixer: X) -> Result<Self, OutOfMemory> {
        const { assert!(N + K + D == V * WIDTH) };
        let mut memories = [[recipe.counter_memory; WIDTH]; V];
        memories.as_flattened_mut()[..N + K].fill(recipe.history_memory);
        Ok(Self {
            slots: Slots::new(sizes.slots)?,
            counters: Counters::new(Self::counter_bits(sizes))?,
            half: 1 << (Self::counter_bits(sizes) - 1),
            memories,
            lean_gain: recipe.lean_gain,
            mixer,
            maps: ProbabilityMap::new(Self::map_bits(recipe, sizes))?,
            map_count: recipe.refining.contexts.len(),
            map_share: recipe.refining.share,
            map_rate: recipe.refining.rate,
            ready: [false; Kind::FAMILIES],
        })
    }

    /// Gives a family's counters their first guesses, when the family first comes.
    pub fn prepare(&mut self, family: usize, guess_weight: f32) {
        if std::mem::replace(&mut self.ready[family], true) {
            return;
        }
        for history in BitHistory::all() {
            for context in 0..N {
                for hint in 0..3 {
                    let index = (family * (N + K) + context) * LANE + hint * 256 + history.index();
                    self.counters.preset(index, history.guess(), guess_weight);
                }
            }
        }
    }

    /// Where the 16 counters of a context's nibble start. `nibble` is 0, or 16 and the first one.
    #[inline(always)]
    fn counter_block(&self, context: usize, nibble: usize) -> usize {
        self.half | ((context + nibble) * 16) & (self.half - 1)
    }

    /// Starts to fetch what the first nibble needs.
    #[inline(always)]
    pub fn prefetch(&self, outlook: &Outlook<N, D, K, M>) {
        outlook.keys.iter().for_each(|&key| self.slots.prefetch(key));
        for context in outlook.counters {
            self.counters.prefetch(self.counter_block(context, 0));
            self.counters.prefetch(self.counter_block(context, 0) + 8);
        }
    }

    /// Starts to fetch what the second nibble needs, if the byte is `byte`.
    #[inline(always)]
    pub fn prefetch_second(&self, outlook: &Outlook<N, D, K, M>, byte: u8) {
        outlook.keys.iter().for_each(|&key| self.slots.prefetch(key.after_nibble(byte >> 4)));
        for context in outlook.counters {
            let block = self.counter_block(context, 16 | usize::from(byte >> 4));
            self.counters.prefetch(block);
            self.counters.prefetch(block + 8);
        }
    }

    /// Codes one byte, high bit first, and returns it.
    #[inline(always)]
    pub fn code<L: Lanes, C: BitCoder>(
        &mut self,
        coder: &mut C,
        outlook: &Outlook<N, D, K, M>,
        family: usize,
        within: &[Within; M],
        byte: u8,
    ) -> u8 {
        // The bits so far, under a leading 1.
        let mut bits = 1;
        let (mut keys, mut first_nibble) = (outlook.keys, 0);
        loop {
            let mut nibble = self.slots.take(&keys);
            let blocks = outlook.counters.map(|context| self.counter_block(context, first_nibble));
            let mut node = 1;
            while node < 16 {
                let place = Place { family, within, blocks: &blocks, bits, node };
                let bit = byte << bits.ilog2() >= 0x80;
                let bit = self.code_bit::<L, C>(coder, outlook, &mut nibble, place, bit);
                (bits, node) = (bits * 2 + usize::from(bit), node * 2 + usize::from(bit));
            }
            self.slots.put_back(&nibble);
            if bits >= 256 {
                return bits as u8;
            }
            first_nibble = bits;
            keys = keys.map(|key| key.after_nibble(bits as u8 & 15));
        }
    }

    #[inline(always)]
    fn code_bit<L: Lanes, C: BitCoder>(
        &mut self,
        coder: &mut C,
        outlook: &Outlook<N, D, K, M>,
        nibble: &mut Nibble<N>,
        Place { family, within, blocks, bits, node }: Place<D, M>,
        bit: bool,
    ) -> bool {
        let passed = bits.ilog2() as usize;
        let first_lane = family * (N + K) * LANE;
        let mut indices = [[0; WIDTH]; V];
        let lanes = indices.as_flattened_mut();

        // A match hints at 1 or 2, for a 0 or a 1, for as long as it agrees with the bits so far.
        let (mut agreeing, mut lead_hint) = (0, 0);
        for found in (0..K).rev() {
            let expected = outlook.expected[found] >> (7 - passed);
            let agrees = usize::from(expected >> 1 == bits);
            let hint = agrees << (expected & 1);
            let state = (outlook.grades[found] * 8 + hint * 2 + passed / 7) * agrees;
            lanes[N + found] = first_lane + (N + found) * LANE + state;
            agreeing = agreeing * 2 + agrees;
            lead_hint = std::hint::select_unpredictable(agrees == 1, hint, lead_hint);
        }
        let (mut seen, mut seen_count) = (0, 0);
        for context in 0..N {
            let history = *nibble.at(context, node);
            lanes[context] = first_lane + context * LANE + lead_hint * 256 + history.index();
            let is_seen = usize::from(history != BitHistory::EMPTY);
            seen_count += is_seen;
            seen |= if context < 6 { is_seen << context } else { 0 };
        }
        for context in 0..D {
            lanes[N + K + context] = blocks[context] + node;
        }

        let known = [0, passed, bits, agreeing * 8 + outlook.strength, seen, seen_count];
        let mut sets = outlook.sets;
        for (set, &within) in sets.iter_mut().zip(within) {
            *set += known[within as usize];
        }

        let mut readings = [Reading::<L>::blank(); V];
        let mut inputs = [[L::splat(0.0); 2]; V];
        for vector in 0..V {
            readings[vector] = self.counters.read(&indices[vector]);
            inputs[vector] = readings[vector].inputs(self.lean_gain);
        }
        let mixed = self.mixer.mix(&inputs, &sets);
        let mut one = mixed.one.first();
        let mut refined = [None; MAPS];
        for map in 0..self.map_count.min(MAPS) {
            let result = self.maps.refine(mixed.logit, outlook.maps[map] + bits);
            one += (result.one - mixed.one.first()) * self.map_share;
            refined[map] = Some(result);
        }

        let bit = coder.code(probability(one), bit);

        for context in 0..N {
            let history = nibble.at(context, node);
            *history = history.after(bit);
        }
        for vector in 0..V {
            let memory = L::load(self.memories[vector]);
            self.counters.learn(&indices[vector], readings[vector], memory, bit);
        }
        self.mixer.learn(&inputs, &sets, mixed, bit);
        for result in refined.into_iter().flatten() {
            self.maps.learn(result, self.map_rate, bit);
        }
        bit
    }

    pub fn rehearse(&mut self, step: Rehearsal) {
        self.slots.rehearse(step);
        self.counters.rehearse(step);
        self.mixer.rehearse(step);
        self.maps.rehearse(step);
    }
}

/// Where in a byte a bit is, and what stays the same throughout its nibble.
struct Place<'a, const D: usize, const M: usize> {
    family: usize,
    within: &'a [Within; M],
    blocks: &'a [usize; D],
    /// The byte's bits so far, under a leading 1.
    bits: usize,
    /// The nibble's bits so far, under a leading 1.
    node: usize,
}
