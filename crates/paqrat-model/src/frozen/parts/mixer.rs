//! Logistic mixing: a weighted sum of logits, trained by gradient descent on coding cost.

use super::lanes::{LOGIT_LIMIT, Lanes, WIDTH};
use super::table::{Checkpoint, OutOfMemory, Restorable, Table};

/// The inputs of `V` vectors of counters: see
/// [`Reading::inputs`](super::counters::Reading::inputs).
pub type Inputs<L, const V: usize> = [[L; 2]; V];

/// One weight for each input.
pub type Weights<const V: usize> = [[[f32; WIDTH]; 2]; V];

/// How a mixer learns.
#[derive(Clone, Copy, Debug)]
pub struct Learning {
    /// The weight that every logit starts with.
    pub first_weight: f32,
    /// The learning rate in the long run.
    pub rate: f32,
    /// What is added to the rate at first.
    pub early_rate: f32,
    /// The number of updates after which half of `early_rate` is left.
    pub early_span: f32,
    /// An error smaller than this teaches too little to be worth the time.
    pub least_error: f32,
}

impl Learning {
    /// The learning rate after `age` updates.
    #[inline(always)]
    pub(crate) fn rate_at<L: Lanes>(&self, age: L) -> L {
        let early = L::splat(self.early_rate * self.early_span) / (age + L::splat(self.early_span));
        L::splat(self.rate) + early
    }
}

/// A mixer's prediction.
#[derive(Clone, Copy)]
pub struct Mixed<L> {
    /// The logit, in every lane.
    pub logit: L,
    /// P(next bit = 1), in every lane.
    pub one: L,
    /// The logits of the first layer, if there are two.
    pub(crate) hidden: L,
}

impl<L: Lanes> Mixed<L> {
    #[inline(always)]
    pub(crate) fn new(products: L, hidden: L) -> Self {
        let logit = products.total().within(LOGIT_LIMIT);
        Self { logit, one: logit.squash(), hidden }
    }
}

/// Mixes `V` vectors of counters with `M` sets of weights, which contexts choose from a table.
pub trait Mixer<const V: usize, const M: usize>: Clone {
    /// The memory for 2^`bits` sets.
    fn bytes(bits: u8) -> u64;

    fn mix<L: Lanes>(&self, inputs: &Inputs<L, V>, sets: &[usize; M]) -> Mixed<L>;

    /// Learns from the `bit` that followed a call to [`Self::mix`].
    fn learn<L: Lanes>(
        &mut self,
        inputs: &Inputs<L, V>,
        sets: &[usize; M],
        mixed: Mixed<L>,
        bit: bool,
    );

    fn checkpoint(&mut self, step: Checkpoint);
}

/// Adds `step` times each input to its weight.
#[inline(always)]
pub(crate) fn nudge<L: Lanes, const V: usize>(
    weights: &mut Weights<V>,
    inputs: &Inputs<L, V>,
    step: L,
) {
    for (weight, &input) in weights.as_flattened_mut().iter_mut().zip(inputs.as_flattened()) {
        *weight = (L::load(*weight) + input * step).store();
    }
}

/// One layer, whose weights are the sum of the chosen sets. It costs little more than one set.
#[derive(Clone)]
pub struct SummingMixer<const V: usize> {
    sets: Table<Weights<V>>,
    learning: Learning,
    age: Restorable<f32>,
}

impl<const V: usize> SummingMixer<V> {
    /// A mixer with 2^`bits` sets. Set numbers wrap.
    pub fn new(bits: u8, learning: Learning) -> Result<Self, OutOfMemory> {
        Ok(Self { sets: Table::new(bits)?, learning, age: Restorable::new(0.0) })
    }
}

impl<const V: usize, const M: usize> Mixer<V, M> for SummingMixer<V> {
    fn bytes(bits: u8) -> u64 {
        Table::<Weights<V>>::bytes(bits)
    }

    #[inline(always)]
    fn mix<L: Lanes>(&self, inputs: &Inputs<L, V>, sets: &[usize; M]) -> Mixed<L> {
        let mut products = L::splat(0.0);
        for (vector, &[logits, centred]) in inputs.iter().enumerate() {
            let mut weights = [L::splat(self.learning.first_weight), L::splat(0.0)];
            for &set in sets {
                let [of_logits, of_centred] = self.sets[set][vector];
                weights = [weights[0] + L::load(of_logits), weights[1] + L::load(of_centred)];
            }
            let product = logits * weights[0] + centred * weights[1];
            products = if vector == 0 { product } else { products + product };
        }
        Mixed::new(products, products)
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
        // With one vector, a mispredicted branch costs more than the update that it spares.
        if V > 1 && error.first().abs() < self.learning.least_error {
            return;
        }
        let step = error * self.learning.rate_at(L::splat(*self.age));
        *self.age += 1.0;
        self.sets.will_change(*sets);
        for &set in sets {
            nudge(&mut self.sets[set], inputs, step);
        }
    }

    fn checkpoint(&mut self, step: Checkpoint) {
        self.sets.checkpoint(step);
        self.age.checkpoint(step);
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::frozen::parts::lanes::Portable;

    pub const LEARNING: Learning = Learning {
        first_weight: 0.1,
        rate: 0.002,
        early_rate: 0.01,
        early_span: 100.0,
        least_error: 0.0,
    };

    /// The bits a decision that `mixer` settles on, when the context says which of two inputs
    /// is right nine times in ten, and the other is noise. The entropy is 0.469.
    pub fn cost_with_one_good_input(mut mixer: impl Mixer<1, 2>) -> f32 {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut cost = 0.0;
        for step in 0..20_000 {
            let (good, hints) = (rng.usize(..2), [(); WIDTH].map(|()| rng.bool()));
            let bit = hints[good] ^ (rng.u8(..10) == 0);
            let logits = Portable::load(hints.map(|hint| if hint { 2.0 } else { -2.0 }));
            let (inputs, sets) = ([[logits, Portable::splat(0.0)]], [0, 1 + good]);
            let mixed = mixer.mix(&inputs, &sets);
            mixer.learn(&inputs, &sets, mixed, bit);
            if step >= 10_000 {
                cost -= if bit { mixed.one.first() } else { 1.0 - mixed.one.first() }.log2();
            }
        }
        cost / 10_000.0
    }

    #[test]
    fn the_context_chooses_which_input_to_trust() {
        assert!(cost_with_one_good_input(SummingMixer::new(2, LEARNING).unwrap()) < 0.5);
    }
}
