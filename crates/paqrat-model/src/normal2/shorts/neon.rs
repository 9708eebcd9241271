//! The path for ARM64, where a vector is two NEON registers.
#![allow(unsafe_code)]

use std::arch::aarch64::*;

use bytemuck::must_cast as cast;

use super::{Choice, Kernel, LANES, Row, Shorts};

#[derive(Clone, Copy)]
pub struct Neon([int16x8_t; 2]);

macro_rules! neon {
    ($body:expr) => {
        // SAFETY: this module is built only for targets that always have NEON. The intrinsics
        // used here touch no memory.
        unsafe { $body }
    };
}

/// Applies an intrinsic to the lower halves, and to the upper halves.
macro_rules! halves {
    ($intrinsic:path, $($vector:expr),*) => {
        Neon(neon!([$intrinsic($($vector.0[0]),*), $intrinsic($($vector.0[1]),*)]))
    };
}

impl Neon {
    /// Each byte becomes the byte of `table` that it indexes, or 0 if there is none.
    #[inline(always)]
    fn index_into(self, table: [u8; 16]) -> Self {
        let [low, high]: [uint8x16_t; 2] = cast(self.0);
        Self(cast(neon!([vqtbl1q_u8(cast(table), low), vqtbl1q_u8(cast(table), high)])))
    }
}

impl Shorts for Neon {
    #[inline(never)]
    fn call<I, K: Kernel<I>>(kernel: &mut K, input: I) -> K::Output {
        kernel.run::<Self>(input)
    }

    #[inline(always)]
    fn splat(value: i16) -> Self {
        Self([neon!(vdupq_n_s16(value)); 2])
    }

    #[inline(always)]
    fn load(row: &Row) -> Self {
        Self(cast(*row))
    }

    #[inline(always)]
    fn store(self, row: &mut Row) {
        *row = cast(self.0);
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        halves!(vqaddq_s16, self, other)
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        halves!(vqsubq_s16, self, other)
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        halves!(vqrdmulhq_s16, self, other)
    }

    #[inline(always)]
    fn signed(self, other: Self) -> Self {
        halves!(vmulq_s16, self, other)
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        halves!(vandq_s16, self, other)
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> Self {
        halves!(vminq_s16, self, other)
    }

    #[inline(always)]
    fn at_least(self, other: Self) -> Self {
        halves!(vmaxq_s16, self, other)
    }

    #[inline(always)]
    fn shifted<const BITS: i32>(self) -> Self {
        halves!(vshrq_n_s16::<BITS>, self)
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16]) -> Self {
        let entries = self.and(Self::splat(15)).index_into(*table);
        halves!(vshlq_n_s16::<8>, entries)
    }

    #[inline(always)]
    fn spread(values: [i16; 4], choices: &[Choice; LANES]) -> Self {
        Self(cast(*choices)).index_into(cast([values; 2]))
    }

    #[inline(always)]
    fn dots(self, others: &[Self; 8]) -> Self {
        let Self([a, b]) = self;
        let sums = others.map(|Self([c, d])| {
            neon!({
                let low = vmlal_high_s16(vmull_s16(vget_low_s16(a), vget_low_s16(c)), a, c);
                vaddvq_s32(vmlal_high_s16(vmlal_s16(low, vget_low_s16(b), vget_low_s16(d)), b, d))
            })
        });
        Self(cast(sums.map(|sum| sum >> 3)))
    }

    #[inline(always)]
    fn wide_plus(self, other: Self) -> Self {
        let [a, b, c, d]: [int32x4_t; 4] = cast([self.0, other.0]);
        Self(cast(neon!([vaddq_s32(a, c), vaddq_s32(b, d)])))
    }
}
