//! The two-layer mixer of PAQ8: each chosen set of weights makes a prediction of its own, and a
//! second layer mixes those.

use super::lanes::{LOGIT_LIMIT, Lanes, WIDTH};
use super::mixer::{Inputs, Learning, Mixed, Mixer, Weights, nudge};
use super::table::{Checkpoint, OutOfMemory, Restorable, Table};

/// How the second layer learns.
#[derive(Clone, Copy, Debug)]
pub enum SecondLayer {
    /// By gradient descent, as the first layer does.
    FirstOrder {
        /// The learning rate.
        rate: f32,
    },
    /// By the extended Kalman filter of Knoll and de Freitas.
    Kalman {
        /// Q: the variance that each weight gains in a step.
        drift: f32,
        /// P0: the variance of each weight at the start.
        first_variance: f32,
        /// r: the variance of an observation.
        noise: f32,
    },
}

/// How much of the final error each first-layer mixer learns from, beside its own. That makes them
/// complement each other. It fades to nothing as a mixer's logit nears the limit: past that, more
/// weight cannot lessen the final error, so the weights would grow without end.
const FINAL_ERROR_SHARE: f32 = 0.875;

/// The second layer.
#[derive(Clone)]
pub(crate) struct Output {
    pub weights: [f32; WIDTH],
    /// P: the covariance of the weights, for the Kalman filter.
    covariance: [[f32; WIDTH]; WIDTH],
}

const IDENTITY: [[f32; WIDTH]; WIDTH] = {
    let (mut rows, mut row) = ([[0.0; WIDTH]; WIDTH], 0);
    while row < WIDTH {
        rows[row][row] = 1.0;
        row += 1;
    }
    rows
};

impl Output {
    /// The mean of so many `mixers`, with this `variance` for each weight.
    pub fn new(mixers: usize, variance: f32) -> Self {
        Self {
            weights: [1.0 / mixers as f32; WIDTH],
            covariance: IDENTITY.map(|row| row.map(|entry| entry * variance)),
        }
    }

    /// One step of the filter, with the Jacobian G = p (1 - p) x.
    #[inline(always)]
    pub fn filter<L: Lanes>(&mut self, mixed: Mixed<L>, error: L, drift: f32, noise: f32) {
        let jacobian = mixed.hidden * mixed.one * (L::splat(1.0) - mixed.one);
        let mut rows = [L::splat(0.0); WIDTH];
        let mut spread = L::splat(0.0);
        for (row, slope) in jacobian.store().into_iter().enumerate() {
            rows[row] = L::load(self.covariance[row]) + L::load(IDENTITY[row]) * L::splat(drift);
            spread = spread + rows[row] * L::splat(slope);
        }
        // P G' is `spread`, as P is symmetric. Multiplying it by itself first keeps P exactly so.
        let variance = (spread * jacobian).total().at_least(L::splat(0.0));
        let scale = L::splat(1.0) / (L::splat(noise) + variance);
        self.weights = (L::load(self.weights) + spread * scale * error).within(8.0).store();
        for (row, share) in spread.store().into_iter().enumerate() {
            self.covariance[row] = (rows[row] - spread * L::splat(share) * scale).store();
        }
    }
}

/// Up to eight mixers under a ninth. The first should be chosen by a context that seldom changes:
/// the others add to half of its weights, so a set that is seldom used starts from what all have
/// learnt.
#[derive(Clone)]
pub struct Network<const V: usize, const M: usize> {
    sets: Table<Weights<V>>,
    /// How many times each set has been updated.
    ages: Table<f32>,
    output: Restorable<Output>,
    learning: Learning,
    second_layer: SecondLayer,
}

impl<const V: usize, const M: usize> Network<V, M> {
    /// A network with 2^`bits` sets. Set numbers wrap.
    pub fn new(
        bits: u8,
        learning: Learning,
        second_layer: SecondLayer,
    ) -> Result<Self, OutOfMemory> {
        const { assert!(M <= WIDTH) };
        let variance = match second_layer {
            SecondLayer::FirstOrder { .. } => 0.0,
            SecondLayer::Kalman { first_variance, .. } => first_variance,
        };
        let output = Restorable::new(Output::new(M, variance));
        let (sets, ages) = (Table::new(bits)?, Table::new(bits)?);
        Ok(Self { sets, ages, output, learning, second_layer })
    }
}

impl<const V: usize, const M: usize> Mixer<V, M> for Network<V, M> {
    fn bytes(bits: u8) -> u64 {
        Table::<Weights<V>>::bytes(bits) + Table::<f32>::bytes(bits)
    }

    #[inline(always)]
    fn mix<L: Lanes>(&self, inputs: &Inputs<L, V>, sets: &[usize; M]) -> Mixed<L> {
        let mut sums = [L::splat(0.0); WIDTH];
        let mut plain = L::splat(0.0);
        for (vector, &[logits, centred]) in inputs.iter().enumerate() {
            plain = plain + logits;
            for mixer in 0..M {
                let [of_logits, of_centred] = self.sets[sets[mixer]][vector];
                sums[mixer] =
                    sums[mixer] + (logits * L::load(of_logits) + centred * L::load(of_centred));
            }
        }
        let plain = plain * L::splat(self.learning.first_weight);
        sums[0] = sums[0] + plain;
        let inherited = (sums[0] + plain) * L::splat(0.5);
        for sum in &mut sums[1..M] {
            *sum = *sum + inherited;
        }
        let hidden = L::totals(sums).within(LOGIT_LIMIT);
        Mixed::new(hidden * L::load(self.output.weights), hidden)
    }

    #[inline(always)]
    fn learn<L: Lanes>(
        &mut self,
        inputs: &Inputs<L, V>,
        sets: &[usize; M],
        mixed: Mixed<L>,
        bit: bool,
    ) {
        let error = L::of_bit(bit) - mixed.one;
        if error.first().abs() < self.learning.least_error {
            return;
        }
        match self.second_layer {
            SecondLayer::FirstOrder { rate } => {
                let step = mixed.hidden * error * L::splat(rate);
                self.output.weights = (L::load(self.output.weights) + step).store();
            }
            SecondLayer::Kalman { drift, noise, .. } => {
                self.output.filter(mixed, error, drift, noise);
            }
        }

        self.sets.will_change(*sets);
        self.ages.will_change(*sets);
        let mut ages = [0.0; WIDTH];
        for mixer in 0..M {
            ages[mixer] = self.ages[sets[mixer]];
            self.ages[sets[mixer]] += 1.0;
        }
        let own = L::of_bit(bit) - mixed.hidden.squash();
        let sureness = mixed.hidden * L::splat(1.0 / LOGIT_LIMIT);
        let share_of_final = L::splat(FINAL_ERROR_SHARE) * (L::splat(1.0) - sureness * sureness);
        let errors = own + error * share_of_final;
        let steps = (errors * self.learning.rate_at(L::load(ages))).store();
        for mixer in 0..M {
            nudge(&mut self.sets[sets[mixer]], inputs, L::splat(steps[mixer]));
        }
    }

    fn checkpoint(&mut self, step: Checkpoint) {
        self.sets.checkpoint(step);
        self.ages.checkpoint(step);
        self.output.checkpoint(step);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::frozen::parts::lanes::Portable;
    use crate::frozen::parts::mixer::tests::{LEARNING, cost_with_one_good_input};

    #[test]
    fn either_second_layer_finds_the_better_mixer() {
        let kalman = SecondLayer::Kalman { drift: 1e-6, first_variance: 0.01, noise: 0.2 };
        for second_layer in [SecondLayer::FirstOrder { rate: 0.002 }, kalman] {
            let cost = cost_with_one_good_input(Network::new(2, LEARNING, second_layer).unwrap());
            assert!(cost < 0.51, "{second_layer:?}: {cost}");
        }
    }

    #[test]
    fn weights_stay_bounded_under_a_timid_second_layer() {
        let frozen = SecondLayer::FirstOrder { rate: 0.0 };
        let mut network = Network::<1, 2>::new(1, LEARNING, frozen).unwrap();
        network.output.weights = [0.05; WIDTH];
        let (inputs, sets) = ([[Portable::splat(1.0), Portable::splat(0.0)]], [0, 1]);
        for _ in 0..100_000 {
            let mixed = network.mix(&inputs, &sets);
            network.learn(&inputs, &sets, mixed, true);
        }
        for set in sets {
            let logit: f32 = network.sets[set][0][0].iter().sum();
            assert!(logit < LOGIT_LIMIT + 1.0, "{logit}");
        }
    }
}
