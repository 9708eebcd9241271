//! The adaptive probability map (APM) of PAQ8: corrects a finished prediction in a small context.

use super::lanes::{LOGIT_LIMIT, Lanes};
use super::table::{Checkpoint, OutOfMemory, Table};

/// Knots along the logit axis, for each context: one cache line.
const KNOTS: usize = 16;

/// The logit of the outermost knots.
const REACH: f32 = 12.0;

/// A curve for each context. It holds what to add to a logit, so an unseen context changes nothing.
#[derive(Clone)]
pub struct Apm(Table<f32>);

/// Where a logit fell on a curve, and what the curve made of it.
#[derive(Clone, Copy, Default)]
pub struct Refined {
    knot: usize,
    /// How far on towards the next knot, from 0 to 1.
    along: f32,
    /// P(next bit = 1).
    pub one: f32,
}

impl Apm {
    pub const fn bytes(bits: u8) -> u64 {
        Table::<[f32; KNOTS]>::bytes(bits)
    }

    /// A map for 2^`bits` contexts. Context numbers wrap.
    pub fn new(bits: u8) -> Result<Self, OutOfMemory> {
        Table::new(bits + KNOTS.ilog2() as u8).map(Self)
    }

    #[inline(always)]
    pub fn prefetch(&self, context: usize) {
        self.0.prefetch(context.wrapping_mul(KNOTS));
    }

    #[inline(always)]
    pub fn refine<L: Lanes>(&self, logit: L, context: usize) -> Refined {
        let spacing = (KNOTS as f32 - 1.001) / (2.0 * REACH);
        let place = (logit.within(REACH).first() + REACH) * spacing;
        let whole = place as u8;
        let along = place - f32::from(whole);
        let knot = context.wrapping_mul(KNOTS) + usize::from(whole);
        let shift = self.0[knot] * (1.0 - along) + self.0[knot + 1] * along;
        Refined { knot, along, one: (logit + L::splat(shift)).within(LOGIT_LIMIT).squash().first() }
    }

    #[inline(always)]
    pub fn learn(&mut self, Refined { knot, along, one }: Refined, rate: f32, bit: bool) {
        let step = (f32::from(u8::from(bit)) - one) * rate;
        self.0.will_change([knot, knot + 1]);
        self.0[knot] += step * (1.0 - along);
        self.0[knot + 1] += step * along;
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
    fn a_wrong_prediction_is_corrected_in_its_context_alone() {
        let mut map = Apm::new(1).unwrap();
        let logit = Portable::splat(3.0);
        for step in 0..10_000 {
            map.learn(map.refine(logit, 0), 0.05, step % 4 == 0);
        }
        assert!((map.refine(logit, 0).one - 0.25).abs() < 0.02);
        assert_eq!(map.refine(logit, 1).one, logit.squash().first());
    }
}
