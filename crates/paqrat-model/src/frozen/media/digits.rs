//! Codes a number a binary digit at a time, from predictions of its value and from exact contexts.
//!
//! The predictions know what is near. Counters in hashed contexts know what has happened before:
//! palettes, unused levels, repeats. Unlike those of a search, the decisions are the same whatever
//! was predicted, so the counters can learn them.

use super::residuals::{Distributions, KINDS, Predictions};
use crate::frozen::coder::BitCoder;
use crate::frozen::parts::counters::Counters;
use crate::frozen::parts::fold;
use crate::frozen::parts::lanes::{Lanes, WIDTH, probability};
use crate::frozen::parts::mixer::{Learning, Mixer, SummingMixer};
use crate::frozen::parts::table::OutOfMemory;

/// What is known about a number before it is coded.
pub struct Evidence<L> {
    pub predictions: Predictions<L>,
    /// Hashes of exact contexts.
    pub contexts: [u64; WIDTH - 1],
    /// A value that it may well have exactly.
    pub candidate: u32,
    /// How far `candidate` is to be trusted, below [`CONFIDENCE_LEVELS`].
    pub confidence: usize,
    /// Below [`KINDS`].
    pub kind: usize,
}

pub const CONFIDENCE_LEVELS: usize = 16;
/// The candidate's next digit is 0 or 1, or it has been ruled out.
const HINTS: usize = 3 * CONFIDENCE_LEVELS;
const MAX_DIGITS: usize = 16;
/// Classes of a digit's value against the best prediction's spread, an octave each.
const GRAINS: usize = 16;
/// The counters of one context for one nibble.
const SLOT: usize = 16;
const COUNTER_LIMIT: f32 = 60.0;
const CENTRED_GAIN: f32 = 3.5;
const CLIP: f32 = 1.5;

const LEARNING: Learning = Learning {
    first_weight: 0.08,
    rate: 0.001,
    early_rate: 0.0012,
    early_span: 20000.0,
    least_error: 0.002,
};
const MIXER_BITS: u8 = (KINDS * (MAX_DIGITS + GRAINS + HINTS)).next_power_of_two().ilog2() as u8;
const SETS: usize = 3;

pub struct DigitCoder {
    counters: Counters,
    mixer: SummingMixer<2>,
}

impl DigitCoder {
    pub fn bytes(bits: u8) -> u64 {
        Counters::bytes(bits) + <SummingMixer<2> as Mixer<2, SETS>>::bytes(MIXER_BITS)
    }

    /// A coder with 2^`bits` counters.
    pub fn new(bits: u8) -> Result<Self, OutOfMemory> {
        Ok(Self { counters: Counters::new(bits)?, mixer: SummingMixer::new(MIXER_BITS, LEARNING)? })
    }

    /// Codes `value`, which has at most [`MAX_DIGITS`] `digits`, and returns it.
    #[inline(always)]
    pub fn code<L: Lanes, C: BitCoder>(
        &mut self,
        coder: &mut C,
        evidence: &Evidence<L>,
        digits: u32,
        value: u32,
    ) -> u32 {
        let octave = evidence.predictions.half_octaves() >> 1;
        let mut distributions = Distributions::new(evidence.predictions);
        let mut slots = [0; WIDTH];
        // The digits so far, behind a 1: all of them, and those of this nibble.
        let (mut known, mut node) = (1, 1);
        for digit in (0..digits).rev() {
            if digit % 4 == 3 || known == 1 {
                node = 1;
                for (lane, context) in evidence.contexts.into_iter().enumerate() {
                    let hash = fold(context, u64::from(known) << 3 | lane as u64);
                    slots[lane] = (hash >> 36) as usize * SLOT;
                }
            }
            let threshold = ((known << 1 | 1) << digit) - (1 << digits);
            let logits = distributions.split(threshold);
            let expected = (evidence.candidate | 1 << digits) >> digit;
            let hint = if expected >> 1 == known { 1 + (expected & 1) as usize } else { 0 };
            let hint = hint * CONFIDENCE_LEVELS + evidence.confidence;
            let place = evidence.kind * MAX_DIGITS + digit as usize;
            let mut indices = [0; WIDTH];
            for lane in 0..WIDTH - 1 {
                indices[lane] = slots[lane] + node;
            }
            indices[WIDTH - 1] = (place * HINTS + hint) * SLOT;
            let reading = self.counters.read::<L>(&indices);

            let inputs = [[logits, logits.within(CLIP)], reading.inputs(CENTRED_GAIN)];
            let grain = (digit as i32 - octave + 4).clamp(0, GRAINS as i32 - 1) as usize;
            let sets = [digit as usize, MAX_DIGITS + grain, MAX_DIGITS + GRAINS + hint]
                .map(|set| set * KINDS + evidence.kind);
            let mixed = self.mixer.mix(&inputs, &sets);
            let bit = coder.code(probability(mixed.one.first()), value >> digit & 1 == 1);
            self.mixer.learn(&inputs, &sets, mixed, bit);
            self.counters.learn(&indices, reading, L::splat(COUNTER_LIMIT), bit);

            distributions.narrow(bit);
            known = known << 1 | u32::from(bit);
            node = node << 1 | usize::from(bit);
        }
        known - (1 << digits)
    }
}
