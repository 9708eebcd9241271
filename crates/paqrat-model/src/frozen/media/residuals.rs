//! Residual distributions: eight bell curves over a number, each centred on a prediction of it.
//!
//! Their masses on either side of a threshold give logits that need no learning.

use crate::frozen::parts::lanes::Lanes;

/// Numbers of different kinds, such as channels, are mixed with different weights.
pub const KINDS: usize = 8;

/// Eight predictions of a number, the best first, and about how far each is usually out.
#[derive(Clone, Copy)]
pub struct Predictions<L> {
    pub centres: L,
    /// Above zero.
    pub spreads: L,
}

impl<L: Lanes> Predictions<L> {
    /// About twice the base-2 logarithm of the best prediction's spread, rounded down.
    #[inline(always)]
    pub fn half_octaves(self) -> i32 {
        (self.spreads.first().to_bits() >> 22) as i32 - 2 * 127
    }

    /// How far each is from `value`.
    #[inline(always)]
    pub fn errors(self, value: f32) -> L {
        (L::splat(value) - self.centres).at_least(self.centres - L::splat(value))
    }
}

/// The distributions, cut down to the range that the number is known to lie in.
pub struct Distributions<L> {
    centres: L,
    scales: L,
    /// The masses below the low end, the threshold and the high end.
    masses: [L; 3],
}

impl<L: Lanes> Distributions<L> {
    #[inline(always)]
    pub fn new(predictions: Predictions<L>) -> Self {
        // The value n stands for everything from n - 1/2 to n + 1/2.
        let centres = predictions.centres + L::splat(0.5);
        let masses = [L::splat(0.0), L::splat(0.0), L::splat(1.0)];
        Self { centres, scales: L::splat(1.0) / predictions.spreads, masses }
    }

    /// The logits that the number is `threshold` or more.
    ///
    /// The cumulative curve is like the logistic near its centre, but its tails fall as a fourth
    /// power, as prediction errors do.
    #[inline(always)]
    pub fn split(&mut self, threshold: u32) -> L {
        let (zero, one) = (L::splat(0.0), L::splat(1.0));
        let distance =
            ((L::splat(threshold as i32 as f32) - self.centres) * self.scales).within(1e4);
        let (up, down) = (one + distance.at_least(zero), one - distance.at_most(zero));
        let (up, down) = (up * up, down * down);
        let (up, down) = (up * up, down * down);
        self.masses[1] = up / (up + down);

        let [low, middle, high] = self.masses;
        let floor = L::splat(1e-6);
        let (below, above) = ((middle - low).at_least(floor), (high - middle).at_least(floor));
        // As in `Lanes::stretch`, a float's bit pattern serves as its logarithm.
        (above.pattern() - below.pattern()) * L::splat(1.0 / (1 << 23) as f32)
    }

    /// Keeps the side of the last threshold that the number is on.
    #[inline(always)]
    pub fn narrow(&mut self, is_above: bool) {
        self.masses[if is_above { 0 } else { 2 }] = self.masses[1];
    }
}
