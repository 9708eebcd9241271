//! The half of a mixing model that works a bit at a time: histories, counters, mixer and maps.
#![allow(clippy::needless_range_loop, reason = "fixed ranges over parallel arrays unroll best")]

use std::array::from_fn;

use super::Design;
use super::meanings::{self, Meanings};
use super::outlook::{MAPS, Outlook};
use super::recipe::{Recipe, Sizes, Within};
use crate::coder::BitCoder;
use crate::parts::bit_history::BitHistory;
use crate::parts::counters::{self, Counters, Reading};
use crate::parts::lanes::{Kernel, Lanes, WIDTH};
use crate::parts::mixer::Mixer;
use crate::parts::probability_map::{ProbabilityMap, Refined};
use crate::parts::slots::Slots;
use crate::parts::table::{OutOfMemory, Rehearsal};

/// The last input gives way to a constant, so that each set of weights can lean by itself.
const BESIDE_BIAS: [f32; WIDTH] = [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0];

/// How far the coding of a byte has come.
struct Progress {
    /// The bits so far, under a leading 1.
    bits: usize,
    /// How many they are.
    passed: usize,
    /// A 1 for each match that agrees with them.
    agreeing: usize,
}

/// Predicts from `N` contexts with histories, `K` matches and `D` contexts with counters. Each
/// fills one lane of `V` vectors, which are mixed with `M` sets of weights. `D` is 0 or a vector.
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
    meanings: Meanings<N, K>,
    /// How fast each lane's meanings adapt.
    rates: [[f32; WIDTH]; V],
    /// The counters of the `D` contexts: 16 for each context and nibble.
    counters: Counters,
    counter_memory: f32,
    lean_gain: f32,
    bias: [f32; WIDTH],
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
    fn map_bits(sizes: Sizes) -> u8 {
        if X::MAPS == 0 { 0 } else { (sizes.slots - 2).min(18) }
    }

    pub fn bytes(sizes: Sizes) -> u64 {
        Slots::bytes(sizes.slots)
            + Meanings::<N, K>::BYTES
            + Counters::bytes(sizes.counters)
            + X::Mixer::bytes(sizes.sets)
            + ProbabilityMap::bytes(Self::map_bits(sizes))
    }

    pub fn new(recipe: &Recipe, sizes: Sizes, mixer: X::Mixer) -> Result<Self, OutOfMemory> {
        const { assert!(N + K + D == V * WIDTH && (D == 0 || D == WIDTH) && X::MAPS <= MAPS) };
        Ok(Self {
            slots: Slots::new(sizes.slots)?,
            meanings: Meanings::new()?,
            rates: from_fn(|vector| {
                from_fn(|lane| {
                    if vector * WIDTH + lane < N { recipe.history_rate } else { recipe.match_rate }
                })
            }),
            counters: Counters::new(sizes.counters)?,
            counter_memory: recipe.counter_memory,
            lean_gain: recipe.lean_gain,
            bias: BESIDE_BIAS.map(|other| (1.0 - other) * recipe.bias),
            mixer,
            maps: ProbabilityMap::new(Self::map_bits(sizes))?,
            map_share: recipe.refining.share,
            map_rate: recipe.refining.rate,
        })
    }

    /// Gets ready for a family of kinds.
    pub fn prepare(&mut self, family: usize) {
        self.meanings.prepare(family, self.lean_gain);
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

    /// The sets of weights for the next bit. `found` contexts had a slot for this nibble.
    #[inline(always)]
    fn sets(
        outlook: &Outlook<N, D, K, M>,
        Progress { bits, passed, agreeing }: Progress,
        histories: &[BitHistory; N],
        found: usize,
    ) -> [usize; M] {
        let note_seen = |seen, &history| seen * 2 + usize::from(history != BitHistory::EMPTY);
        let mut sets = outlook.sets;
        for set in 0..M {
            sets[set] += match X::WITHIN[set] {
                Within::Byte => 0,
                Within::Place => passed,
                Within::Bits => bits,
                Within::Matches => (agreeing * 8 + outlook.strength) * 8 + passed,
                Within::Seen => histories[..6].iter().fold(passed % 2, note_seen),
                Within::SeenCount => found * 2 + passed / 4,
            };
        }
        sets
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
        let mut meanings = self.meanings.of(outlook.family);
        let meaning_vectors = (N + K) / WIDTH;

        // The bits so far under a leading 1: of the byte, and (`node`) of the nibble.
        let mut bits = 1;
        let mut keys = outlook.keys;
        let mut blocks = outlook.counters.map(|context| context * 16);
        let mut agrees = [1; K];
        for first in [0, 4] {
            let mut nibble = self.slots.take(&keys);
            let mut node = 1;
            for passed in first..first + 4 {
                if !C::KNOWS_INPUT && passed == 3 {
                    let nearly = node as u8 * 2 % 16;
                    keys.iter().for_each(|key| self.slots.prefetch(key.after_nibble(nearly)));
                }
                // A match hints at a 0 with 1 and at a 1 with 2, until a bit has proved it wrong.
                let (mut hints, mut agreeing) = ([0; K], 0);
                for found in 0..K {
                    hints[found] = agrees[found] << (outlook.expected[found] >> (7 - passed) & 1);
                    agreeing = agreeing * 2 + agrees[found];
                }
                let histories: [_; N] = from_fn(|context| *nibble.at(context, node));
                let place = |lane: usize| match lane.checked_sub(N) {
                    None => meanings::of_history(lane, histories[lane]),
                    Some(at) => meanings::of_match::<N>(at, hints[at], outlook.grades[at], passed),
                };

                let mut leans = [L::splat(0.0); V];
                let mut inputs = [[L::splat(0.0); 2]; V];
                for vector in 0..meaning_vectors {
                    let mut pairs = [[0.0; 2]; WIDTH];
                    for lane in 0..WIDTH {
                        pairs[lane] = meanings.get(place(vector * WIDTH + lane));
                    }
                    let (lean, gain) = L::unzip(pairs);
                    (leans[vector], inputs[vector]) = (lean, [lean.stretch(), lean * gain]);
                }
                let (mut counters, mut reading) = ([0; WIDTH], Reading::blank());
                if D > 0 {
                    counters = from_fn(|context| blocks[context] + node);
                    reading = self.counters.read(&counters);
                    inputs[V - 1] = reading.inputs(self.lean_gain);
                }

                inputs[V - 1][1] = inputs[V - 1][1] * L::load(BESIDE_BIAS) + L::load(self.bias);

                let sets = Self::sets(
                    outlook,
                    Progress { bits, passed, agreeing },
                    &histories,
                    nibble.found,
                );
                let mixed = self.mixer.mix(&inputs, &sets);
                let mut one = mixed.one;
                let mut refined = [Refined::default(); MAPS];
                for map in 0..X::MAPS {
                    refined[map] = self.maps.refine(mixed.logit, outlook.maps[map] + bits);
                    one = one + (L::splat(refined[map].one) - mixed.one) * L::splat(self.map_share);
                }

                let bit = coder.code(one.probability(), byte >> (7 - passed) & 1 == 1);

                if meanings.is_rehearsing() {
                    (0..N + K).for_each(|lane| meanings.will_change(place(lane)));
                }
                for vector in 0..meaning_vectors {
                    let step =
                        (counters::target::<L>(bit) - leans[vector]) * L::load(self.rates[vector]);
                    let leans = (leans[vector] + step).store();
                    for lane in 0..WIDTH {
                        meanings.set(place(vector * WIDTH + lane), leans[lane]);
                    }
                }
                if D > 0 {
                    self.counters.learn(&counters, reading, L::splat(self.counter_memory), bit);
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
