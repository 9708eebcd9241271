//! The path that runs anywhere, and that defines the results of the others.

use std::array::from_fn;

use super::{Kernel, Lanes, WIDTH, arithmetic};

#[derive(Clone, Copy)]
pub struct Portable([f32; WIDTH]);

impl Portable {
    #[inline(always)]
    fn each(mut self, other: Self, operation: impl Fn(f32, f32) -> f32) -> Self {
        for lane in 0..WIDTH {
            self.0[lane] = operation(self.0[lane], other.0[lane]);
        }
        self
    }
}

arithmetic! { Portable:
    Add add |a, b| a.each(b, |a, b| a + b);
    Sub sub |a, b| a.each(b, |a, b| a - b);
    Mul mul |a, b| a.each(b, |a, b| a * b);
    Div div |a, b| a.each(b, |a, b| a / b);
}

impl Lanes for Portable {
    #[inline(never)]
    fn call<I, K: Kernel<I>>(kernel: &mut K, input: I) -> K::Output {
        kernel.run::<Self>(input)
    }

    #[inline(always)]
    fn load(values: [f32; WIDTH]) -> Self {
        Self(values)
    }

    #[inline(always)]
    fn store(self) -> [f32; WIDTH] {
        self.0
    }

    #[inline(always)]
    fn unzip(pairs: [[f32; 2]; WIDTH]) -> (Self, Self) {
        (Self(from_fn(|lane| pairs[lane][0])), Self(from_fn(|lane| pairs[lane][1])))
    }

    #[inline(always)]
    fn zip(self, seconds: Self) -> [[f32; 2]; WIDTH] {
        from_fn(|lane| [self.0[lane], seconds.0[lane]])
    }

    #[inline(always)]
    fn at_most(self, limit: Self) -> Self {
        self.each(limit, |value, limit| if value < limit { value } else { limit })
    }

    #[inline(always)]
    fn at_least(self, limit: Self) -> Self {
        self.each(limit, |value, limit| if value > limit { value } else { limit })
    }

    #[inline(always)]
    fn pattern(self) -> Self {
        self.each(self, |value, _| value.to_bits() as i32 as f32)
    }

    #[inline(always)]
    fn with_pattern(self) -> Self {
        self.each(self, |value, _| f32::from_bits(value as i32 as u32))
    }

    #[inline(always)]
    fn total(self) -> Self {
        let v = self.0;
        Self::splat(((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7])))
    }

    #[inline(always)]
    fn totals(vectors: [Self; WIDTH]) -> Self {
        Self(from_fn(|lane| {
            let v = vectors[lane].0;
            ((v[0] + v[1]) + (v[2] + v[3])) + ((v[4] + v[5]) + (v[6] + v[7]))
        }))
    }
}
