//! The half of the model that works a bit at a time: histories, guesses, frequencies, mixer, APMs.
#![allow(clippy::needless_range_loop, reason = "fixed ranges over parallel arrays unroll best")]

use std::array::from_fn;
use std::marker::PhantomData;

use super::class::Class;
use super::frequencies::{Frequencies, Reading};
use super::hashes::ContextHashes;
use super::mixer::Mixer;
use super::recipe::{Recipe, Selector, Sizes};
use super::state_maps::StateMaps;
use super::{Design, MOST_APMS, MOST_SETS};
use crate::frozen::coder::BitCoder;
use crate::frozen::parts::apm::{Apm, Refined};
use crate::frozen::parts::bit_history::BitHistory;
use crate::frozen::parts::counters::target;
use crate::frozen::parts::lanes::{Kernel, Lanes, WIDTH};
use crate::frozen::parts::slots::Slots;
use crate::frozen::parts::table::{Checkpoint, OutOfMemory, Restorable, Table};

const RECORD_BITS: u8 = 16;

/// The last input is replaced by a constant, which gives each set of weights a bias.
const BESIDE_BIAS: [f32; WIDTH] = [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0];
const BIAS: [f32; WIDTH] = [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 3.0];

/// No trained input grows beyond this.
const INPUT_LIMIT: f32 = 8.0;

/// Predicts from `N` contexts with histories, `G` guesses and `D` contexts with frequencies. Each
/// fills one lane of `V` vectors.
#[derive(Clone)]
pub struct BitPredictor<const N: usize, const G: usize, const D: usize, const V: usize, X> {
    slots: Slots,
    /// For each guess and context, a 1 for each time that it was right, the latest lowest.
    records: Table<u8>,
    state_maps: StateMaps<N, G>,
    /// The bytes that have been coded in each family.
    ages: Restorable<[f32; Class::FAMILIES]>,
    frequencies: Frequencies,
    mixer: Mixer<V>,
    apms: Apm,
    recipe: &'static Recipe,
    design: PhantomData<X>,
}

impl<const N: usize, const G: usize, const D: usize, const V: usize, X: Design>
    BitPredictor<N, G, D, V, X>
{
    /// How many vectors come from state maps.
    const MAPPED: usize = (N + G) / WIDTH;

    pub fn bytes(sizes: Sizes) -> u64 {
        Slots::bytes(sizes.slots)
            + Table::<u8>::bytes(RECORD_BITS)
            + StateMaps::<N, G>::BYTES
            + Frequencies::bytes(sizes.frequencies)
            + Mixer::<V>::bytes(sizes.sets)
            + Apm::bytes(sizes.apms)
    }

    pub fn new(recipe: &'static Recipe, sizes: Sizes) -> Result<Self, OutOfMemory> {
        const { assert!(N + G + D == V * WIDTH && D.is_multiple_of(WIDTH)) };
        Ok(Self {
            slots: Slots::new(sizes.slots)?,
            records: Table::new(RECORD_BITS)?,
            state_maps: StateMaps::new()?,
            ages: Restorable::default(),
            frequencies: Frequencies::new(sizes.frequencies)?,
            mixer: Mixer::new(recipe.mixer, sizes.sets)?,
            apms: Apm::new(sizes.apms)?,
            recipe,
            design: PhantomData,
        })
    }

    /// Gets ready for a family of classes.
    pub fn prepare(&mut self, family: usize) {
        self.state_maps.prepare(family, X::MATCHES, self.recipe.maps.first_gain);
    }

    /// Starts to fetch what the first nibble needs.
    #[inline(always)]
    pub fn prefetch(&self, hashes: &ContextHashes<N, G, D>) {
        hashes.histories.iter().for_each(|&key| self.slots.prefetch(key));
        hashes.frequencies.iter().for_each(|&key| self.frequencies.prefetch(key));
        hashes.apms[..X::APMS].iter().for_each(|curve| self.apms.prefetch(curve + 1));
    }

    /// Starts to fetch what the second nibble needs, if the first is `nibble`.
    #[inline(always)]
    pub fn prefetch_second(&self, hashes: &ContextHashes<N, G, D>, nibble: u8) {
        hashes.histories.iter().for_each(|key| self.slots.prefetch(key.after_nibble(nibble)));
        for &key in &hashes.frequencies {
            self.frequencies.prefetch(Frequencies::after_nibble(key, nibble));
        }
    }

    /// The sets of weights for the next bit. `found` contexts had a slot for this nibble.
    #[inline(always)]
    fn sets(
        hashes: &ContextHashes<N, G, D>,
        (bits, passed): (usize, usize),
        (histories, found): (&[BitHistory; N], usize),
        hints: &[usize; G],
    ) -> [usize; MOST_SETS] {
        let note_seen = |seen: usize, &history: &BitHistory| {
            seen * 2 + usize::from(history != BitHistory::EMPTY)
        };
        let note_agrees = |agreeing, &hint| agreeing * 2 + usize::from(hint != 0);
        let mut sets = [0; MOST_SETS];
        for (set, selector) in X::SELECTORS.iter().enumerate() {
            sets[set] = hashes.sets[set]
                + match selector {
                    Selector::Byte => 0,
                    Selector::Certainty => histories[..4].iter().fold(0, |all, &history| {
                        note_seen(all, &history) * 2 + usize::from(history.is_deterministic())
                    }),
                    Selector::Place => passed,
                    Selector::Bits => bits,
                    Selector::Matches => {
                        hints[..X::MATCHES].iter().fold(hashes.strength, note_agrees) * 8 + passed
                    }
                    Selector::Seen => histories[..6].iter().fold(passed % 2, note_seen),
                    Selector::SeenCount => found * 2 + passed / 4,
                    Selector::Guesses => hints[G - 3..].iter().fold(0, |all, hint| all * 3 + hint),
                };
        }
        sets
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.slots.checkpoint(step);
        self.records.checkpoint(step);
        self.state_maps.checkpoint(step);
        self.ages.checkpoint(step);
        self.frequencies.checkpoint(step);
        self.mixer.checkpoint(step);
        self.apms.checkpoint(step);
    }
}

/// Codes one byte, high bit first, and returns it.
impl<C: BitCoder, const N: usize, const G: usize, const D: usize, const V: usize, X: Design>
    Kernel<(&mut C, &ContextHashes<N, G, D>, u8)> for BitPredictor<N, G, D, V, X>
{
    type Output = u8;

    #[inline(always)]
    fn run<L: Lanes>(
        &mut self,
        (coder, hashes, byte): (&mut C, &ContextHashes<N, G, D>, u8),
    ) -> u8 {
        let Recipe { maps: map_tuning, frequencies: tuning, apm_share, apm_rate, .. } =
            *self.recipe;
        let least_error = self.recipe.mixer.learning.least_error;
        let (maps, journal) = self.state_maps.of(hashes.family);
        let age = &mut self.ages[hashes.family];
        *age += 1.0;
        let youth = map_tuning.early_span / (map_tuning.early_span + *age);
        let map_rate = L::splat(map_tuning.rate + map_tuning.early_rate * youth);
        let states: [u8; G] = from_fn(|guess| {
            let standing = hashes.standings[guess];
            if guess < X::MATCHES { standing as u8 } else { self.records[standing.into()] }
        });

        // `bits` holds the byte's bits so far after a leading 1, and `node` does so for the nibble.
        let mut bits = 1;
        let (mut history_keys, mut frequency_keys) = (hashes.histories, hashes.frequencies);
        let mut agrees = [1; G];
        for first in [0, 4] {
            let mut nibble = self.slots.take(&history_keys);
            let homes = self.frequencies.take(&frequency_keys);
            let mut node = 1;
            for passed in first..first + 4 {
                if !C::KNOWS_INPUT && passed == 3 {
                    // Three bits settle which cache lines the second nibble's histories are in.
                    let nearly = node as u8 * 2 % 16;
                    history_keys
                        .iter()
                        .for_each(|key| self.slots.prefetch(key.after_nibble(nearly)));
                }

                // 1. Look up. A context gives its bit history. A guess gives a hint: 1 if it expects
                // a 0, 2 if it expects a 1, and 0 once a bit of this byte has proved it wrong.
                let hints: [usize; G] =
                    from_fn(|at| agrees[at] << (hashes.expected[at] >> (7 - passed) & 1));
                let histories: [_; N] = from_fn(|context| *nibble.at(context, node));
                let place = |lane: usize| match lane.checked_sub(N) {
                    None => StateMaps::<N, G>::of_history(lane, histories[lane]),
                    Some(at) => StateMaps::<N, G>::of_guess(at, hints[at], states[at], passed),
                };

                // 2. Predict. Each state map and each frequency gives two inputs.
                let mut entries = [(L::splat(0.0), L::splat(0.0)); V];
                let mut readings = [Reading::of(L::splat(0.0)); V];
                let mut inputs = [[L::splat(0.0); 2]; V];
                for vector in 0..Self::MAPPED {
                    let mut pairs = [[0.0; 2]; WIDTH];
                    for lane in 0..WIDTH {
                        pairs[lane] = maps[place(vector * WIDTH + lane)];
                    }
                    entries[vector] = L::unzip(pairs);
                    inputs[vector] = [entries[vector].0.stretch(), entries[vector].1];
                }
                for vector in Self::MAPPED..V {
                    readings[vector] =
                        self.frequencies.read(&homes[(vector - Self::MAPPED) * WIDTH..], node);
                    inputs[vector] = if vector < V - X::CORRECTING {
                        readings[vector].inputs()
                    } else {
                        readings[vector].correction_inputs(&tuning)
                    };
                }
                inputs[V - 1][1] = inputs[V - 1][1] * L::load(BESIDE_BIAS) + L::load(BIAS);

                // 3. Mix, with the weights that the selectors choose. Then the APMs, if there are
                // any, correct the result by how such results have turned out in small contexts.
                let sets = Self::sets(hashes, (bits, passed), (&histories, nibble.found), &hints);
                let mixture = self.mixer.mix::<L, X>(&inputs, &sets);
                let mixed = mixture.result;
                let mut one = mixed.one;
                let mut refined = [Refined::default(); MOST_APMS];
                for apm in 0..X::APMS {
                    refined[apm] = self.apms.refine(mixed.logit, hashes.apms[apm] + bits);
                    one = one + (L::splat(refined[apm].one) - mixed.one) * L::splat(apm_share);
                }

                // 4. Code the bit.
                let bit = coder.code(one.probability(), byte >> (7 - passed) & 1 == 1);

                // 5. Update. A bit that was all but certain teaches the maps and weights nothing.
                let error = L::of_bit(bit) - mixed.one;
                if error.first().abs() >= least_error {
                    if journal.is_open() {
                        let start = StateMaps::<N, G>::start(hashes.family);
                        (0..N + G)
                            .map(place)
                            .for_each(|at| journal.note(|| [(start + at, maps[at])]));
                    }
                    for vector in 0..Self::MAPPED {
                        let (centred, trained) = entries[vector];
                        let centred = centred + (target::<L>(bit) - centred) * map_rate;
                        let slope = mixture.weights[vector] + L::splat(map_tuning.weight_offset);
                        let trained = trained + error * L::splat(map_tuning.input_rate) * slope;
                        let pairs = centred.zip(trained.within(INPUT_LIMIT));
                        for lane in 0..WIDTH {
                            maps[place(vector * WIDTH + lane)] = pairs[lane];
                        }
                    }
                    self.mixer.learn::<L, X>(&inputs, &sets, &mixture, bit);
                }
                for vector in Self::MAPPED..V {
                    let entries = if vector < V - X::CORRECTING {
                        readings[vector].after(bit, &tuning)
                    } else {
                        readings[vector].corrected(error, &tuning)
                    };
                    self.frequencies.write(
                        &homes[(vector - Self::MAPPED) * WIDTH..],
                        node,
                        entries.store(),
                    );
                }
                for context in 0..N {
                    *nibble.at(context, node) = histories[context].after(bit);
                }
                for apm in 0..X::APMS {
                    self.apms.learn(refined[apm], apm_rate, bit);
                }
                agrees = hints.map(|hint| hint >> usize::from(bit) & 1);
                (bits, node) = (bits * 2 + usize::from(bit), node * 2 + usize::from(bit));
            }
            self.slots.put_back(&nibble);
            if first == 0 {
                history_keys = history_keys.map(|key| key.after_nibble(node as u8 & 15));
                frequency_keys =
                    frequency_keys.map(|key| Frequencies::after_nibble(key, node as u8 & 15));
            }
        }
        for guess in X::MATCHES..G {
            self.records
                .set(hashes.standings[guess].into(), states[guess] << 1 | agrees[guess] as u8);
        }
        bits as u8
    }
}
