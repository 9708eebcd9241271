//! Sixteen `i16` at a time, with the same result on every CPU.
//!
//! The portable path defines each operation, and the AVX2 and NEON paths equal it bit for bit.
//! Code that is generic over [`Vector`] must be `#[inline(always)]`, and keep vectors out of
//! closures, to be compiled for the chosen CPU.

use bytemuck::{Pod, Zeroable};

/// The lanes of a vector, and so the symbols of an alphabet.
pub const LANES: usize = 16;

/// What the shares from [`Vector::softmax`] add up to, at most.
pub const CERTAIN: i16 = 32750;

/// A vector in memory. Most hold a logit for each symbol, in 1/1024 of a bit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Pod, Zeroable)]
#[repr(C, align(32))]
pub struct Logits(pub [i16; LANES]);

/// A vector in a register.
pub trait Vector: Copy {
    fn load(lanes: &Logits) -> Self;
    fn store(self) -> Logits;
    fn splat(value: i16) -> Self;

    /// Saturates.
    fn add(self, other: Self) -> Self;
    /// Saturates.
    fn sub(self, other: Self) -> Self;
    /// Multiplies by `factor` / 32768, which is not negative, and rounds to the nearest.
    fn scale(self, factor: i16) -> Self;
    /// Divides by 2^`BITS`, and rounds down.
    fn shift_right<const BITS: i32>(self) -> Self;

    /// The last lane in every lane.
    fn last(self) -> Self;
    /// Sets the last lane to 0.
    fn without_last(self) -> Self;
    /// Drops lane `lane`, moves those before it up by one, and puts `first` in front.
    fn push_front(self, first: i16, lane: usize) -> Self;

    /// The first lane that equals `value`, or [`LANES`].
    fn position(self, value: i16) -> usize;
    /// The first lane that is above `limit`, or [`LANES`].
    fn first_above(self, limit: i16) -> usize;

    /// Shares of [`CERTAIN`] in proportion to 2^(lane / 1024), rounded down.
    fn softmax(self) -> Self;
    /// Each lane plus all before it. Wraps.
    fn running_sums(self) -> Self;
}

/// The path that defines the results.
#[derive(Clone, Copy, Default)]
pub struct Portable([i16; LANES]);

impl Portable {
    #[inline(always)]
    fn each(lane: impl FnMut(usize) -> i16) -> Self {
        Self(std::array::from_fn(lane))
    }
}

impl Vector for Portable {
    #[inline(always)]
    fn load(lanes: &Logits) -> Self {
        Self(lanes.0)
    }

    #[inline(always)]
    fn store(self) -> Logits {
        Logits(self.0)
    }

    #[inline(always)]
    fn splat(value: i16) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self::each(|lane| self.0[lane].saturating_add(other.0[lane]))
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self::each(|lane| self.0[lane].saturating_sub(other.0[lane]))
    }

    #[inline(always)]
    fn scale(self, factor: i16) -> Self {
        Self::each(|lane| ((i32::from(self.0[lane]) * i32::from(factor) + (1 << 14)) >> 15) as i16)
    }

    #[inline(always)]
    fn shift_right<const BITS: i32>(self) -> Self {
        Self::each(|lane| self.0[lane] >> BITS)
    }

    #[inline(always)]
    fn last(self) -> Self {
        Self::splat(self.0[LANES - 1])
    }

    #[inline(always)]
    fn without_last(self) -> Self {
        Self::each(|lane| if lane == LANES - 1 { 0 } else { self.0[lane] })
    }

    #[inline(always)]
    fn push_front(self, first: i16, lane: usize) -> Self {
        let moved = Self::each(|at| if at == 0 { first } else { self.0[at - 1] });
        Self::each(|at| if at as i16 > lane as i16 { self.0[at] } else { moved.0[at] })
    }

    #[inline(always)]
    fn position(self, value: i16) -> usize {
        let lanes = Self::each(|at| if self.0[at] == value { at as i16 } else { LANES as i16 });
        lanes.0.into_iter().fold(LANES as i16, i16::min) as usize
    }

    #[inline(always)]
    fn first_above(self, limit: i16) -> usize {
        Self::each(|lane| i16::from(self.0[lane] > limit)).position(1)
    }

    /// The bit pattern of a float is a piecewise linear logarithm, so a shift stands for the
    /// exponential. The additions are single IEEE operations in a fixed order.
    #[inline(always)]
    fn softmax(self) -> Self {
        let odds =
            self.0.map(|logit| f32::from_bits(((i32::from(logit) << 13) + (127 << 23)) as u32));
        let sums: [f32; 4] =
            std::array::from_fn(|at| (odds[at] + odds[at + 4]) + (odds[at + 8] + odds[at + 12]));
        let unit = f32::from(CERTAIN) / ((sums[0] + sums[2]) + (sums[1] + sums[3]));
        Self::each(|lane| (odds[lane] * unit) as i32 as i16)
    }

    #[inline(always)]
    fn running_sums(self) -> Self {
        let mut sum = 0i16;
        Self::each(|lane| {
            sum = sum.wrapping_add(self.0[lane]);
            sum
        })
    }
}

/// Evaluates `$body` on the quickest path that this CPU has. `$path` is a vector of that path,
/// which serves only to name its type.
macro_rules! dispatch {
    (|$path:ident| $body:expr) => {
        std::cfg_select! {
            all(target_arch = "x86_64", not(feature = "portable")) => {
                match $crate::light::symbols::avx2::detect() {
                    Some($path) => $path.run(#[inline(always)] || $body),
                    None => $crate::light::symbols::dispatch!(on Portable, $path, $body),
                }
            }
            all(target_arch = "aarch64", target_feature = "neon", not(feature = "portable")) => {
                $crate::light::symbols::dispatch!(on neon::Neon, $path, $body)
            }
            _ => { $crate::light::symbols::dispatch!(on Portable, $path, $body) }
        }
    };
    (on $($vector:ident)::+, $path:ident, $body:expr) => {{
        let $path = <$crate::light::symbols::$($vector)::+ as $crate::light::symbols::Vector>::splat(0);
        $body
    }};
}
pub(crate) use dispatch;

#[cfg(test)]
mod tests {
    use super::*;

    #[inline(always)]
    fn every_operation<V: Vector>(_: V, a: &Logits, b: &Logits) -> (Vec<Logits>, [usize; 3]) {
        let (value, lane) = (b.0[0], b.0[1] as usize % LANES);
        let (a, b) = (V::load(a), V::load(b));
        let vectors = vec![
            a.add(b).store(),
            a.sub(V::splat(value)).store(),
            a.scale(value & i16::MAX).store(),
            a.shift_right::<5>().store(),
            a.last().store(),
            a.without_last().store(),
            a.push_front(value, lane).store(),
            a.softmax().store(),
            a.running_sums().store(),
        ];
        (vectors, [a.position(value), a.position(a.store().0[lane]), a.first_above(value)])
    }

    #[test]
    fn this_cpus_path_equals_the_portable_one_and_shares_never_pass_certainty() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..50_000 {
            let (shift, extreme) = (rng.u32(..16), rng.u8(..) / rng.u8(1..));
            let mut lane = |_| match rng.u8(..) < extreme {
                true => [i16::MIN, i16::MAX][rng.usize(..2)],
                false => rng.i16(..) >> shift,
            };
            let [a, b] = [(); 2].map(|()| Logits(std::array::from_fn(&mut lane)));
            let expected = every_operation(Portable::default(), &a, &b);
            assert_eq!(dispatch!(|path| every_operation(path, &a, &b)), expected);

            let total: i32 = Portable::load(&a).softmax().0.map(i32::from).iter().sum();
            assert!((0..=LANES as i32).contains(&(i32::from(CERTAIN) - total)), "{a:?}");
        }
    }
}
