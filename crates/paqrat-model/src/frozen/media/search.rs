//! Codes a number by searching for it outwards from the best prediction.
//!
//! The first decision says which side it is on. Ever longer strides then overtake it, and halving
//! pins it down. That takes about as many decisions as the number has bits of surprise.

use super::residuals::{Distributions, KINDS, Predictions};
use crate::frozen::coder::{BitCoder, Probability};
use crate::frozen::parts::lanes::{Lanes, probability};
use crate::frozen::parts::mixer::{Learning, Mixer, SummingMixer};
use crate::frozen::parts::table::OutOfMemory;

/// Paths through the search that have weights of their own. Deeper ones share the last.
const PATHS: usize = 32;
/// Classes of the best prediction's spread, half an octave each, from a quarter up.
const BREADTHS: usize = 15;
/// The first stride, in spreads.
const FIRST_STRIDE: f32 = 1.5;
/// Within a range of this many spreads, all values are taken to be equally likely.
const FLAT: f32 = 0.3;
const CLIP: f32 = 1.8;
const LEARNING: Learning = Learning {
    first_weight: 0.13,
    rate: 0.0007,
    early_rate: 0.003,
    early_span: 20000.0,
    least_error: 0.0,
};
const MIXER_BITS: u8 = ((1 + BREADTHS) * KINDS * PATHS).next_power_of_two().ilog2() as u8;
const SETS: usize = 2;

pub struct SearchCoder {
    mixer: SummingMixer<1>,
}

impl SearchCoder {
    pub fn bytes() -> u64 {
        <SummingMixer<1> as Mixer<1, SETS>>::bytes(MIXER_BITS)
    }

    pub fn new() -> Result<Self, OutOfMemory> {
        Ok(Self { mixer: SummingMixer::new(MIXER_BITS, LEARNING)? })
    }

    /// Codes `value`, which has at most 24 `digits`, and returns it. `kind` is below [`KINDS`].
    #[inline(always)]
    pub fn code<L: Lanes, C: BitCoder>(
        &mut self,
        coder: &mut C,
        predictions: Predictions<L>,
        kind: usize,
        digits: u32,
        value: u32,
    ) -> u32 {
        let (mut low, mut high) = (0, 1 << digits);
        let spread = predictions.spreads.first();
        let mut threshold =
            (predictions.centres.first() + 1.0).max(1.0).min((high - 1) as f32) as u32;
        let mut stride = (spread * FIRST_STRIDE + 0.5).min(high as f32).max(1.0) as u32;
        let flat = (spread * FLAT).min(high as f32).max(1.0) as u32;
        let breadth = (predictions.half_octaves() + 4).clamp(0, BREADTHS as i32 - 1) as usize;
        let mut distributions = Distributions::new(predictions);
        // `path` holds whether each decision after the first led away from the centre.
        let (mut side, mut path) = (None, 1);
        loop {
            let logits = distributions.split(threshold);
            // Mirrored, so that both sides share their weights.
            let outwards = side.unwrap_or(true);
            let logits = logits * L::splat([-1.0, 1.0][usize::from(outwards)]);
            // The clipped logits let the mixer bend each curve. One gives way to a bias.
            let bias = L::load([1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]);
            let inputs = [[logits, logits.within(CLIP) * (L::splat(1.0) - bias) + bias]];
            let sets = [0, 1 + breadth].map(|class| (class * KINDS + kind) * PATHS + path);
            let mixed = self.mixer.mix(&inputs, &sets);
            let bit = coder.code(probability(mixed.one.first()), (value >= threshold) == outwards);
            self.mixer.learn(&inputs, &sets, mixed, bit);

            let is_above = bit == outwards;
            distributions.narrow(is_above);
            (low, high) = if is_above { (threshold, high) } else { (low, threshold) };
            if high - low <= flat {
                break;
            }
            path = if side.is_none() { 2 } else { (path << 1 | usize::from(bit)).min(PATHS - 1) };
            let step = stride.min((high - low) / 2);
            threshold = if *side.get_or_insert(is_above) { low + step } else { high - step };
            stride = (stride + stride / 2 + u32::from(path >= 8)).min(1 << digits);
        }
        while high - low > 1 {
            let middle = low.midpoint(high);
            let one =
                Probability::new(((high - middle) as f32 / (high - low) as f32 * 65536.0) as u32);
            (low, high) =
                if coder.code(one, value >= middle) { (middle, high) } else { (low, middle) };
        }
        low
    }
}
