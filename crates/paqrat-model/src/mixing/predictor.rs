//! The half of a mixing model that works a bit at a time: histories, counters, mixer and maps.
#![allow(clippy::needless_range_loop, reason = "fixed ranges over parallel arrays unroll best")]

use std::array::from_fn;
use std::hint::select_unpredictable;

use super::Design;
use super::outlook::{MAPS, Outlook};
use super::recipe::{Recipe, Sizes, Within};
use crate::coder::BitCoder;
use crate::kind::Kind;
use crate::parts::bit_history::BitHistory;
use crate::parts::counters::{Counter, Reading, counter};
use crate::parts::lanes::{Kernel, Lanes, WIDTH};
use crate::parts::mixer::Mixer;
use crate::parts::probability_map::{ProbabilityMap, Refined};
use crate::parts::slots::Slots;
use crate::parts::table::{OutOfMemory, Rehearsal, Table};

/// A match hints at nothing once it has disagreed with a bit of the byte; else at a 0 or a 1.
const HINTS: usize = 3;

/// Counters for each hint in a lane: 256, and an odd number of cache lines in all, so that the
/// lanes' favourite states do not compete for one cache set.
const STATES: usize = 280;

/// The counters that say what each state of one history or match foretells.
type Meanings = [[Counter; STATES]; HINTS];

/// Predicts from `N` contexts with histories, `K` matches and `D` contexts with counters. Each
/// fills one lane of `V` vectors, which are mixed with `M` sets of weights.
#[derive(Clone)]
pub struct Predictor<
    const N: usize,
    const D: usize,
    const K: usize,
    const V: usize,
    const M: usize,
    X,
> where
    X: Design<V, M>,
{
    slots: Slots,
    /// [`Meanings`] for each lane, for each family of kinds.
    meanings: Table<Counter>,
    /// Which families' meanings have been given their first guesses.
    ready: [bool; Kind::FAMILIES],
    /// The counters of the `D` contexts: 16 for each context and nibble.
    counters: Table<Counter>,
    memories: [[f32; WIDTH]; V],
    lean_gain: f32,
    mixer: X::Mixer,
    maps: ProbabilityMap,
    map_share: f32,
    map_rate: f32,
}

impl<const N: usize, const D: usize, const K: usize, const V: usize, const M: usize, X>
    Predictor<N, D, K, V, M, X>
where
    X: Design<V, M>,
{
    const FAMILY: usize = (N + K) * HINTS * STATES;
    const MEANING_BITS: u8 = (Kind::FAMILIES * Self::FAMILY).next_power_of_two().ilog2() as u8;

    fn map_bits(sizes: Sizes) -> u8 {
        if X::MAPS == 0 { 0 } else { (sizes.slots - 2).min(18) }
    }

    pub fn bytes(sizes: Sizes) -> u64 {
        Slots::bytes(sizes.slots)
            + Table::<Counter>::bytes(Self::MEANING_BITS)
            + Table::<Counter>::bytes(sizes.counters)
            + X::Mixer::bytes(sizes.sets)
            + ProbabilityMap::bytes(Self::map_bits(sizes))
    }

    pub fn new(recipe: &Recipe, sizes: Sizes, mixer: X::Mixer) -> Result<Self, OutOfMemory> {
        const { assert!(N + K + D == V * WIDTH && X::MAPS <= MAPS) };
        let mut memories = [[recipe.counter_memory; WIDTH]; V];
        memories.as_flattened_mut()[..N + K].fill(recipe.history_memory);
        Ok(Self {
            slots: Slots::new(sizes.slots)?,
            meanings: Table::new(Self::MEANING_BITS)?,
            ready: [false; Kind::FAMILIES],
            counters: Table::new(sizes.counters)?,
            memories,
            lean_gain: recipe.lean_gain,
            mixer,
            maps: ProbabilityMap::new(Self::map_bits(sizes))?,
            map_share: recipe.refining.share,
            map_rate: recipe.refining.rate,
        })
    }

    /// Gives a family's histories their first meanings, when the family first comes.
    pub fn prepare(&mut self, family: usize, guess_weight: f32) {
        if !std::mem::replace(&mut self.ready[family], true) {
            let own = &mut self.meanings.entries_mut()[family * Self::FAMILY..];
            for states in own.chunks_mut(STATES).take(N * HINTS) {
                for history in BitHistory::all() {
                    states[history.index()] = counter(history.guess(), guess_weight);
                }
            }
        }
    }

    /// Starts to fetch what the first nibble needs.
    #[inline(always)]
    pub fn prefetch(&self, outlook: &Outlook<N, D, K, M>) {
        outlook.keys.iter().for_each(|&key| self.slots.prefetch(key));
        self.prefetch_counters(outlook, 0);
        outlook.maps[..X::MAPS].iter().for_each(|context| self.maps.prefetch(context + 1));
    }

    /// Starts to fetch what the second nibble needs, if the byte is `byte`.
    #[inline(always)]
    pub fn prefetch_second(&self, outlook: &Outlook<N, D, K, M>, byte: u8) {
        outlook.keys.iter().for_each(|&key| self.slots.prefetch(key.after_nibble(byte >> 4)));
        self.prefetch_counters(outlook, 16 | usize::from(byte >> 4));
    }

    #[inline(always)]
    fn prefetch_counters(&self, outlook: &Outlook<N, D, K, M>, bits: usize) {
        for context in outlook.counters {
            self.counters.prefetch((context + bits) * 16);
            self.counters.prefetch((context + bits) * 16 + 8);
        }
    }

    pub fn rehearse(&mut self, step: Rehearsal) {
        self.slots.rehearse(step);
        self.meanings.rehearse(step);
        self.counters.rehearse(step);
        self.mixer.rehearse(step);
        self.maps.rehearse(step);
    }
}

/// Codes one byte, high bit first, and returns it.
impl<C, const N: usize, const D: usize, const K: usize, const V: usize, const M: usize, X>
    Kernel<(&mut C, &Outlook<N, D, K, M>, u8)> for Predictor<N, D, K, V, M, X>
where
    C: BitCoder,
    X: Design<V, M>,
{
    type Output = u8;

    #[inline(always)]
    fn run<L: Lanes>(&mut self, (coder, outlook, byte): (&mut C, &Outlook<N, D, K, M>, u8)) -> u8 {
        let (meanings, journal) = self.meanings.open();
        let first_meaning = outlook.family * Self::FAMILY;
        let meanings = &mut meanings[first_meaning..][..Self::FAMILY];
        let meanings: &mut [Meanings] = meanings.as_chunks_mut().0.as_chunks_mut().0;

        // The bits so far under a leading 1: of the byte, and (`node`) of the nibble.
        let mut bits = 1;
        let mut keys = outlook.keys;
        let mut blocks = outlook.counters.map(|context| context * 16);
        let mut agrees = [1; K];
        for first in [0, 4] {
            let mut nibble = self.slots.take(&keys);
            let mut node = 1;
            for passed in first..first + 4 {
                // Each lane's counter is found by a hint and a state. The best match that still
                // agrees hints for the histories.
                let (mut hints, mut lead_hint, mut agreeing) = ([0; K], 0, 0);
                for found in (0..K).rev() {
                    hints[found] =
                        (agrees[found] & 1) << (outlook.expected[found] >> (7 - passed) & 1);
                    lead_hint = select_unpredictable(agrees[found] == 1, hints[found], lead_hint);
                    agreeing = agreeing * 2 + agrees[found];
                }
                let histories: [_; N] = from_fn(|context| *nibble.at(context, node));
                let place = |lane: usize| match lane.checked_sub(N) {
                    None => (lead_hint, histories[lane].index()),
                    Some(at) => (hints[at], usize::from(outlook.grades[at]) + passed / 2 % 4),
                };

                let mut counters = [[[0.0; 2]; WIDTH]; V];
                let mut readings = [Reading::<L>::blank(); V];
                let mut inputs = [[L::splat(0.0); 2]; V];
                for lane in 0..N + K {
                    let (hint, state) = place(lane);
                    counters[lane / WIDTH][lane % WIDTH] = meanings[lane][hint][state];
                }
                for lane in N + K..V * WIDTH {
                    counters[lane / WIDTH][lane % WIDTH] =
                        self.counters[blocks[lane - N - K] + node];
                }
                for vector in 0..V {
                    readings[vector] = Reading::of(counters[vector]);
                    inputs[vector] = readings[vector].inputs(self.lean_gain);
                }

                let mut sets = outlook.sets;
                for set in 0..M {
                    sets[set] += match X::WITHIN[set] {
                        Within::Byte => 0,
                        Within::Place => passed,
                        Within::Bits => bits,
                        Within::Matches => (agreeing * 8 + outlook.strength) * 8 + passed,
                        Within::Seen => (histories[..6].iter())
                            .fold(0, |seen, &one| seen * 2 + usize::from(one != BitHistory::EMPTY)),
                        Within::SeenCount => nibble.found * 2 + first / 4,
                    };
                }
                let mixed = self.mixer.mix(&inputs, &sets);
                let mut one = mixed.one;
                let mut refined = [Refined::default(); MAPS];
                for map in 0..X::MAPS {
                    refined[map] = self.maps.refine(mixed.logit, outlook.maps[map] + bits);
                    one = one + (L::splat(refined[map].one) - mixed.one) * L::splat(self.map_share);
                }

                let bit = coder.code(one.probability(), byte >> (7 - passed) & 1 == 1);

                if journal.is_open() {
                    for lane in 0..N + K {
                        let (hint, state) = place(lane);
                        let index = first_meaning + (lane * HINTS + hint) * STATES + state;
                        journal.note(|| [(index, meanings[lane][hint][state])]);
                    }
                    self.counters.will_change(blocks.map(|block| block + node));
                }
                for vector in 0..V {
                    counters[vector] = readings[vector].after(L::load(self.memories[vector]), bit);
                }
                for lane in 0..N + K {
                    let (hint, state) = place(lane);
                    meanings[lane][hint][state] = counters[lane / WIDTH][lane % WIDTH];
                }
                for lane in N + K..V * WIDTH {
                    self.counters[blocks[lane - N - K] + node] =
                        counters[lane / WIDTH][lane % WIDTH];
                }
                for context in 0..N {
                    *nibble.at(context, node) = histories[context].after(bit);
                }
                self.mixer.learn(&inputs, &sets, mixed, bit);
                for map in 0..X::MAPS {
                    self.maps.learn(refined[map], self.map_rate, bit);
                }
                for found in 0..K {
                    agrees[found] = hints[found] >> usize::from(bit) & 1;
                }
                (bits, node) = (bits * 2 + usize::from(bit), node * 2 + usize::from(bit));
            }
            self.slots.put_back(&nibble);
            if first == 0 {
                keys = keys.map(|key| key.after_nibble(node as u8 & 15));
                blocks = blocks.map(|block| block + node * 16);
            }
        }
        bits as u8
    }
}
