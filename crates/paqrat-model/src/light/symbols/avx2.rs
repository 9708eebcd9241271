//! The path for x86-64 CPUs with AVX2.
#![allow(unsafe_code)]

use std::arch::x86_64::*;

use bytemuck::must_cast as cast;

use super::vector::{CERTAIN, LANES, Logits, Vector};
use crate::frozen::parts::cpu::{for_avx2, has_avx2};

/// A vector of this path, if the CPU has it.
pub fn detect() -> Option<Avx2> {
    has_avx2().then(|| Avx2(cast(Logits::default())))
}

mod unnameable {
    /// Other modules cannot name this type, so they reach it only through [`super::detect`].
    #[derive(Clone, Copy)]
    pub struct Avx2(pub(super) std::arch::x86_64::__m256i);
}
use unnameable::Avx2;

macro_rules! avx2 {
    ($body:expr) => {
        // SAFETY: methods of `Avx2` run only after `detect` has found every feature that they
        // need. The intrinsics used here touch no memory.
        unsafe { $body }
    };
}

impl Avx2 {
    /// Runs `work`, compiled for this path as a function of its own.
    pub fn run<T>(self, work: impl FnOnce() -> T) -> T {
        for_avx2! {
            fn compiled<T>(work: impl FnOnce() -> T) -> T {
                work()
            }
        }
        avx2!(compiled(work))
    }

    /// The first lane that is set, or [`LANES`].
    #[inline(always)]
    fn first_set(self) -> usize {
        avx2!(_mm256_movemask_epi8(self.0)).trailing_zeros() as usize / 2
    }

    /// The last lane of each half, in every lane of that half.
    #[inline(always)]
    fn last_of_halves(self) -> __m256i {
        avx2!(_mm256_shuffle_epi8(self.0, _mm256_set1_epi16(0x0F0E)))
    }
}

/// 2^(logit / 1024), for logits in the upper halves of eight `i32`.
#[inline(always)]
fn odds(logits: __m256i) -> __m256 {
    avx2!({
        let bias = _mm256_set1_epi32(127 << 23);
        _mm256_castsi256_ps(_mm256_add_epi32(_mm256_srai_epi32::<3>(logits), bias))
    })
}

impl Vector for Avx2 {
    #[inline(always)]
    fn load(lanes: &Logits) -> Self {
        Self(cast(*lanes))
    }

    #[inline(always)]
    fn store(self) -> Logits {
        cast(self.0)
    }

    #[inline(always)]
    fn splat(value: i16) -> Self {
        Self(avx2!(_mm256_set1_epi16(value)))
    }

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self(avx2!(_mm256_adds_epi16(self.0, other.0)))
    }

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self(avx2!(_mm256_subs_epi16(self.0, other.0)))
    }

    #[inline(always)]
    fn scale(self, factor: i16) -> Self {
        Self(avx2!(_mm256_mulhrs_epi16(self.0, Self::splat(factor).0)))
    }

    #[inline(always)]
    fn shift_right<const BITS: i32>(self) -> Self {
        Self(avx2!(_mm256_srai_epi16::<BITS>(self.0)))
    }

    #[inline(always)]
    fn last(self) -> Self {
        Self(avx2!(_mm256_permute4x64_epi64::<0xFF>(self.last_of_halves())))
    }

    #[inline(always)]
    fn without_last(self) -> Self {
        Self(avx2!(_mm256_and_si256(self.0, cast([-1, -1, -1, (1i64 << 48) - 1]))))
    }

    #[inline(always)]
    fn push_front(self, first: i16, lane: usize) -> Self {
        const NUMBERS: [i16; LANES] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];
        avx2!({
            let below = _mm256_permute2x128_si256::<0x20>(Self::splat(first).0, self.0);
            let moved = _mm256_alignr_epi8::<14>(self.0, below);
            let stays = _mm256_cmpgt_epi16(cast(NUMBERS), Self::splat(lane as i16).0);
            Self(_mm256_blendv_epi8(moved, self.0, stays))
        })
    }

    #[inline(always)]
    fn position(self, value: i16) -> usize {
        Self(avx2!(_mm256_cmpeq_epi16(self.0, Self::splat(value).0))).first_set()
    }

    #[inline(always)]
    fn first_above(self, limit: i16) -> usize {
        Self(avx2!(_mm256_cmpgt_epi16(self.0, Self::splat(limit).0))).first_set()
    }

    #[inline(always)]
    fn softmax(self) -> Self {
        avx2!({
            let low = odds(_mm256_unpacklo_epi16(_mm256_setzero_si256(), self.0));
            let high = odds(_mm256_unpackhi_epi16(_mm256_setzero_si256(), self.0));
            let eight = _mm256_add_ps(low, high);
            let four = _mm256_add_ps(eight, _mm256_permute2f128_ps::<1>(eight, eight));
            let two = _mm256_add_ps(four, _mm256_permute_ps::<0b01_00_11_10>(four));
            let total = _mm256_add_ps(two, _mm256_permute_ps::<0b10_11_00_01>(two));
            let unit = _mm256_div_ps(_mm256_set1_ps(CERTAIN.into()), total);
            Self(_mm256_packs_epi32(
                _mm256_cvttps_epi32(_mm256_mul_ps(low, unit)),
                _mm256_cvttps_epi32(_mm256_mul_ps(high, unit)),
            ))
        })
    }

    #[inline(always)]
    fn running_sums(self) -> Self {
        avx2!({
            let twos = _mm256_add_epi16(self.0, _mm256_slli_si256::<2>(self.0));
            let fours = _mm256_add_epi16(twos, _mm256_slli_si256::<4>(twos));
            let eights = _mm256_add_epi16(fours, _mm256_slli_si256::<8>(fours));
            let halves = Self(eights).last_of_halves();
            Self(_mm256_add_epi16(eights, _mm256_permute2x128_si256::<0x08>(halves, halves)))
        })
    }
}
