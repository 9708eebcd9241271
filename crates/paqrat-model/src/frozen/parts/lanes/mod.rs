//! Eight `f32` at a time, with the same result on every CPU.
//!
//! The portable path defines each operation, and the AVX2 and NEON paths equal it bit for bit.
//! All are single IEEE operations in a fixed order. Code that is generic over [`Lanes`] must be
//! `#[inline(always)]`, and keep vectors out of closures, to be compiled for the chosen CPU.

#[cfg(all(target_arch = "x86_64", not(feature = "portable")))]
mod avx2;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", not(feature = "portable")))]
mod neon;
#[cfg_attr(target_arch = "aarch64", allow(dead_code, reason = "every such CPU has NEON"))]
mod portable;

use std::ops::{Add, Div, Mul, Sub};

use crate::frozen::coder::Probability;
#[cfg_attr(target_arch = "aarch64", allow(unused_imports))]
pub use portable::Portable;

/// How many numbers a vector holds.
pub const WIDTH: usize = 8;

/// No logit is surer than this.
pub const LOGIT_LIMIT: f32 = 17.0;

/// One in the exponent field of an `f32`.
const OCTAVE: f32 = (1 << 23) as f32;

/// A vector of [`WIDTH`] numbers.
pub trait Lanes:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    fn load(values: [f32; WIDTH]) -> Self;
    fn store(self) -> [f32; WIDTH];

    /// The firsts and the seconds of eight pairs.
    fn unzip(pairs: [[f32; 2]; WIDTH]) -> (Self, Self);
    /// The inverse of [`Self::unzip`].
    fn zip(self, seconds: Self) -> [[f32; 2]; WIDTH];

    /// Each lane if it is below `limit`, else `limit`.
    fn at_most(self, limit: Self) -> Self;
    /// Each lane if it is above `limit`, else `limit`.
    fn at_least(self, limit: Self) -> Self;

    /// Each lane's bit pattern, as a number.
    fn pattern(self) -> Self;
    /// The numbers with these bit patterns, which must lie in `0..2^31`.
    fn with_pattern(self) -> Self;

    /// The sum of all lanes in every lane, added as `((0+4) + (2+6)) + ((1+5) + (3+7))`.
    fn total(self) -> Self;
    /// The sum of each vector in one lane, added as `((0+1) + (2+3)) + ((4+5) + (6+7))`.
    fn totals(vectors: [Self; WIDTH]) -> Self;

    /// Runs `kernel` on this path as a function of its own, which keeps hot loops small.
    fn call<I, K: Kernel<I>>(kernel: &mut K, input: I) -> K::Output;

    #[inline(always)]
    fn splat(value: f32) -> Self {
        Self::load([value; WIDTH])
    }

    /// 0 or 1 in every lane.
    #[inline(always)]
    fn of_bit(bit: bool) -> Self {
        Self::load(const { &[[0.0; WIDTH], [1.0; WIDTH]] }[usize::from(bit)])
    }

    #[inline(always)]
    fn first(self) -> f32 {
        self.store()[0]
    }

    /// The first lane, a probability in `0.0..=1.0`, for the coder.
    #[inline(always)]
    fn probability(self) -> Probability {
        Probability::new((self * Self::splat(65536.0)).with_pattern().first().to_bits())
    }

    /// Each lane moved into `-limit..=limit`.
    #[inline(always)]
    fn within(self, limit: f32) -> Self {
        self.at_least(Self::splat(-limit)).at_most(Self::splat(limit))
    }

    /// The logit of the probability 1/2 + `self`. The bit pattern of a float is a piecewise linear
    /// logarithm, never 0.09 out, which is close enough to cost no measurable size.
    #[inline(always)]
    fn stretch(self) -> Self {
        let half = Self::splat(0.5);
        ((half + self).pattern() - (half - self).pattern()) * Self::splat(1.0 / OCTAVE)
    }

    /// The probability of a logit within [`LOGIT_LIMIT`], by the same shortcut run backwards.
    #[inline(always)]
    fn squash(self) -> Self {
        // 127 is the exponent's bias; 0.05 less centres the error.
        let odds_against = Self::splat(126.95 * OCTAVE) - self * Self::splat(OCTAVE);
        Self::splat(1.0) / (Self::splat(1.0) + odds_against.with_pattern())
    }
}

/// A probability in `0.0..=1.0`, for the coder.
#[inline(always)]
pub fn probability(one: f32) -> Probability {
    Probability::new((one * 65536.0) as u32)
}

/// Work that is compiled once for each kind of CPU.
pub trait Kernel<Input> {
    type Output;

    /// Does the work. Must be `#[inline(always)]`.
    fn run<L: Lanes>(&mut self, input: Input) -> Self::Output;
}

/// Runs `kernel` on the quickest path that this CPU has.
pub fn dispatch<I, K: Kernel<I>>(kernel: &mut K, input: I) -> K::Output {
    std::cfg_select! {
        feature = "portable" => { kernel.run::<Portable>(input) }
        target_arch = "x86_64" => { avx2::dispatch(kernel, input) }
        all(target_arch = "aarch64", target_feature = "neon") => { kernel.run::<neon::Neon>(input) }
        _ => { kernel.run::<Portable>(input) }
    }
}

/// Implements the four arithmetic operators from one function of two vectors each.
macro_rules! arithmetic {
    ($lanes:ty: $($operator:ident $method:ident |$a:ident, $b:ident| $body:expr;)*) => {$(
        impl std::ops::$operator for $lanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: Self) -> Self {
                let $a = self;
                $body
            }
        }
    )*};
}
use arithmetic;

#[cfg(test)]
mod tests {
    use super::*;

    struct EveryOperation;

    impl Kernel<[[f32; WIDTH]; WIDTH]> for EveryOperation {
        type Output = Vec<[u32; WIDTH]>;

        #[inline(always)]
        fn run<L: Lanes>(&mut self, rows: [[f32; WIDTH]; WIDTH]) -> Self::Output {
            let vectors = rows.map(L::load);
            let [a, b, ..] = vectors;
            let (firsts, seconds) = L::unzip(std::array::from_fn(|i| [rows[0][i], rows[1][i]]));
            assert_eq!(a.zip(b), std::array::from_fn(|i| [rows[0][i], rows[1][i]]));
            let results = [
                a + b,
                a - b,
                a * b,
                a / b,
                firsts,
                seconds,
                a.within(3.0),
                L::splat(f32::NAN).within(3.0),
                a.pattern(),
                a.total(),
                L::totals(vectors),
                a.within(0.4999).stretch(),
                a.within(LOGIT_LIMIT).squash(),
            ];
            results.iter().map(|result| result.store().map(f32::to_bits)).collect()
        }
    }

    #[test]
    fn this_cpus_path_equals_the_portable_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let scale = [1e-36, 1e-6, 1.0, 40.0, 1e18][rng.usize(..5)];
            let rows = [[(); WIDTH]; WIDTH].map(|row| row.map(|()| (rng.f32() - 0.500_1) * scale));
            assert_eq!(dispatch(&mut EveryOperation, rows), EveryOperation.run::<Portable>(rows));
        }
    }

    #[test]
    fn stretch_and_squash_stay_near_the_true_curves() {
        for step in 1..1000 {
            let one = step as f32 / 1000.0;
            let logit = (one / (1.0 - one)).log2();
            assert!((Portable::splat(one - 0.5).stretch().first() - logit).abs() < 0.09);
            assert!((Portable::splat(logit).squash().first() - one).abs() < 0.01);
        }
    }
}
