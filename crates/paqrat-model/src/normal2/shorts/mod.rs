//! Sixteen `i16` at a time, with the same result on every CPU.
//!
//! The portable path defines each operation, and the AVX2 and NEON paths equal it bit for bit.
//! Code that is generic over [`Shorts`] must be `#[inline(always)]`, and keep vectors out of
//! closures, to be compiled for the chosen CPU.

#[cfg(all(target_arch = "x86_64", not(feature = "portable")))]
mod avx2;
#[cfg(all(target_arch = "aarch64", target_feature = "neon", not(feature = "portable")))]
mod neon;
#[cfg_attr(target_arch = "aarch64", allow(dead_code, reason = "every such CPU has NEON"))]
mod portable;

/// How many numbers a vector holds.
pub const LANES: usize = 16;

/// A vector in memory.
pub type Row = [i16; LANES];

/// A vector of [`LANES`] numbers.
pub trait Shorts: Copy {
    fn splat(value: i16) -> Self;
    fn load(row: &Row) -> Self;
    fn store(self, row: &mut Row);

    /// The sum, held within the range of an `i16`.
    fn plus(self, other: Self) -> Self;
    /// The difference, held within that range.
    fn minus(self, other: Self) -> Self;
    /// The product of two fractions of 2^15, rounded. Where both are `i16::MIN` the paths
    /// differ, so such a lane must not be used.
    fn times(self, other: Self) -> Self;
    /// The product with `signs`, each of which is -1, 0 or 1. It wraps.
    fn signed(self, signs: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn at_most(self, limit: Self) -> Self;
    fn at_least(self, limit: Self) -> Self;
    /// An arithmetic shift to the right.
    fn shifted<const BITS: i32>(self) -> Self;

    /// 256 times the entry of `table` that each lane's low 4 bits choose.
    fn look_up(self, table: &[u8; 16]) -> Self;
    /// Each lane takes the one of `values` that its [`Choice`] names, or 0.
    fn spread(values: [i16; 4], choices: &[Choice; LANES]) -> Self;

    // These take a vector as eight `i32`, each in two lanes with its low half first. They wrap.
    /// An eighth of the dot product with each of `others`, rounded down.
    fn dots(self, others: &[Self; 8]) -> Self;
    fn wide_plus(self, other: Self) -> Self;

    /// Runs `kernel` on this path as a function of its own, which keeps hot loops small.
    fn call<I, K: Kernel<I>>(kernel: &mut K, input: I) -> K::Output;

    #[inline(always)]
    fn row(self) -> Row {
        let mut row = [0; LANES];
        self.store(&mut row);
        row
    }
}

/// One of four values, as the indices of its two bytes.
pub type Choice = [u8; 2];

/// The choice of no value.
pub const NO_CHOICE: Choice = [0x80; 2];

pub const fn choice(index: u8) -> Choice {
    [2 * index, 2 * index + 1]
}

/// Work that is compiled once for each kind of CPU.
pub trait Kernel<Input> {
    type Output;

    /// Does the work. Must be `#[inline(always)]`.
    fn run<S: Shorts>(&mut self, input: Input) -> Self::Output;
}

/// Runs `kernel` on the quickest path that this CPU has.
pub fn dispatch<I, K: Kernel<I>>(kernel: &mut K, input: I) -> K::Output {
    std::cfg_select! {
        feature = "portable" => { kernel.run::<portable::Portable>(input) }
        target_arch = "x86_64" => { avx2::dispatch(kernel, input) }
        all(target_arch = "aarch64", target_feature = "neon") => { kernel.run::<neon::Neon>(input) }
        _ => { kernel.run::<portable::Portable>(input) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct EveryOperation;

    impl Kernel<&[Row; 8]> for EveryOperation {
        type Output = Vec<Row>;

        #[inline(always)]
        fn run<S: Shorts>(&mut self, rows: &[Row; 8]) -> Self::Output {
            let vectors = rows.each_ref().map(S::load);
            let [a, b, ..] = vectors;
            let choices = rows[3].map(|it| if it < 0 { NO_CHOICE } else { choice(it as u8 % 4) });
            let results = [
                a.plus(b),
                a.minus(b),
                a.times(b.at_least(S::splat(-i16::MAX))),
                a.signed(S::load(&rows[2].map(|it| it % 2))),
                a.and(b),
                a.at_most(b),
                a.at_least(b),
                a.shifted::<4>(),
                a.look_up(&rows[2].map(|it| it as u8)),
                S::spread([rows[0][0], rows[0][1], rows[0][2], rows[0][3]], &choices),
                a.dots(&vectors),
                a.wide_plus(b),
            ];
            results.map(S::row).into()
        }
    }

    #[test]
    fn this_cpus_path_equals_the_portable_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..20_000 {
            let mut any = |()| [i16::MIN, i16::MAX, rng.i16(-2..3), rng.i16(..)][rng.usize(..4)];
            let rows = [[(); LANES]; 8].map(|row| row.map(&mut any));
            let portable = EveryOperation.run::<portable::Portable>(&rows);
            assert_eq!(dispatch(&mut EveryOperation, &rows), portable);
        }
    }
}
