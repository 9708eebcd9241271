//! The choice between AVX2 and portable code, and the one loop that is written for each: the
//! product of a matrix and a vector. All the rest is the same source, compiled twice.
#![allow(unsafe_code)]

/// Two `i16`, one in each half.
pub type Pair = u32;

/// What this CPU can do. Only [`dispatch`] can claim AVX2.
#[derive(Clone, Copy)]
pub struct Simd {
    #[cfg_attr(not(target_arch = "x86_64"), allow(dead_code))]
    has_avx2: bool,
}

/// Work that is compiled once for each kind of CPU.
pub trait Kernel {
    type Output;

    /// Does the work. This, and all that it calls in its loops, must be `#[inline(always)]`.
    fn run(self, simd: Simd) -> Self::Output;
}

/// Runs `kernel` on the quickest path that this CPU has.
pub fn dispatch<K: Kernel>(kernel: K) -> K::Output {
    #[cfg(target_arch = "x86_64")]
    if !cfg!(feature = "portable") && is_x86_feature_detected!("avx2") {
        // SAFETY: `run` needs only AVX2, which this CPU has just reported.
        return unsafe { avx2::run(kernel) };
    }
    portably(kernel)
}

/// Runs `kernel` on the path that any CPU has, which defines the result.
#[inline(never)]
pub fn portably<K: Kernel>(kernel: K) -> K::Output {
    kernel.run(Simd { has_avx2: false })
}

impl Simd {
    /// The sum of the rows of `matrix`, each times its `factor`. Two pairs multiply to the sum of
    /// the products of their halves. All sums wrap.
    #[inline(always)]
    pub fn product<const ROWS: usize, const N: usize>(
        self,
        matrix: &[[Pair; N]; ROWS],
        factor: impl Fn(usize) -> Pair,
    ) -> [i32; N] {
        #[cfg(target_arch = "x86_64")]
        if self.has_avx2 {
            // SAFETY: only `avx2::run` sets the flag, and it is reached only on a CPU with AVX2.
            return unsafe { avx2::product(matrix, factor) };
        }
        let halves = |pair: Pair| (i32::from(pair as i16), pair as i32 >> 16);
        let mut sums = [0i32; N];
        for (row, pairs) in matrix.iter().enumerate() {
            let factor = halves(factor(row));
            for (sum, &pair) in sums.iter_mut().zip(pairs) {
                let (low, high) = halves(pair);
                *sum = sum.wrapping_add(low * factor.0).wrapping_add(high * factor.1);
            }
        }
        sums
    }
}

#[cfg(target_arch = "x86_64")]
mod avx2 {
    use std::arch::x86_64::{_mm256_add_epi32, _mm256_madd_epi16, _mm256_set1_epi32};

    use bytemuck::must_cast as cast;

    use super::{Kernel, Pair, Simd};

    #[target_feature(enable = "avx2")]
    pub fn run<K: Kernel>(kernel: K) -> K::Output {
        kernel.run(Simd { has_avx2: true })
    }

    #[inline]
    #[target_feature(enable = "avx2")]
    pub fn product<const ROWS: usize, const N: usize>(
        matrix: &[[Pair; N]; ROWS],
        factor: impl Fn(usize) -> Pair,
    ) -> [i32; N] {
        const { assert!(N.is_multiple_of(8)) };
        let mut sums = [0; N];
        for (row, pairs) in matrix.iter().enumerate() {
            let factor = _mm256_set1_epi32(factor(row) as i32);
            for (sum, &pairs) in
                sums.as_chunks_mut::<8>().0.iter_mut().zip(pairs.as_chunks::<8>().0)
            {
                *sum = cast(_mm256_add_epi32(cast(*sum), _mm256_madd_epi16(cast(pairs), factor)));
            }
        }
        sums
    }
}
