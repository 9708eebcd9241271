//! Codes a symbol out of sixteen in one step, by a log-linear model.
//!
//! Each context holds a logit for every symbol. The logits of all contexts are added, and softmax
//! turns the sum into probabilities. Then each context takes a step of gradient descent. So a
//! context costs a few vector instructions for four bits, and there is no mixer to train.
//!
//! Softmax ignores what all logits have in common, so the last is held at 0. That keeps the others
//! from drifting, and frees a lane for other uses.

#[cfg(all(target_arch = "x86_64", not(feature = "portable")))]
pub mod avx2;
mod coder;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", not(feature = "portable")))]
pub mod neon;
mod number;
mod vector;

pub use coder::{Coder, RangeDecoder, RangeEncoder};
pub use number::NumberModel;
use vector::CERTAIN;
pub(crate) use vector::dispatch;
pub use vector::{LANES, Logits, Portable, Vector};

/// For each symbol, the shares that would have been right.
static IDEALS: [Logits; LANES] = {
    let (mut ideals, mut symbol) = ([Logits([0; LANES]); LANES], 0);
    while symbol < LANES {
        ideals[symbol].0[symbol] = CERTAIN;
        symbol += 1;
    }
    ideals
};

/// A coded symbol, and what there is to learn from it.
///
/// A *rate* is how far a wholly unexpected symbol raises its logit, in 1/1024 of a bit.
#[derive(Clone, Copy)]
pub struct Outcome<V> {
    pub symbol: usize,
    /// The probability that it had, in 1/32768.
    pub share: i16,
    /// The error of each share, less that of the last, in 1/16384.
    gradient: V,
    /// Below 32, and as good as random.
    dither: V,
}

impl<V: Vector> Outcome<V> {
    /// `logits` after a large step, at a rate below 16384.
    #[inline(always)]
    pub fn leap(self, logits: V, rate: i16) -> V {
        logits.add(self.gradient.scale(rate * 2))
    }

    /// `logits` after a small step, at a rate below 512. It is rounded at random: otherwise rare
    /// symbols would only ever rise.
    #[inline(always)]
    pub fn step(self, logits: V, rate: i16) -> V {
        logits.add(self.gradient.scale(rate * 64).add(self.dither).shift_right::<5>())
    }
}

/// Codes `symbol` by `logits`, whose last lane is 0.
#[inline(always)]
pub fn code<V: Vector, C: Coder>(coder: &mut C, logits: V, symbol: usize) -> Outcome<V> {
    let shares = logits.softmax();
    let widths = shares.add(V::splat(1));
    let ends = widths.running_sums();
    let unit = coder.range() >> 15;
    let symbol = if C::ENCODES {
        symbol
    } else {
        ends.first_above((coder.point() / unit).min(i16::MAX as u64) as i16)
    } % LANES;
    let (share, end) = (widths.store().0[symbol], ends.store().0[symbol]);
    coder.narrow(unit * (end - share) as u64, unit * share as u64);

    let errors = V::load(&IDEALS[symbol]).sub(shares).shift_right::<1>();
    let dither = V::splat(((unit >> 2 ^ unit >> 17) & 31) as i16);
    Outcome { symbol, share, gradient: errors.sub(errors.last()), dither }
}

/// Codes `symbol` by the sum of `contexts`, and has each take a small step at its rate.
#[inline(always)]
pub fn code_with<V: Vector, const N: usize>(
    _path: V,
    coder: &mut impl Coder,
    contexts: [&mut Logits; N],
    rates: [i16; N],
    symbol: usize,
) -> usize {
    let mut sum = V::load(contexts[0]);
    for logits in &contexts[1..] {
        sum = sum.add(V::load(logits));
    }
    let outcome = code(coder, sum, symbol);
    for index in 0..N {
        *contexts[index] = outcome.step(V::load(contexts[index]), rates[index]).store();
    }
    outcome.symbol
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Codes a symbol, a flag, some plain bits and a number for each of `values`.
    fn code_all(coder: &mut impl Coder, values: &[[u32; 4]]) -> Vec<[u32; 4]> {
        let (mut logits, mut numbers) = (Logits::default(), NumberModel::default());
        let path = Portable::default();
        let code = |&[symbol, flag, bits, number]: &[u32; 4]| {
            [
                code_with(path, coder, [&mut logits], [511], symbol as usize) as u32,
                coder.flag(1, flag == 1).into(),
                coder.bits(bits.into(), 32) as u32,
                numbers.code(path, coder, number),
            ]
        };
        values.iter().map(code).collect()
    }

    #[test]
    fn any_values_come_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        for len in (0..200).chain([20_000]) {
            let mut number = || (rng.u64(..1 << 32) >> rng.u32(..=32)) as u32;
            let values: Vec<_> =
                (0..len).map(|_| [number().min(15), number() & 1, number(), number()]).collect();
            let mut encoder = RangeEncoder::new();
            assert_eq!(code_all(&mut encoder, &values), values);
            let coded = encoder.finish();
            assert_eq!(code_all(&mut RangeDecoder::new(&coded), &vec![[0; 4]; len]), values);
        }
    }

    #[test]
    fn a_skewed_source_costs_little_more_than_its_entropy() {
        // Symbol n comes with a probability of 2^-(n+1), so the entropy is 2 bits.
        let (mut rng, mut logits) = (fastrand::Rng::with_seed(1), Logits::default());
        let mut encoder = RangeEncoder::new();
        for _ in 0..400_000 {
            let symbol = rng.u16(..).leading_zeros().min(15) as usize;
            code_with(Portable::default(), &mut encoder, [&mut logits], [20], symbol);
        }
        assert!((99_000..101_000).contains(&encoder.finish().len()));
    }
}
