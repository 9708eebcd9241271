//! The mixer: summed sets of weights make one prediction, and in `max` eight more sets each correct
//! that, under a second layer.
#![allow(clippy::needless_range_loop, reason = "fixed ranges over parallel arrays unroll best")]

use super::recipe::MixerTuning;
use super::{Design, MOST_SETS};
use crate::frozen::parts::lanes::{LOGIT_LIMIT, Lanes, WIDTH};
use crate::frozen::parts::mixer::{Inputs, Learning, Mixed, Weights, nudge};
use crate::frozen::parts::network::Output;
use crate::frozen::parts::table::{Checkpoint, OutOfMemory, Restorable, Table};

/// The Kalman filter that trains the second layer: the variance of each weight at the start, the
/// variance that it gains in a step, and that of an observation.
const FIRST_VARIANCE: f32 = 0.003;
const DRIFT: f32 = 1e-7;
const NOISE: f32 = 0.2;

/// A prediction, and what went into it.
#[derive(Clone, Copy)]
pub struct Mixture<L, const V: usize> {
    /// The prediction of the summed sets.
    summed: Mixed<L>,
    /// Their weights for the second input of each lane.
    pub weights: [L; V],
    pub result: Mixed<L>,
}

/// Falls from 1 to 0 as a logit nears its limit. Past that, more weight cannot lessen the final
/// error, so weights that went on learning from it would grow without end.
#[inline(always)]
fn headroom<L: Lanes>(logit: L) -> L {
    let sureness = logit * L::splat(1.0 / LOGIT_LIMIT);
    L::splat(1.0) - sureness * sureness
}

#[derive(Clone)]
pub struct Mixer<const V: usize> {
    sets: Table<Weights<V>>,
    /// How many times each set has been updated.
    ages: Table<f32>,
    output: Restorable<Output>,
    tuning: MixerTuning,
}

impl<const V: usize> Mixer<V> {
    pub fn bytes(bits: u8) -> u64 {
        Table::<Weights<V>>::bytes(bits) + Table::<f32>::bytes(bits)
    }

    /// A mixer with 2^`bits` sets. Set numbers wrap.
    pub fn new(tuning: MixerTuning, bits: u8) -> Result<Self, OutOfMemory> {
        Ok(Self {
            sets: Table::new(bits)?,
            ages: Table::new(bits)?,
            output: Restorable::new(Output::new(WIDTH, FIRST_VARIANCE)),
            tuning,
        })
    }

    #[inline(always)]
    pub fn mix<L: Lanes, X: Design>(
        &self,
        inputs: &Inputs<L, V>,
        sets: &[usize; MOST_SETS],
    ) -> Mixture<L, V> {
        let (mut products, mut seconds) = (L::splat(0.0), [L::splat(0.0); V]);
        for (vector, &[first, second]) in inputs.iter().enumerate() {
            let mut weights =
                [L::splat(self.tuning.learning.first_weight), L::splat(self.tuning.second_weight)];
            for &set in &sets[..X::SUMMED] {
                let [of_first, of_second] = self.sets[set][vector];
                weights = [weights[0] + L::load(of_first), weights[1] + L::load(of_second)];
            }
            products = products + (first * weights[0] + second * weights[1]);
            seconds[vector] = weights[1];
        }
        let summed = Mixed::new(products, products);
        if X::SELECTORS.len() == X::SUMMED {
            return Mixture { summed, weights: seconds, result: summed };
        }

        let mut sums = [L::splat(0.0); WIDTH];
        for (vector, &[first, second]) in inputs.iter().enumerate() {
            for unit in 0..WIDTH {
                let [of_first, of_second] = self.sets[sets[X::SUMMED + unit]][vector];
                sums[unit] = sums[unit] + (first * L::load(of_first) + second * L::load(of_second));
            }
        }
        let hidden = (L::totals(sums) + summed.logit * L::splat(self.tuning.inheritance))
            .within(LOGIT_LIMIT);
        let result = Mixed::new(hidden * L::load(self.output.weights), hidden);
        Mixture { summed, weights: seconds, result }
    }

    /// Takes a step of gradient descent on the cost of `bit`.
    #[inline(always)]
    pub fn learn<L: Lanes, X: Design>(
        &mut self,
        inputs: &Inputs<L, V>,
        sets: &[usize; MOST_SETS],
        Mixture { summed, result, .. }: &Mixture<L, V>,
        bit: bool,
    ) {
        let error = L::of_bit(bit) - result.one;
        // The logits mostly say the same thing. Without most of their mean, the step goes into
        // how they differ, which is slower to learn and matters more.
        let (mut inputs, mut sum) = (*inputs, L::splat(0.0));
        for vector in 0..V {
            sum = sum + inputs[vector][0];
        }
        let mean = sum.total() * L::splat(self.tuning.centring / (V * WIDTH) as f32);
        for vector in 0..V {
            inputs[vector][0] = inputs[vector][0] - mean;
        }
        let mut errors = L::of_bit(bit) - summed.one;
        if X::SELECTORS.len() > X::SUMMED {
            errors = errors + (error - errors) * L::splat(0.5) * headroom(summed.logit);
        }
        self.step(&inputs, &sets[..X::SUMMED], errors, self.tuning.learning);
        if X::SELECTORS.len() > X::SUMMED {
            self.output.filter(*result, error, DRIFT, NOISE);
            let own = L::of_bit(bit) - result.hidden.squash();
            let share = L::splat(self.tuning.final_share) * headroom(result.hidden);
            self.step(
                &inputs,
                &sets[X::SUMMED..][..WIDTH],
                own + error * share,
                self.tuning.unit_learning,
            );
        }
    }

    /// Moves up to eight sets against their errors, each at the rate for its age.
    #[inline(always)]
    fn step<L: Lanes>(
        &mut self,
        inputs: &Inputs<L, V>,
        sets: &[usize],
        errors: L,
        learning: Learning,
    ) {
        if self.sets.open().1.is_open() {
            sets.iter().for_each(|&set| self.sets.will_change([set]));
            sets.iter().for_each(|&set| self.ages.will_change([set]));
        }
        let mut ages = [0.0; WIDTH];
        for (age, &set) in ages.iter_mut().zip(sets) {
            *age = self.ages[set];
            self.ages[set] += 1.0;
        }
        let steps = (errors * learning.rate_at(L::load(ages))).store();
        for (&step, &set) in steps.iter().zip(sets) {
            nudge(&mut self.sets[set], inputs, L::splat(step));
        }
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.sets.checkpoint(step);
        self.ages.checkpoint(step);
        self.output.checkpoint(step);
    }
}
