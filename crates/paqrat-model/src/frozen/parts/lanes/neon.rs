//! The path for ARM64, where a vector is two NEON registers.
#![allow(unsafe_code)]

use std::arch::aarch64::*;

use bytemuck::must_cast as cast;

use super::{Kernel, Lanes, WIDTH, arithmetic};

#[derive(Clone, Copy)]
pub struct Neon([float32x4_t; 2]);

macro_rules! neon {
    ($body:expr) => {
        // SAFETY: this module is built only for targets that always have NEON. The intrinsics
        // used here touch no memory.
        unsafe { $body }
    };
}

/// Applies an intrinsic to the lower halves, and to the upper halves.
macro_rules! halves {
    ($intrinsic:ident($($vector:expr),*)) => {
        Neon(neon!([$intrinsic($($vector.0[0]),*), $intrinsic($($vector.0[1]),*)]))
    };
}

arithmetic! { Neon:
    Add add |a, b| halves!(vaddq_f32(a, b));
    Sub sub |a, b| halves!(vsubq_f32(a, b));
    Mul mul |a, b| halves!(vmulq_f32(a, b));
    Div div |a, b| halves!(vdivq_f32(a, b));
}

impl Lanes for Neon {
    #[inline(never)]
    fn call<I, K: Kernel<I>>(kernel: &mut K, input: I) -> K::Output {
        kernel.run::<Self>(input)
    }

    #[inline(always)]
    fn load(values: [f32; WIDTH]) -> Self {
        Self(cast(values))
    }

    #[inline(always)]
    fn store(self) -> [f32; WIDTH] {
        cast(self.0)
    }

    #[inline(always)]
    fn unzip(pairs: [[f32; 2]; WIDTH]) -> (Self, Self) {
        let [a, b, c, d]: [float32x4_t; 4] = cast(pairs);
        let (even, odd) = (Self([a, c]), Self([b, d]));
        (halves!(vuzp1q_f32(even, odd)), halves!(vuzp2q_f32(even, odd)))
    }

    #[inline(always)]
    fn zip(self, seconds: Self) -> [[f32; 2]; WIDTH] {
        let Self([a, c]) = halves!(vzip1q_f32(self, seconds));
        let Self([b, d]) = halves!(vzip2q_f32(self, seconds));
        cast([a, b, c, d])
    }

    // The `nm` forms give the limit for a NaN, as the portable comparisons do.
    #[inline(always)]
    fn at_most(self, limit: Self) -> Self {
        halves!(vminnmq_f32(self, limit))
    }

    #[inline(always)]
    fn at_least(self, limit: Self) -> Self {
        halves!(vmaxnmq_f32(self, limit))
    }

    #[inline(always)]
    fn pattern(self) -> Self {
        let [low, high]: [int32x4_t; 2] = cast(self.0);
        Self(neon!([vcvtq_f32_s32(low), vcvtq_f32_s32(high)]))
    }

    #[inline(always)]
    fn with_pattern(self) -> Self {
        Self(cast(neon!([vcvtq_s32_f32(self.0[0]), vcvtq_s32_f32(self.0[1])])))
    }

    #[inline(always)]
    fn total(self) -> Self {
        neon!({
            let fours = vaddq_f32(self.0[0], self.0[1]);
            let twos = vaddq_f32(fours, vextq_f32::<2>(fours, fours));
            Self([vaddq_f32(twos, vrev64q_f32(twos)); 2])
        })
    }

    #[inline(always)]
    fn totals(v: [Self; WIDTH]) -> Self {
        #[inline(always)]
        fn of_four(v: [Neon; 4]) -> float32x4_t {
            let (a, b) = (halves!(vpaddq_f32(v[0], v[1])), halves!(vpaddq_f32(v[2], v[3])));
            let Neon([lower, upper]) = halves!(vpaddq_f32(a, b));
            neon!(vaddq_f32(lower, upper))
        }
        Self([of_four([v[0], v[1], v[2], v[3]]), of_four([v[4], v[5], v[6], v[7]])])
    }
}
