//! Makes the weights that the networks start from. No decoder runs this; `cargo xtask photo` does.
//!
//! The networks learn as they do while coding, but from examples of many pictures in random order.

use super::context::{Features, INPUTS, PREDICTIONS, Position, Symbol, Visitor, Walk};
use super::kernel::{Kernel, Simd, dispatch, portably};
use super::model::{Distribution, FREQUENCIES, Network, Rates, weights};
use super::syntax::Jpeg;
use super::vector::Vector;

/// About how many coefficients are drawn from a picture, so that each counts the same.
const PER_PICTURE: f32 = 36_000.0;
/// Coefficients for each byte of a typical JPEG.
const PER_BYTE: f32 = 2.5;
/// Examples are fetched this many at a time, so that their cache misses overlap.
const GROUP: usize = 32;

/// The contents of `weights.bin`, after each example has been seen about `passes` times. The same
/// pictures give the same bytes on any machine. `None` if one of `jpegs` cannot be read.
pub fn train(jpegs: &[Vec<u8>], passes: usize) -> Option<Vec<u8>> {
    let mut drawn =
        Drawn { examples: Default::default(), share: 1.0, rng: fastrand::Rng::with_seed(1) };
    for jpeg in jpegs {
        drawn.share = PER_PICTURE / (PER_BYTE * jpeg.len() as f32);
        portably(Walk { planes: &mut Jpeg::read(jpeg)?.planes, visitor: &mut drawn });
    }
    let networks = (drawn.examples.iter().zip(FREQUENCIES))
        .map(|(examples, frequencies)| dispatch(Training { examples, frequencies, passes }));
    Some(networks.flat_map(|network| weights::store(&network)).collect())
}

/// Features keep only the high half of each float, so that millions fit in memory.
#[derive(Clone, Copy)]
struct Example {
    inputs: [u16; INPUTS],
    predictions: [u16; PREDICTIONS],
    frequency: u8,
    symbol: Symbol,
}

fn narrow<const N: usize>(vector: &Vector<N>) -> [u16; N] {
    vector.0.map(|float| ((float.to_bits() + 0x8000) >> 16) as u16)
}

#[inline(always)]
fn widen<const N: usize>(halves: &[u16; N]) -> Vector<N> {
    Vector::from_fn(|i| f32::from_bits(u32::from(halves[i]) << 16))
}

/// A random `share` of all coefficients, for each network.
struct Drawn {
    examples: [Vec<Example>; FREQUENCIES.len()],
    share: f32,
    rng: fastrand::Rng,
}

impl Visitor for Drawn {
    fn repeat(&mut self, _: usize, repeats: bool) -> bool {
        repeats
    }

    fn symbol(&mut self, _: Simd, at: Position, features: &Features, symbol: Symbol) -> Symbol {
        // A block has one DC and many AC, so its network would go short of examples.
        let share = if at.rank == 0 { 4.0 * self.share } else { self.share };
        if self.rng.f32() < share {
            let (inputs, predictions) = (narrow(&features.inputs), narrow(&features.predictions));
            let frequency = at.frequency() as u8;
            self.examples[at.network()].push(Example { inputs, predictions, frequency, symbol });
        }
        symbol
    }

    fn has_failed(&self) -> bool {
        false
    }
}

struct Training<'a> {
    examples: &'a [Example],
    frequencies: usize,
    passes: usize,
}

impl Kernel for Training<'_> {
    type Output = Network;

    #[inline(always)]
    fn run(self, simd: Simd) -> Network {
        let mut rng = fastrand::Rng::with_seed(2);
        let mut network = Network::new(self.frequencies, &mut |is_hidden| {
            (2.0 * rng.f32() - 1.0) * if is_hidden { 0.2 } else { 0.02 }
        });
        let groups = self.examples.len() * self.passes / GROUP;
        for group in 0..groups {
            // The pace rises while the gradients' sizes are still unknown, and then falls to 0.
            let pace = (group as f32 / 400.0).min(1.0) * (1.0 - group as f32 / groups as f32);
            let rates = Rates {
                weights: 0.002 * pace,
                // The only biases of a DC network see every example.
                biases: if self.frequencies == 1 { 0.002 } else { 0.02 } * pace,
                decay: 0.03,
            };
            let draw = |_| self.examples[rng.u64(..self.examples.len() as u64) as usize];
            for example in &std::array::from_fn::<_, GROUP, _>(draw) {
                let (inputs, predictions) = (widen(&example.inputs), widen(&example.predictions));
                let pass = network.forward(simd, example.frequency.into(), &inputs);
                let distribution = Distribution::new(&pass.outputs, &predictions);
                let errors = distribution.errors(&predictions, example.symbol);
                network.learn(simd, &inputs, &pass, &errors, rates);
            }
        }
        network
    }
}
