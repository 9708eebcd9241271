//! Adaptive probabilities, read and updated eight at a time.

use super::lanes::{Lanes, WIDTH};
use super::table::{Checkpoint, OutOfMemory, Table};

/// A counter moves towards this far from 1/2, so that its logit stays finite.
const MAX_CENTRED: f32 = 0.5 - 1.0 / 65536.0;

/// The centred probability, P(next bit = 1) - 1/2, and the number of bits averaged into that.
pub type Counter = [f32; 2];

/// What a centred probability moves towards when `bit` comes.
#[inline(always)]
pub fn target<L: Lanes>(bit: bool) -> L {
    L::load(const { &[[-MAX_CENTRED; WIDTH], [MAX_CENTRED; WIDTH]] }[usize::from(bit)])
}

/// A table of counters.
#[derive(Clone)]
pub struct Counters(Table<Counter>);

/// The values of eight counters.
#[derive(Clone, Copy)]
pub struct Reading<L> {
    centred: L,
    count: L,
}

impl<L: Lanes> Reading<L> {
    /// A placeholder, to fill an array with.
    #[inline(always)]
    pub fn blank() -> Self {
        Self { centred: L::splat(0.0), count: L::splat(0.0) }
    }

    /// Two mixer inputs a counter: its logit, and its distance from 1/2 times `centred_gain`.
    #[inline(always)]
    pub fn inputs(self, centred_gain: f32) -> [L; 2] {
        [self.centred.stretch(), self.centred * L::splat(centred_gain)]
    }
}

impl Counters {
    pub const fn bytes(bits: u8) -> u64 {
        Table::<[f32; 2]>::bytes(bits)
    }

    /// 2^`bits` counters at even odds. Indices wrap.
    pub fn new(bits: u8) -> Result<Self, OutOfMemory> {
        Table::new(bits).map(Self)
    }

    #[inline(always)]
    pub fn prefetch(&self, index: usize) {
        self.0.prefetch(index);
    }

    #[inline(always)]
    pub fn read<L: Lanes>(&self, indices: &[usize; WIDTH]) -> Reading<L> {
        let mut pairs = [[0.0; 2]; WIDTH];
        for lane in 0..WIDTH {
            pairs[lane] = self.0[indices[lane]];
        }
        let (centred, count) = L::unzip(pairs);
        Reading { centred, count }
    }

    /// Averages `bit` into the counters that gave `reading`. Each remembers about `limit` bits.
    #[inline(always)]
    pub fn learn<L: Lanes>(
        &mut self,
        indices: &[usize; WIDTH],
        Reading { centred, count }: Reading<L>,
        limit: L,
        bit: bool,
    ) {
        let centred = centred + (target::<L>(bit) - centred) / (count + L::splat(1.5));
        let pairs = centred.zip((count + L::splat(1.0)).at_most(limit));
        self.0.will_change(*indices);
        for lane in 0..WIDTH {
            self.0[indices[lane]] = pairs[lane];
        }
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.0.checkpoint(step);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::frozen::parts::lanes::Portable;

    #[test]
    fn counters_find_the_frequency_and_never_reach_certainty() {
        let mut counters = Counters::new(3).unwrap();
        let indices = [0, 1, 2, 3, 4, 5, 6, 7];
        for (period, logit) in [(5, 2.0), (usize::MAX, 16.0)] {
            for step in 1..20_000 {
                let reading = counters.read(&indices);
                counters.learn(&indices, reading, Portable::splat(255.0), step % period != 0);
            }
            let [found, _] = counters.read::<Portable>(&indices).inputs(1.0);
            assert!((found.first() - logit).abs() < 0.4, "{}", found.first());
        }
    }
}
