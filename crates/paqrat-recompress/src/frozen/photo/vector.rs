//! Arrays of `f32` that the compiler turns into SIMD, with the same result on every CPU.
//!
//! IEEE 754 fixes the result of each addition, multiplication, division and square root, and Rust
//! never reorders or fuses them. Nothing else is used: the logarithm and the exponential here are
//! our own, since those of the system's library differ in their last bits.

use std::ops::{Add, AddAssign, Div, Index, IndexMut, Mul, Sub};

#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(transparent)]
pub struct Vector<const N: usize>(pub [f32; N]);

impl<const N: usize> Vector<N> {
    pub const ZERO: Self = Self([0.0; N]);

    #[inline(always)]
    pub fn from_fn(lane: impl Fn(usize) -> f32) -> Self {
        let mut all = Self::ZERO;
        for i in 0..N {
            all.0[i] = lane(i);
        }
        all
    }

    #[inline(always)]
    pub fn of(numbers: &[i16; N]) -> Self {
        Self::from_fn(|i| numbers[i].into())
    }

    #[inline(always)]
    pub fn map(self, change: impl Fn(f32) -> f32) -> Self {
        Self::from_fn(|i| change(self.0[i]))
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.map(f32::abs)
    }

    #[inline(always)]
    pub fn within(self, limit: f32) -> Self {
        self.map(|lane| within(lane, limit))
    }

    /// The sum of all lanes, in an order that suits vectors. `N` is 4 or a multiple of 8.
    #[inline(always)]
    pub fn sum(self) -> f32 {
        let mut fours = self.part::<4>(0);
        if N > 4 {
            let mut eights = self.part::<8>(0);
            for group in 1..N / 8 {
                eights += self.part(8 * group);
            }
            fours = eights.part(0) + eights.part(4);
        }
        (fours[0] + fours[2]) + (fours[1] + fours[3])
    }

    /// `M` lanes from `start` on.
    #[inline(always)]
    pub fn part<const M: usize>(&self, start: usize) -> Vector<M> {
        Vector::from_fn(|i| self.0[start + i])
    }

    #[inline(always)]
    pub fn set_part<const M: usize>(&mut self, start: usize, part: Vector<M>) {
        self.0[start..start + M].copy_from_slice(&part.0);
    }
}

macro_rules! lane_by_lane {
    ($($operator:ident $method:ident),*) => {$(
        impl<const N: usize> $operator for Vector<N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self::from_fn(|i| self.0[i].$method(other.0[i]))
            }
        }

        impl<const N: usize> $operator<f32> for Vector<N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f32) -> Self {
                Self::from_fn(|i| self.0[i].$method(other))
            }
        }
    )*};
}
lane_by_lane!(Add add, Sub sub, Mul mul, Div div);

impl<const N: usize> AddAssign for Vector<N> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<const N: usize> Index<usize> for Vector<N> {
    type Output = f32;

    #[inline(always)]
    fn index(&self, lane: usize) -> &f32 {
        &self.0[lane]
    }
}

impl<const N: usize> IndexMut<usize> for Vector<N> {
    #[inline(always)]
    fn index_mut(&mut self, lane: usize) -> &mut f32 {
        &mut self.0[lane]
    }
}

/// Unlike `f32::max`, one instruction, and certain about the sign of a zero. A NaN gives `floor`.
#[inline(always)]
pub fn at_least(value: f32, floor: f32) -> f32 {
    if value > floor { value } else { floor }
}

#[inline(always)]
pub fn at_most(value: f32, ceiling: f32) -> f32 {
    if value < ceiling { value } else { ceiling }
}

/// `value` moved into `-limit..=limit`. Never a NaN, whose bits differ between CPUs.
#[inline(always)]
pub fn within(value: f32, limit: f32) -> f32 {
    at_most(at_least(value, -limit), limit)
}

/// One in the exponent field of an `f32`.
const OCTAVE: f32 = (1 << 23) as f32;

/// Adding this rounds to a whole number, and leaves that in the low bits of the sum.
const ROUNDER: f32 = 1.5 * OCTAVE;

/// The nearest `i16`, in the low half of the result.
#[inline(always)]
pub fn rounded(value: f32) -> u32 {
    (within(value, 32767.0) + ROUNDER).to_bits()
}

/// The logarithm of a positive number, at most 0.09 too low: its bit pattern, scaled.
#[inline(always)]
pub fn rough_log2(value: f32) -> f32 {
    value.to_bits().wrapping_sub(1f32.to_bits()) as i32 as f32 * (1.0 / OCTAVE)
}

/// 2 to the power of `exponent`, which is first moved into `-40..=40`. Within 0.02%.
#[inline(always)]
pub fn exp2(exponent: f32) -> f32 {
    let exponent = within(exponent, 40.0);
    let sum = exponent + ROUNDER;
    let rest = exponent - (sum - ROUNDER);
    let power = (1.0 + 0.6933 * rest) + rest * rest * (0.2426 + 0.0552 * rest);
    f32::from_bits(power.to_bits().wrapping_add(sum.to_bits() << 23))
}

/// The probability whose odds have the logarithm `logit`.
#[inline(always)]
pub fn squash(logit: f32) -> f32 {
    1.0 / (1.0 + exp2(-logit))
}
