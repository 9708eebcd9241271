//! The path for x86-64 CPUs with AVX2.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::must_cast as cast;

use super::{Kernel, Lanes, Portable, WIDTH, arithmetic};
use crate::frozen::parts::cpu::{for_avx2, has_avx2};

pub fn dispatch<I, K: Kernel<I>>(kernel: &mut K, input: I) -> K::Output {
    if has_avx2() { Avx2::call(kernel, input) } else { Portable::call(kernel, input) }
}

for_avx2! {
    fn run<I, K: Kernel<I>>(kernel: &mut K, input: I) -> K::Output {
        kernel.run::<Avx2>(input)
    }
}

/// Private, so that only [`dispatch`] can hand it to a kernel.
#[derive(Clone, Copy)]
struct Avx2(__m256);

macro_rules! avx2 {
    ($body:expr) => {
        // SAFETY: methods of `Avx2` run only below `dispatch`, which has found AVX2. The
        // intrinsics used here touch no memory.
        unsafe { $body }
    };
}

arithmetic! { Avx2:
    Add add |a, b| Self(avx2!(_mm256_add_ps(a.0, b.0)));
    Sub sub |a, b| Self(avx2!(_mm256_sub_ps(a.0, b.0)));
    Mul mul |a, b| Self(avx2!(_mm256_mul_ps(a.0, b.0)));
    Div div |a, b| Self(avx2!(_mm256_div_ps(a.0, b.0)));
}

impl Lanes for Avx2 {
    #[inline(always)]
    fn call<I, K: Kernel<I>>(kernel: &mut K, input: I) -> K::Output {
        // SAFETY: only reached from `dispatch`, once it has found every feature that `run` needs.
        unsafe { run(kernel, input) }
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
    fn splat(value: f32) -> Self {
        Self(avx2!(_mm256_set1_ps(value)))
    }

    #[inline(always)]
    fn first(self) -> f32 {
        avx2!(_mm256_cvtss_f32(self.0))
    }

    #[inline(always)]
    fn unzip(pairs: [[f32; 2]; WIDTH]) -> (Self, Self) {
        let p: [f64; WIDTH] = cast(pairs);
        avx2!({
            let a = _mm256_castpd_ps(_mm256_setr_pd(p[0], p[1], p[4], p[5]));
            let b = _mm256_castpd_ps(_mm256_setr_pd(p[2], p[3], p[6], p[7]));
            (Self(_mm256_shuffle_ps::<0x88>(a, b)), Self(_mm256_shuffle_ps::<0xDD>(a, b)))
        })
    }

    #[inline(always)]
    fn zip(self, seconds: Self) -> [[f32; 2]; WIDTH] {
        let a: [f64; 4] = cast(avx2!(_mm256_unpacklo_ps(self.0, seconds.0)));
        let b: [f64; 4] = cast(avx2!(_mm256_unpackhi_ps(self.0, seconds.0)));
        cast([a[0], a[1], b[0], b[1], a[2], a[3], b[2], b[3]])
    }

    #[inline(always)]
    fn at_most(self, limit: Self) -> Self {
        Self(avx2!(_mm256_min_ps(self.0, limit.0)))
    }

    #[inline(always)]
    fn at_least(self, limit: Self) -> Self {
        Self(avx2!(_mm256_max_ps(self.0, limit.0)))
    }

    #[inline(always)]
    fn pattern(self) -> Self {
        Self(avx2!(_mm256_cvtepi32_ps(_mm256_castps_si256(self.0))))
    }

    #[inline(always)]
    fn with_pattern(self) -> Self {
        Self(avx2!(_mm256_castsi256_ps(_mm256_cvttps_epi32(self.0))))
    }

    #[inline(always)]
    fn total(self) -> Self {
        let fours = self + Self(avx2!(_mm256_permute2f128_ps::<1>(self.0, self.0)));
        let twos = fours + Self(avx2!(_mm256_permute_ps::<0b01_00_11_10>(fours.0)));
        twos + Self(avx2!(_mm256_permute_ps::<0b10_11_00_01>(twos.0)))
    }

    #[inline(always)]
    fn totals(v: [Self; WIDTH]) -> Self {
        avx2!({
            let a = _mm256_hadd_ps(_mm256_hadd_ps(v[0].0, v[1].0), _mm256_hadd_ps(v[2].0, v[3].0));
            let b = _mm256_hadd_ps(_mm256_hadd_ps(v[4].0, v[5].0), _mm256_hadd_ps(v[6].0, v[7].0));
            Self(_mm256_permute2f128_ps::<0x20>(a, b)) + Self(_mm256_permute2f128_ps::<0x31>(a, b))
        })
    }
}
