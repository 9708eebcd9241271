//! One layer of weights: how it is applied, and how it learns.
//!
//! The weights are kept as floats, which take small steps well. All products are formed from copies
//! rounded to 16 bits, which are twice as quick and fit the first-level cache. The multiplier takes
//! numbers in pairs, so number `i` of a vector shares a [`Pair`] with number `i + HALF`.

use crate::frozen::photo::kernel::{Pair, Simd};
use crate::frozen::photo::vector::{Vector, rounded};

/// How many examples are gathered before the weights move.
pub const BATCH: usize = 128;

// What 1.0 is in 16 bits. Larger numbers saturate.
pub const WEIGHT_ONE: f32 = 4096.0;
const INPUT_ONE: f32 = 1024.0;
const ERROR_ONE: f32 = 1024.0;

#[inline(always)]
fn pair(low: f32, high: f32, one: f32) -> Pair {
    rounded(low * one) & 0xffff | rounded(high * one) << 16
}

#[inline(always)]
fn pairs<const N: usize, const HALF: usize>(vector: &Vector<N>, one: f32) -> [Pair; HALF] {
    const { assert!(N == 2 * HALF) };
    let mut pairs = [0; HALF];
    for i in 0..HALF {
        pairs[i] = pair(vector[i], vector[i + HALF], one);
    }
    pairs
}

#[inline(always)]
fn scaled<const N: usize>(sums: [i32; N], one: f32) -> Vector<N> {
    Vector::from_fn(|i| sums[i] as f32 * (1.0 / one))
}

/// The weights from `IN` units to `OUT` others. The other two numbers are their halves.
#[repr(C, align(64))]
pub struct Layer<const IN: usize, const OUT: usize, const HALF_IN: usize, const HALF_OUT: usize> {
    rounded: [[Pair; OUT]; HALF_IN],
    /// The same, transposed.
    reversed: [[Pair; IN]; HALF_OUT],
    /// A row for each input.
    pub weights: [Vector<OUT>; IN],
    /// The recent mean of each weight's squared gradient.
    squares: [Vector<OUT>; IN],
    /// The batch so far, two examples to a row.
    inputs: [[Pair; IN]; BATCH / 2],
    errors: [[Pair; OUT]; BATCH / 2],
}

impl<const IN: usize, const OUT: usize, const HALF_IN: usize, const HALF_OUT: usize>
    Layer<IN, OUT, HALF_IN, HALF_OUT>
{
    pub fn new(mut weight: impl FnMut() -> f32) -> Box<Self> {
        let mut layer = Box::new(Self {
            rounded: [[0; _]; _],
            reversed: [[0; _]; _],
            weights: [Vector::ZERO; _],
            squares: [Vector::ZERO; _],
            inputs: [[0; _]; _],
            errors: [[0; _]; _],
        });
        layer.weights.iter_mut().flat_map(|row| &mut row.0).for_each(|it| *it = weight());
        layer.round();
        layer.transpose();
        layer
    }

    #[inline(always)]
    pub fn forward(&self, simd: Simd, inputs: &Vector<IN>) -> Vector<OUT> {
        let inputs: [_; HALF_IN] = pairs(inputs, INPUT_ONE);
        scaled(simd.product(&self.rounded, |i| inputs[i]), WEIGHT_ONE * INPUT_ONE)
    }

    /// The errors of the rectified units `inputs`, given those of the outputs.
    #[inline(always)]
    pub fn backward(&self, simd: Simd, inputs: &Vector<IN>, errors: &Vector<OUT>) -> Vector<IN> {
        let errors: [_; HALF_OUT] = pairs(errors, ERROR_ONE);
        let sums = scaled(simd.product(&self.reversed, |i| errors[i]), WEIGHT_ONE * ERROR_ONE);
        Vector::from_fn(|i| if inputs[i] > 0.0 { sums[i] } else { 0.0 })
    }

    /// Keeps an example as number `slot` of the batch.
    #[inline(always)]
    pub fn remember(&mut self, slot: usize, inputs: &Vector<IN>, errors: &Vector<OUT>) {
        for (pair, input) in self.inputs[slot / 2].iter_mut().zip(&inputs.0) {
            *pair = *pair >> 16 | rounded(input * INPUT_ONE) << 16;
        }
        for (pair, error) in self.errors[slot / 2].iter_mut().zip(&errors.0) {
            *pair = *pair >> 16 | rounded(error * ERROR_ONE) << 16;
        }
    }

    /// Learns from a full batch by RMSProp: each weight moves by `rate` times its gradient, divided
    /// by how large that usually is. `share` is this batch's share in what is usual. Each weight
    /// also loses `rate` times `decay` of itself.
    #[inline(always)]
    pub fn descend(&mut self, simd: Simd, rate: f32, decay: f32, share: f32) {
        let keep = 1.0 - rate * decay;
        for input in 0..IN {
            let sums = simd.product(&self.errors, |row| self.inputs[row][input]);
            let gradient = scaled(sums, INPUT_ONE * ERROR_ONE);
            let squares = &mut self.squares[input];
            *squares += (gradient * gradient + 0.01 - *squares) * share;
            // Halving the exponent in the bit pattern gives one over the root, within 4%.
            let scale = squares.map(|it| f32::from_bits(0x5f37_0000 - (it.to_bits() >> 1)));
            self.weights[input] = self.weights[input] * keep + gradient * scale * rate;
        }
        self.round();
    }

    #[inline(always)]
    fn round(&mut self) {
        for input in 0..HALF_IN {
            let (low, high) = (&self.weights[input], &self.weights[input + HALF_IN]);
            for output in 0..OUT {
                self.rounded[input][output] = pair(low[output], high[output], WEIGHT_ONE);
            }
        }
    }

    /// Brings the weights that [`Self::backward`] uses up to date. They may lag a little.
    #[inline(always)]
    pub fn transpose(&mut self) {
        for (input, row) in self.weights.iter().enumerate() {
            let pairs: [_; HALF_OUT] = pairs(row, WEIGHT_ONE);
            for (column, pair) in self.reversed.iter_mut().zip(pairs) {
                column[input] = pair;
            }
        }
    }
}
