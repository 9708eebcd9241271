//! The path that runs anywhere, and that defines the results of the others.

use std::array::from_fn;

use super::{Choice, Kernel, LANES, Row, Shorts};

#[derive(Clone, Copy)]
pub struct Portable(Row);

impl Portable {
    #[inline(always)]
    fn wide(self, at: usize) -> i32 {
        i32::from(self.0[2 * at + 1]) << 16 | i32::from(self.0[2 * at] as u16)
    }

    #[inline(always)]
    fn of_wide(values: [i32; 8]) -> Self {
        Self(from_fn(|lane| (values[lane / 2] >> (lane % 2 * 16)) as i16))
    }

    #[inline(always)]
    fn each(mut self, other: Self, operation: impl Fn(i16, i16) -> i16) -> Self {
        for lane in 0..LANES {
            self.0[lane] = operation(self.0[lane], other.0[lane]);
        }
        self
    }
}

impl Shorts for Portable {
    #[inline(never)]
    fn call<I, K: Kernel<I>>(kernel: &mut K, input: I) -> K::Output {
        kernel.run::<Self>(input)
    }

    #[inline(always)]
    fn splat(value: i16) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    fn load(row: &Row) -> Self {
        Self(*row)
    }

    #[inline(always)]
    fn store(self, row: &mut Row) {
        *row = self.0;
    }

    #[inline(always)]
    fn plus(self, other: Self) -> Self {
        self.each(other, i16::saturating_add)
    }

    #[inline(always)]
    fn minus(self, other: Self) -> Self {
        self.each(other, i16::saturating_sub)
    }

    #[inline(always)]
    fn times(self, other: Self) -> Self {
        self.each(other, |a, b| ((i32::from(a) * i32::from(b) + (1 << 14)) >> 15) as i16)
    }

    #[inline(always)]
    fn signed(self, signs: Self) -> Self {
        self.each(signs, i16::wrapping_mul)
    }

    #[inline(always)]
    fn and(self, other: Self) -> Self {
        self.each(other, |a, b| a & b)
    }

    #[inline(always)]
    fn at_most(self, limit: Self) -> Self {
        self.each(limit, i16::min)
    }

    #[inline(always)]
    fn at_least(self, limit: Self) -> Self {
        self.each(limit, i16::max)
    }

    #[inline(always)]
    fn shifted<const BITS: i32>(self) -> Self {
        self.each(self, |value, _| value >> BITS)
    }

    #[inline(always)]
    fn look_up(self, table: &[u8; 16]) -> Self {
        self.each(self, |value, _| i16::from(table[value as usize & 15]) << 8)
    }

    #[inline(always)]
    fn spread(values: [i16; 4], choices: &[Choice; LANES]) -> Self {
        Self(choices.map(|[low, _]| values.get(usize::from(low / 2)).copied().unwrap_or(0)))
    }

    #[inline(always)]
    fn dots(self, others: &[Self; 8]) -> Self {
        Self::of_wide(others.map(|other| {
            let products = self.0.into_iter().zip(other.0).map(|(a, b)| a as i32 * b as i32);
            products.fold(0, i32::wrapping_add) >> 3
        }))
    }

    #[inline(always)]
    fn wide_plus(self, other: Self) -> Self {
        Self::of_wide(from_fn(|at| self.wide(at).wrapping_add(other.wide(at))))
    }
}
