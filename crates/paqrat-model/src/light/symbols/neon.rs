//! The path for ARM64, where a vector is two NEON registers.
#![allow(unsafe_code)]

use std::arch::aarch64::*;

use bytemuck::must_cast as cast;

use super::vector::{CERTAIN, LANES, Logits, Vector};

#[derive(Clone, Copy)]
pub struct Neon {
    low: int16x8_t,
    high: int16x8_t,
}

macro_rules! neon {
    ($body:expr) => {
        // SAFETY: this module is built only for targets that always have NEON. The intrinsics
        // used here touch no memory.
        unsafe { $body }
    };
}

/// The first lane that is set in two masks, or [`LANES`].
#[inline(always)]
fn first_set(low: uint16x8_t, high: uint16x8_t) -> usize {
    // Each lane is narrowed to a byte, and then to four bits.
    let nibbles: u64 = cast(neon!(vshrn_n_u16::<4>(cast(vuzp1q_u8(cast(low), cast(high))))));
    nibbles.trailing_zeros() as usize / 4
}

/// 2^(logit / 1024), for the first four logits and for the others.
#[inline(always)]
fn odds(logits: int16x8_t) -> [float32x4_t; 2] {
    neon!({
        let wide = [vshll_n_s16::<13>(vget_low_s16(logits)), vshll_high_n_s16::<13>(logits)];
        wide.map(|logits| cast(vaddq_s32(logits, vdupq_n_s32(127 << 23))))
    })
}

/// Each of eight lanes plus all before it.
#[inline(always)]
fn running_sums(ones: int16x8_t) -> int16x8_t {
    neon!({
        let twos = vaddq_s16(ones, vextq_s16::<7>(vdupq_n_s16(0), ones));
        let fours = vaddq_s16(twos, vextq_s16::<6>(vdupq_n_s16(0), twos));
        vaddq_s16(fours, vextq_s16::<4>(vdupq_n_s16(0), fours))
    })
}

impl Vector for Neon {
    #[inline(always)]
    fn load(lanes: &Logits) -> Self {
        let [low, high] = cast(*lanes);
        Self { low, high }
    }

    #[inline(always)]
    fn store(self) -> Logits {
        cast([self.low, self.high])
    }

    #[inline(always)]
    fn splat(value: i16) -> Self {
        neon!(Self { low: vdupq_n_s16(value), high: vdupq_n_s16(value) })
    }

    #[inline(always)]
    fn add(self, Self { low, high }: Self) -> Self {
        neon!(Self { low: vqaddq_s16(self.low, low), high: vqaddq_s16(self.high, high) })
    }

    #[inline(always)]
    fn sub(self, Self { low, high }: Self) -> Self {
        neon!(Self { low: vqsubq_s16(self.low, low), high: vqsubq_s16(self.high, high) })
    }

    #[inline(always)]
    fn scale(self, factor: i16) -> Self {
        let Self { low, high } = self;
        neon!(Self { low: vqrdmulhq_n_s16(low, factor), high: vqrdmulhq_n_s16(high, factor) })
    }

    #[inline(always)]
    fn shift_right<const BITS: i32>(self) -> Self {
        neon!(Self { low: vshrq_n_s16::<BITS>(self.low), high: vshrq_n_s16::<BITS>(self.high) })
    }

    #[inline(always)]
    fn last(self) -> Self {
        let last = neon!(vdupq_laneq_s16::<7>(self.high));
        Self { low: last, high: last }
    }

    #[inline(always)]
    fn without_last(self) -> Self {
        Self { high: neon!(vsetq_lane_s16::<7>(0, self.high)), ..self }
    }

    #[inline(always)]
    fn push_front(self, first: i16, lane: usize) -> Self {
        let (Self { low, high }, lane) = (self, Self::splat(lane as i16).low);
        let numbers = Self::load(&Logits(std::array::from_fn::<_, LANES, _>(|at| at as i16)));
        neon!({
            let moved = [vextq_s16::<7>(vdupq_n_s16(first), low), vextq_s16::<7>(low, high)];
            Self {
                low: vbslq_s16(vcgtq_s16(numbers.low, lane), low, moved[0]),
                high: vbslq_s16(vcgtq_s16(numbers.high, lane), high, moved[1]),
            }
        })
    }

    #[inline(always)]
    fn position(self, value: i16) -> usize {
        let value = Self::splat(value).low;
        neon!(first_set(vceqq_s16(self.low, value), vceqq_s16(self.high, value)))
    }

    #[inline(always)]
    fn first_above(self, limit: i16) -> usize {
        let limit = Self::splat(limit).low;
        neon!(first_set(vcgtq_s16(self.low, limit), vcgtq_s16(self.high, limit)))
    }

    #[inline(always)]
    fn softmax(self) -> Self {
        let ([a, b], [c, d]) = (odds(self.low), odds(self.high));
        neon!({
            let four = vaddq_f32(vaddq_f32(a, b), vaddq_f32(c, d));
            let total = vpadds_f32(vadd_f32(vget_low_f32(four), vget_high_f32(four)));
            let unit = f32::from(CERTAIN) / total;
            let shares = |odds| cast(vcvtq_s32_f32(vmulq_n_f32(odds, unit)));
            Self { low: vuzp1q_s16(shares(a), shares(b)), high: vuzp1q_s16(shares(c), shares(d)) }
        })
    }

    #[inline(always)]
    fn running_sums(self) -> Self {
        let low = running_sums(self.low);
        Self { low, high: neon!(vaddq_s16(running_sums(self.high), vdupq_laneq_s16::<7>(low))) }
    }
}
