//! A small neural network, from the features of a coefficient to the shape of its distribution.
//!
//! It has two hidden layers of rectified units. It starts from trained weights, and goes on
//! learning from the picture in the same way that it was trained.

use super::distribution::OUTPUTS;
use super::layer::{BATCH, Layer};
use crate::frozen::photo::context::INPUTS;
use crate::frozen::photo::kernel::Simd;
use crate::frozen::photo::vector::{Vector, at_least};

/// Units in each hidden layer.
const FIRST: usize = 64;
const SECOND: usize = 32;

/// Each frequency has its own, which is how the network tells them apart.
#[repr(C, align(64))]
struct Biases {
    first: Vector<FIRST>,
    second: Vector<SECOND>,
    output: Vector<OUTPUTS>,
}

/// What the network made of some inputs.
#[repr(C, align(64))]
pub struct Pass {
    first: Vector<FIRST>,
    second: Vector<SECOND>,
    pub outputs: Vector<OUTPUTS>,
    frequency: usize,
}

/// How far a step of learning goes.
#[derive(Clone, Copy)]
pub struct Rates {
    /// For each batch.
    pub weights: f32,
    /// For each example.
    pub biases: f32,
    /// How strongly weights are drawn towards 0, as a share of their rate.
    pub decay: f32,
}

pub struct Network {
    first: Box<Layer<INPUTS, FIRST, { INPUTS / 2 }, { FIRST / 2 }>>,
    second: Box<Layer<FIRST, SECOND, { FIRST / 2 }, { SECOND / 2 }>>,
    output: Box<Layer<SECOND, OUTPUTS, { SECOND / 2 }, { OUTPUTS / 2 }>>,
    biases: Vec<Biases>,
    /// How many it has learned from.
    pub examples: usize,
}

impl Network {
    /// Takes its weights from `weight`, which is told whether the next is in a row of a hidden
    /// layer. The rows of each layer come first, and then the biases of each frequency.
    pub fn new(frequencies: usize, weight: &mut impl FnMut(bool) -> f32) -> Self {
        let (first, second, output) = (
            Layer::new(|| weight(true)),
            Layer::new(|| weight(true)),
            Layer::new(|| weight(false)),
        );
        let biases = (0..frequencies).map(|_| Biases {
            first: Vector(std::array::from_fn(|_| weight(false))),
            second: Vector(std::array::from_fn(|_| weight(false))),
            output: Vector(std::array::from_fn(|_| weight(false))),
        });
        Self { first, second, output, biases: biases.collect(), examples: 0 }
    }

    /// In the order that [`Self::new`] takes them.
    #[cfg(any(test, feature = "lab"))]
    pub fn weights(&self) -> impl Iterator<Item = f32> {
        (self.first.weights.iter().flat_map(|row| row.0))
            .chain(self.second.weights.iter().flat_map(|row| row.0))
            .chain(self.output.weights.iter().flat_map(|row| row.0))
            .chain(
                self.biases
                    .iter()
                    .flat_map(|it| it.first.0.into_iter().chain(it.second.0).chain(it.output.0)),
            )
    }

    #[inline(always)]
    pub fn forward(&self, simd: Simd, frequency: usize, inputs: &Vector<INPUTS>) -> Pass {
        let biases = &self.biases[frequency];
        let first = (self.first.forward(simd, inputs) + biases.first).map(|it| at_least(it, 0.0));
        let second =
            (self.second.forward(simd, &first) + biases.second).map(|it| at_least(it, 0.0));
        Pass {
            first,
            second,
            outputs: self.output.forward(simd, &second) + biases.output,
            frequency,
        }
    }

    /// Learns by backpropagation. An error is how many bits a rise of 1 in a unit would have saved.
    #[inline(always)]
    pub fn learn(
        &mut self,
        simd: Simd,
        inputs: &Vector<INPUTS>,
        pass: &Pass,
        errors: &Vector<OUTPUTS>,
        rates: Rates,
    ) {
        let second = self.output.backward(simd, &pass.second, errors);
        let first = self.second.backward(simd, &pass.first, &second);
        let biases = &mut self.biases[pass.frequency];
        biases.first += first * rates.biases;
        biases.second += second * rates.biases;
        biases.output += *errors * rates.biases;

        let slot = self.examples % BATCH;
        self.first.remember(slot, inputs, &first);
        self.second.remember(slot, &pass.first, &second);
        self.output.remember(slot, &pass.second, errors);
        self.examples += 1;
        if slot + 1 == BATCH {
            let batches = self.examples / BATCH;
            let share = 1.0 / batches.min(64) as f32;
            self.first.descend(simd, rates.weights, rates.decay, share);
            self.second.descend(simd, rates.weights, rates.decay, share);
            self.output.descend(simd, rates.weights, rates.decay, share);
            if batches.is_multiple_of(8) {
                self.second.transpose();
                self.output.transpose();
            }
        }
    }
}
