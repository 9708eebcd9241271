//! The path for x86-64 CPUs with AVX2.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::must_cast as cast;

use super::portable::Portable;
use super::{Choice, Kernel, LANES, Row, Shorts};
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
struct Avx2(__m256i);

#[repr(C, packed)]
struct Unaligned(__m256i);

macro_rules! avx2 {
    ($body:expr) => {
        // SAFETY: methods of `Avx2` run only below `dispatch`, which has found AVX2. The
        // intrinsics used here touch no memory.
        unsafe { $body }
    };
}

impl Shorts for Avx2 {
    #[inline(always)]
    fn call<I, K: Kernel<I>>(kernel: &mut K, input: I) -> K::Output {
        // SAFETY: only reached from `dispatch`, once it has found every feature that `run` needs.
        unsafe { run(kernel, input) }
    }

    #[inline(always)]
    fn splat(value: i16) -> Self {
        Self(avx2!(_mm256_set1_epi16(value)))
    }

    #[inline(always)]
    fn load(row: &Row) -> Self {
        // As a cast, the load would be split up wherever one lane is also read by itself.
        // SAFETY: a `Row` is as large as a vector, and any bits are a vector.
        Self(unsafe { row.as_ptr().cast::<Unaligned>().read() }.0)
    }

    #[inline(always)]
    fn store(self, row: &mut Row) {
        // SAFETY: as in `load`.
        unsafe { row.as_mut_ptr().cast::<Unaligned>().write(Unaligned(self.0)) }
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        Self(avx2!(_mm256_adds_epi16(self.0, other.0)))
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        Self(avx2!(_mm256_subs_epi16(self.0, other.0)))
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        Self(avx2!(_mm256_mulhrs_epi16(self.0, other.0)))
    }

    #[inline(always)]
    fn signed(self, other: Self) -> Self {
        Self(avx2!(_mm256_sign_epi16(self.0, other.0)))
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        Self(avx2!(_mm256_and_si256(self.0, other.0)))
    }

    #[inline(always)]
    fn at_most(self, other: Self) -> Self {
        Self(avx2!(_mm256_min_epi16(self.0, other.0)))
    }

    #[inline(always)]
    fn at_least(self, other: Self) -> Self {
        Self(avx2!(_mm256_max_epi16(self.0, other.0)))
    }

    #[inline(always)]
    fn shifted<const BITS: i32>(self) -> Self {
        Self(avx2!(_mm256_srai_epi16::<BITS>(self.0)))
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16]) -> Self {
        let indices = self.and(Self::splat(15)).0;
        Self(avx2!(_mm256_slli_epi16::<8>(_mm256_shuffle_epi8(cast([*table; 2]), indices))))
    }

    #[inline(always)]
    fn spread(values: [i16; 4], choices: &[Choice; LANES]) -> Self {
        Self(avx2!(_mm256_shuffle_epi8(_mm256_set1_epi64x(cast(values)), cast(*choices))))
    }

    #[inline(always)]
    fn dots(self, others: &[Self; 8]) -> Self {
        avx2!({
            let mut p = [self.0; 8];
            for (product, other) in p.iter_mut().zip(others) {
                *product = _mm256_madd_epi16(self.0, other.0);
            }
            let a = _mm256_hadd_epi32(_mm256_hadd_epi32(p[0], p[1]), _mm256_hadd_epi32(p[2], p[3]));
            let b = _mm256_hadd_epi32(_mm256_hadd_epi32(p[4], p[5]), _mm256_hadd_epi32(p[6], p[7]));
            let crossed = _mm256_permute2x128_si256::<0x21>(a, b);
            let sums = _mm256_add_epi32(_mm256_blend_epi32::<0xF0>(a, b), crossed);
            Self(_mm256_srai_epi32::<3>(sums))
        })
    }

    #[inline(always)]
    fn wide_plus(self, other: Self) -> Self {
        Self(avx2!(_mm256_add_epi32(self.0, other.0)))
    }
}
