//! The half of a mixing model that works a bit at a time: histories, counters, mixer and APMs.
#![allow(clippy::needless_range_loop, reason = "fixed ranges over parallel arrays unroll best")]

use std::array::from_fn;

use super::Design;
use super::hashes::{APMS, ContextHashes};
use super::recipe::{Recipe, Selector, Sizes};
use super::state_maps::{self, StateMaps};
use crate::frozen::coder::BitCoder;
use crate::frozen::parts::apm::{Apm, Refined};
use crate::frozen::parts::bit_history::BitHistory;
use crate::frozen::parts::counters::{self, Counters, Reading};
use crate::frozen::parts::lanes::{Kernel, Lanes, WIDTH};
use crate::frozen::parts::mixer::Mixer;
use crate::frozen::parts::slots::Slots;
use crate::frozen::parts::table::{Checkpoint, OutOfMemory};

/// The last input is replaced by a constant, which gives each set of weights a bias.
const BESIDE_BIAS: [f32; WIDTH] = [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0];

/// How far the coding of a byte has come.
struct PartialByte {
    /// The bits so far, after a leading 1.
    bits: usize,
    /// How many they are.
    passed: usize,
    /// A 1 for each match that agrees with them.
    agreeing: usize,
}

/// Predicts from `N` contexts with histories, `K` matches and `D` contexts with counters. Each
/// fills one lane of `V` vectors, which are mixed with `M` sets of weights. `D` is 0 or a vector.
#[derive(Clone)]
pub struct BitPredictor<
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
    state_maps: StateMaps<N, K>,
    /// How fast each lane's state map adapts.
    rates: [[f32; WIDTH]; V],
    /// The counters of the `D` contexts: 16 for each context and nibble.
    counters: Counters,
    counter_memory: f32,
    centred_gain: f32,
    bias: [f32; WIDTH],
    mixer: X::Mixer,
    apms: Apm,
    apm_share: f32,
    apm_rate: f32,
}

impl<const N: usize, const D: usize, const K: usize, const V: usize, const M: usize, X>
    BitPredictor<N, D, K, V, M, X>
where
    X: Design<V, M>,
{
    fn apm_bits(sizes: Sizes) -> u8 {
        if X::APMS == 0 { 0 } else { (sizes.slots - 2).min(18) }
    }

    pub fn bytes(sizes: Sizes) -> u64 {
        Slots::bytes(sizes.slots)
            + StateMaps::<N, K>::BYTES
            + Counters::bytes(sizes.counters)
            + X::Mixer::bytes(sizes.sets)
            + Apm::bytes(Self::apm_bits(sizes))
    }

    pub fn new(recipe: &Recipe, sizes: Sizes, mixer: X::Mixer) -> Result<Self, OutOfMemory> {
        const { assert!(N + K + D == V * WIDTH && (D == 0 || D == WIDTH) && X::APMS <= APMS) };
        Ok(Self {
            slots: Slots::new(sizes.slots)?,
            state_maps: StateMaps::new()?,
            rates: from_fn(|vector| {
                from_fn(|lane| {
                    if vector * WIDTH + lane < N { recipe.history_rate } else { recipe.match_rate }
                })
            }),
            counters: Counters::new(sizes.counters)?,
            counter_memory: recipe.counter_memory,
            centred_gain: recipe.centred_gain,
            bias: BESIDE_BIAS.map(|other| (1.0 - other) * recipe.bias),
            mixer,
            apms: Apm::new(Self::apm_bits(sizes))?,
            apm_share: recipe.sse.share,
            apm_rate: recipe.sse.rate,
        })
    }

    /// Gets ready for a family of kinds.
    pub fn prepare(&mut self, family: usize) {
        self.state_maps.prepare(family, self.centred_gain);
    }

    /// Starts to fetch what the first nibble needs.
    #[inline(always)]
    pub fn prefetch(&self, hashes: &ContextHashes<N, D, K, M>) {
        hashes.keys.iter().for_each(|&key| self.slots.prefetch(key));
        self.prefetch_counters(hashes, 0);
        hashes.apms[..X::APMS].iter().for_each(|context| self.apms.prefetch(context + 1));
    }

    /// Starts to fetch what the second nibble needs, if the byte is `byte`.
    #[inline(always)]
    pub fn prefetch_second(&self, hashes: &ContextHashes<N, D, K, M>, byte: u8) {
        hashes.keys.iter().for_each(|&key| self.slots.prefetch(key.after_nibble(byte >> 4)));
        self.prefetch_counters(hashes, 16 | usize::from(byte >> 4));
    }

    #[inline(always)]
    fn prefetch_counters(&self, hashes: &ContextHashes<N, D, K, M>, bits: usize) {
        for context in hashes.counters {
            self.counters.prefetch((context + bits) * 16);
            self.counters.prefetch((context + bits) * 16 + 8);
        }
    }

    /// The sets of weights for the next bit. `found` contexts had a slot for this nibble.
    #[inline(always)]
    fn sets(
        hashes: &ContextHashes<N, D, K, M>,
        PartialByte { bits, passed, agreeing }: PartialByte,
        histories: &[BitHistory; N],
        found: usize,
    ) -> [usize; M] {
        let note_seen = |seen, &history| seen * 2 + usize::from(history != BitHistory::EMPTY);
        let mut sets = hashes.sets;
        for set in 0..M {
            sets[set] += match X::SELECTORS[set] {
                Selector::Byte => 0,
                Selector::Place => passed,
                Selector::Bits => bits,
                Selector::Matches => (agreeing * 8 + hashes.strength) * 8 + passed,
                Selector::Seen => histories[..6].iter().fold(passed % 2, note_seen),
                Selector::SeenCount => found * 2 + passed / 4,
            };
        }
        sets
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.slots.checkpoint(step);
        self.state_maps.checkpoint(step);
        self.counters.checkpoint(step);
        self.mixer.checkpoint(step);
        self.apms.checkpoint(step);
    }
}

/// Codes one byte, high bit first, and returns it.
///
/// Each bit takes the same five steps. Every context looks up the bits that followed it before. A
/// state map turns each such history into a probability. The mixer adds up their logits, with weights
/// that it has learnt. The coder spends -log2 of the result on the bit that comes. Then every part
/// moves towards that bit, in the same way in the encoder and in the decoder.
impl<C, const N: usize, const D: usize, const K: usize, const V: usize, const M: usize, X>
    Kernel<(&mut C, &ContextHashes<N, D, K, M>, u8)> for BitPredictor<N, D, K, V, M, X>
where
    C: BitCoder,
    X: Design<V, M>,
{
    type Output = u8;

    #[inline(always)]
    fn run<L: Lanes>(
        &mut self,
        (coder, hashes, byte): (&mut C, &ContextHashes<N, D, K, M>, u8),
    ) -> u8 {
        let mut state_maps = self.state_maps.of(hashes.family);
        let mapped_vectors = (N + K) / WIDTH;

        // `bits` holds the byte's bits so far after a leading 1, and `node` does so for the nibble.
        let mut bits = 1;
        let mut keys = hashes.keys;
        let mut blocks = hashes.counters.map(|context| context * 16);
        let mut agrees = [1; K];
        for first in [0, 4] {
            // One slot holds a context's histories for a whole nibble: two cache misses a byte.
            let mut nibble = self.slots.take(&keys);
            let mut node = 1;
            for passed in first..first + 4 {
                if !C::KNOWS_INPUT && passed == 3 {
                    // Three bits settle which cache lines the second nibble needs.
                    let nearly = node as u8 * 2 % 16;
                    keys.iter().for_each(|key| self.slots.prefetch(key.after_nibble(nearly)));
                }

                // 1. Look up. A context gives its bit history. A match gives a hint: 1 if it expects
                // a 0, 2 if it expects a 1, and 0 once a bit of this byte has proved it wrong.
                let (mut hints, mut agreeing) = ([0; K], 0);
                for found in 0..K {
                    hints[found] = agrees[found] << (hashes.expected[found] >> (7 - passed) & 1);
                    agreeing = agreeing * 2 + agrees[found];
                }
                let histories: [_; N] = from_fn(|context| *nibble.at(context, node));
                let place = |lane: usize| match lane.checked_sub(N) {
                    None => state_maps::of_history(lane, histories[lane]),
                    Some(at) => {
                        state_maps::of_match::<N>(at, hints[at], hashes.match_states[at], passed)
                    }
                };

                // 2. Predict. State maps say what has followed such histories and hints. Each gives
                // two inputs: its logit, and its centred probability if the evidence is one-sided.
                let mut centred = [L::splat(0.0); V];
                let mut inputs = [[L::splat(0.0); 2]; V];
                for vector in 0..mapped_vectors {
                    let mut pairs = [[0.0; 2]; WIDTH];
                    for lane in 0..WIDTH {
                        pairs[lane] = state_maps.get(place(vector * WIDTH + lane));
                    }
                    let (learnt, gain) = L::unzip(pairs);
                    (centred[vector], inputs[vector]) = (learnt, [learnt.stretch(), learnt * gain]);
                }
                let (mut counters, mut reading) = ([0; WIDTH], Reading::blank());
                if D > 0 {
                    counters = from_fn(|context| blocks[context] + node);
                    reading = self.counters.read(&counters);
                    inputs[V - 1] = reading.inputs(self.centred_gain);
                }
                inputs[V - 1][1] = inputs[V - 1][1] * L::load(BESIDE_BIAS) + L::load(self.bias);

                // 3. Mix, with the weights that the selectors choose. Then the APMs, if there are
                // any, correct the result by how such results have turned out in small contexts.
                let sets = Self::sets(
                    hashes,
                    PartialByte { bits, passed, agreeing },
                    &histories,
                    nibble.found,
                );
                let mixed = self.mixer.mix(&inputs, &sets);
                let mut one = mixed.one;
                let mut refined = [Refined::default(); APMS];
                for map in 0..X::APMS {
                    refined[map] = self.apms.refine(mixed.logit, hashes.apms[map] + bits);
                    one = one + (L::splat(refined[map].one) - mixed.one) * L::splat(self.apm_share);
                }

                // 4. Code the bit.
                let bit = coder.code(one.probability(), byte >> (7 - passed) & 1 == 1);

                // 5. Update. Probabilities move towards the bit, and histories take it in. The
                // weights take a step of gradient descent on its cost.
                if state_maps.is_journaling() {
                    (0..N + K).for_each(|lane| state_maps.will_change(place(lane)));
                }
                for vector in 0..mapped_vectors {
                    let step = (counters::target::<L>(bit) - centred[vector])
                        * L::load(self.rates[vector]);
                    let moved = (centred[vector] + step).store();
                    for lane in 0..WIDTH {
                        state_maps.set(place(vector * WIDTH + lane), moved[lane]);
                    }
                }
                if D > 0 {
                    self.counters.learn(&counters, reading, L::splat(self.counter_memory), bit);
                }
                for context in 0..N {
                    *nibble.at(context, node) = histories[context].after(bit);
                }
                self.mixer.learn(&inputs, &sets, mixed, bit);
                for map in 0..X::APMS {
                    self.apms.learn(refined[map], self.apm_rate, bit);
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
