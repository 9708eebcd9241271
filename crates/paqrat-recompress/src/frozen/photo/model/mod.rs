//! The model: from the features of a coefficient to the bits that code it.
//!
//! A [`Network`] turns the features into a [`Distribution`]. The value is coded as a few yes-or-no
//! decisions, whose chances are masses of that distribution, corrected by a [`Refiner`]. The
//! network runs once for a coefficient, not once for a decision, and that pays for its size.

mod coder;
mod distribution;
mod layer;
mod network;
mod refiner;
pub mod weights;

use coder::Coder;
pub use distribution::Distribution;
pub use network::{Network, Rates};
use refiner::Refiner;

use super::context::{CALM_CONTEXTS, Features, Position, Symbol, Visitor, Walk};
use super::kernel::{Simd, dispatch};
use super::picture::Plane;
use super::vector::{at_least, exp2};

/// How many frequencies each network serves: the DC and the AC of the first plane, and of the rest.
pub const FREQUENCIES: [usize; 4] = [1, 63, 1, 63];

impl Position {
    /// Which network serves it.
    #[inline(always)]
    pub fn network(self) -> usize {
        2 * self.plane.min(1) + self.rank.min(1)
    }

    /// Which of that network's frequencies it is.
    #[inline(always)]
    pub fn frequency(self) -> usize {
        self.rank.saturating_sub(1)
    }
}

// The numbers of the decisions. That of "is the magnitude at least `n`?" is `SIGN + n - 1`.
const END: usize = 0;
const ZERO: usize = 1;
const SIGN: usize = 2;

/// How often the networks learn from the picture. Learning from a coefficient takes nearly as long
/// as coding it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Learning {
    /// From each coefficient.
    Always = 1,
    /// From one in four.
    Sometimes = 4,
}

impl Learning {
    pub const ALL: [Self; 2] = [Self::Always, Self::Sometimes];
}

/// Codes `planes`, and leaves them as they are.
pub fn encode(planes: &mut [Plane], learning: Learning) -> Vec<u8> {
    let mut model = Model::new(Coder::encoder(), learning);
    dispatch(Walk { planes, visitor: &mut model });
    model.coder.finish()
}

/// Fills blank `planes`. Fails unless that takes all of `coded` and no more.
pub fn decode(planes: &mut [Plane], learning: Learning, coded: &[u8]) -> Option<()> {
    let mut model = Model::new(Coder::decoder(coded)?, learning);
    dispatch(Walk { planes, visitor: &mut model });
    (!model.has_failed() && model.coder.finish().is_empty()).then_some(())
}

/// What [`encode`] gives on a CPU without SIMD.
#[cfg(test)]
pub fn encode_portably(planes: &mut [Plane], learning: Learning) -> Vec<u8> {
    let mut model = Model::new(Coder::encoder(), learning);
    super::kernel::portably(Walk { planes, visitor: &mut model });
    model.coder.finish()
}

struct Model<'a> {
    networks: [Network; FREQUENCIES.len()],
    /// Each network learns when its wheel stops low. A wheel turns by the golden ratio, which no
    /// regular pattern can keep step with, so no frequency is left out.
    wheels: [u32; FREQUENCIES.len()],
    learning: Learning,
    refiner: Refiner,
    /// The probability that a block repeats its flat neighbours, and the rate at which that moves.
    repeats: [(f32, f32); CALM_CONTEXTS],
    coder: Coder<'a>,
}

impl<'a> Model<'a> {
    fn new(coder: Coder<'a>, learning: Learning) -> Self {
        let (networks, refiner) = (weights::load(), Refiner::new());
        Self { networks, wheels: [0; _], learning, refiner, repeats: [(0.7, 0.3); _], coder }
    }

    #[inline(always)]
    fn decide(&mut self, at: Position, decision: usize, chances: [f32; 2], bit: bool) -> bool {
        self.refiner.code(&mut self.coder, at, decision, chances, bit)
    }

    /// Codes whether `value` is zero, its sign, and then a search for its magnitude: upwards by 1,
    /// from 4 on by doubling, and last by halving the range that it is known to lie in.
    #[inline(always)]
    fn value(&mut self, at: Position, distribution: &Distribution, value: i16) -> i16 {
        let (positive, negative) = (distribution.tail(1.0, 0.5), distribution.tail(-1.0, 0.5));
        let either = positive + negative;
        if self.decide(at, ZERO, [1.0 - either, either], value == 0) {
            return 0;
        }
        let is_negative = self.decide(at, SIGN, [negative, positive], value < 0);
        let (sign, tail) = if is_negative { (-1, negative) } else { (1, positive) };

        // The magnitude is in `low..high`, and each bound comes with the mass from there on.
        const UNBOUNDED: u32 = 1 << 16;
        let ((mut low, mut from_low), (mut high, mut from_high)) = ((1, tail), (UNBOUNDED, 0.0));
        while low + 1 < high {
            let split = if low < 4 { low + 1 } else { (2 * low).min((low + high) / 2) };
            let from_split = distribution.tail(sign.into(), split as f32 - 0.5);
            let chances = [from_split - from_high, from_low - from_split];
            let is_higher = u32::from(value.unsigned_abs()) >= split;
            if self.decide(at, SIGN + split as usize - 1, chances, is_higher) {
                (low, from_low) = (split, from_split);
            } else {
                (high, from_high) = (split, from_split);
            }
        }
        (low as i16).wrapping_mul(sign)
    }
}

impl Visitor for Model<'_> {
    #[inline(always)]
    fn repeat(&mut self, context: usize, repeats: bool) -> bool {
        let (probability, rate) = &mut self.repeats[context];
        let repeats = self.coder.code(*probability, repeats);
        // It stops short of 0, and so of denormal floats, which are slow.
        *probability += (if repeats { 1.0 } else { 0.001 } - *probability) * *rate;
        // One over the number of times, down to a floor.
        *rate = at_least(*rate / (1.0 + *rate), 0.004);
        repeats
    }

    #[inline(always)]
    fn symbol(
        &mut self,
        simd: Simd,
        at: Position,
        features: &Features,
        mut symbol: Symbol,
    ) -> Symbol {
        // Predict.
        let pass = self.networks[at.network()].forward(simd, at.frequency(), &features.inputs);
        let distribution = Distribution::new(&pass.outputs, &features.predictions);

        // Code.
        if let Some(ends) = &mut symbol.ends {
            *ends = self.decide(at, END, [exp2(distribution.end_logit), 1.0], *ends);
        }
        if symbol.ends != Some(true) {
            symbol.value = self.value(at, &distribution, symbol.value);
        }

        // Learn, quickly at first and then more finely.
        let (network, wheel) = (&mut self.networks[at.network()], &mut self.wheels[at.network()]);
        *wheel = wheel.wrapping_add(0x9e37_79b9);
        if *wheel <= u32::MAX >> (self.learning as u32).trailing_zeros() {
            let pace = 0.7 + 0.6 / (1.0 + network.examples as f32 / 20_000.0);
            let rates = Rates { weights: pace * 0.0005, biases: pace * 0.0035, decay: 0.0 };
            let errors = distribution.errors(&features.predictions, symbol);
            network.learn(simd, &features.inputs, &pass, &errors, rates);
        }
        symbol
    }

    fn has_failed(&self) -> bool {
        self.coder.is_overrun()
    }
}
