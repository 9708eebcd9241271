//! A long normalised least-mean-squares filter, which finds pitch and echo.

use crate::frozen::parts::lanes::{Lanes, WIDTH};

const TAPS: usize = 256;
/// The share of each error that the weights correct.
const RATE: f32 = 0.1;

/// The last `N` values, newest first, in one slice.
#[derive(Clone)]
pub struct History<const N: usize> {
    twice: [[f32; N]; 2],
    newest: usize,
}

impl<const N: usize> History<N> {
    pub fn new() -> Self {
        Self { twice: [[0.0; N]; 2], newest: 0 }
    }

    #[inline(always)]
    pub fn values(&self) -> &[f32] {
        &self.twice.as_flattened()[self.newest % N..][..N]
    }

    #[inline(always)]
    pub fn push(&mut self, value: f32) {
        self.newest = (self.newest + N - 1) % N;
        self.twice[0][self.newest] = value;
        self.twice[1][self.newest] = value;
    }
}

#[derive(Clone)]
pub struct Filter {
    weights: [[f32; WIDTH]; TAPS / WIDTH],
    inputs: History<TAPS>,
    /// About the sum of the squares of the inputs, and never zero.
    energy: f32,
}

impl Filter {
    pub fn new() -> Self {
        Self { weights: [[0.0; WIDTH]; _], inputs: History::new(), energy: 1.0 }
    }

    #[inline(always)]
    pub fn predict<L: Lanes>(&self) -> f32 {
        let mut sums = [L::splat(0.0); 2];
        let inputs = self.inputs.values().as_chunks().0;
        for (index, (&weights, &inputs)) in self.weights.iter().zip(inputs).enumerate() {
            sums[index % 2] = sums[index % 2] + L::load(weights) * L::load(inputs);
        }
        (sums[0] + sums[1]).total().first()
    }

    /// Learns that the next value is `target`, which the prediction fell short of by `error`.
    #[inline(always)]
    pub fn learn<L: Lanes>(&mut self, target: f32, error: f32) {
        self.energy = self.energy * (1.0 - 1.0 / TAPS as f32) + target * target + 0.01;
        let step = L::splat(RATE * error / self.energy);
        for (weights, &inputs) in self.weights.iter_mut().zip(self.inputs.values().as_chunks().0) {
            *weights = (L::load(*weights) + L::load(inputs) * step).store();
        }
        self.inputs.push(target);
    }
}
