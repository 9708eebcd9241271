//! The mixing methods. `normal`, `high` and `max` are one model, built from three recipes.

pub mod cues;
pub mod high;
pub mod max;
pub mod normal;
mod outlook;
mod predictor;
pub mod recipe;
mod scout;
mod shortcut;

use crate::coder::{BitCoder, ByteModel};
use crate::kind::Kind;
use crate::parts::lanes::{Kernel, Lanes, dispatch, probability};
use crate::parts::mixer::{Mixer, SummingMixer};
use crate::parts::network::Network;
use crate::parts::table::{OutOfMemory, Rehearsal};
use cues::Cues;
use outlook::{Outlook, Plan};
use predictor::Predictor;
use recipe::{Recipe, Sizes};
use scout::Scout;

/// A mixer that a recipe describes.
pub trait FromRecipe: Sized {
    fn from_recipe(recipe: &Recipe, bits: u8) -> Result<Self, OutOfMemory>;
}

impl<const V: usize> FromRecipe for SummingMixer<V> {
    fn from_recipe(recipe: &Recipe, bits: u8) -> Result<Self, OutOfMemory> {
        Self::new(bits, recipe.learning)
    }
}

impl<const V: usize, const M: usize> FromRecipe for Network<V, M> {
    fn from_recipe(recipe: &Recipe, bits: u8) -> Result<Self, OutOfMemory> {
        Self::new(bits, recipe.learning, recipe.second_layer)
    }
}

/// A model with `N` contexts that keep histories, `D` that keep counters and `K` matches. They
/// fill `V` vectors, which `X` mixes with `M` sets of weights.
#[derive(Clone)]
pub struct Model<const N: usize, const D: usize, const K: usize, const V: usize, const M: usize, X>
{
    recipe: Recipe,
    plan: Plan<N, D, M>,
    scout: Scout<K>,
    predictor: Predictor<N, D, K, V, M, X>,
}

impl<const N: usize, const D: usize, const K: usize, const V: usize, const M: usize, X>
    Model<N, D, K, V, M, X>
where
    X: Mixer<V, M> + FromRecipe,
{
    /// The recipe's sizes, cut down to what 2^`scale` bytes can fill.
    fn sizes(recipe: &Recipe, scale: u8) -> Sizes {
        let Sizes { slots, window, index, counters, sets } = recipe.sizes;
        Sizes {
            slots: slots.min(scale + N.ilog2() as u8 + 1),
            window: window.min(scale + 1),
            index: index.min(scale + 1),
            counters: counters.min(scale + 4),
            sets: sets.min(scale),
        }
    }

    /// The memory of the tables for a stream of 2^`scale` bytes.
    pub fn bytes(recipe: &Recipe, scale: u8) -> u64 {
        let sizes = Self::sizes(recipe, scale);
        Scout::<K>::bytes(sizes) + Predictor::<N, D, K, V, M, X>::bytes(recipe, sizes)
    }

    /// A model for a stream of about 2^`scale` bytes. It takes them for prose until told otherwise.
    pub fn new(recipe: &Recipe, scale: u8) -> Result<Self, OutOfMemory> {
        let sizes = Self::sizes(recipe, scale);
        let mut model = Self {
            recipe: *recipe,
            plan: Plan::new(recipe, Kind::Prose),
            scout: Scout::new(recipe, sizes)?,
            predictor: Predictor::new(recipe, sizes, X::from_recipe(recipe, sizes.sets)?)?,
        };
        model.begin(Kind::Prose, 0);
        Ok(model)
    }

    /// Says that bytes of `kind` follow, from `offset` in their file.
    pub fn begin(&mut self, kind: Kind, offset: u32) {
        self.plan = Plan::new(&self.recipe, kind);
        self.scout.begin(kind, offset);
        self.predictor.prepare(kind.family(), self.recipe.guess_weight);
    }

    /// Passes over stored noise, so that a repeat of it can be matched.
    pub fn skip(&mut self, noise: &[u8]) {
        self.scout.skip(noise);
    }

    #[inline(always)]
    fn takes_shortcut(&self) -> bool {
        self.scout.trust() > 1.0 - self.recipe.shortcut.doubt
    }

    #[inline(always)]
    fn look(&self, cues: &mut Cues, refuted: bool) -> Outlook<N, D, K, M> {
        self.scout.describe(cues);
        let outlook = self.plan.outlook(cues, self.scout.matches(), self.scout.lead(), refuted);
        self.predictor.prefetch(&outlook);
        outlook
    }
}

impl<C, const N: usize, const D: usize, const K: usize, const V: usize, const M: usize, X>
    Kernel<(&mut C, &mut [u8])> for Model<N, D, K, V, M, X>
where
    C: BitCoder,
    X: Mixer<V, M> + FromRecipe,
{
    type Output = ();

    /// An encoder holds each byte back until the scout has passed it and looked at the next.
    /// The two halves share no state, so it codes the same decisions as a decoder, in order.
    #[inline(always)]
    fn run<L: Lanes>(&mut self, (coder, bytes): (&mut C, &mut [u8])) {
        let mut cues = Cues::default();
        let mut held: Option<(Outlook<N, D, K, M>, u8)> = None;
        for at in 0..=bytes.len() {
            let ahead = C::KNOWS_INPUT && at < bytes.len();
            let (flagged, expected) = (self.takes_shortcut(), self.scout.expected());
            let mut next = None;
            if ahead && !(flagged && bytes[at] == expected) {
                let outlook = self.look(&mut cues, flagged);
                self.predictor.prefetch_second(&outlook, bytes[at]);
                next = Some((outlook, bytes[at]));
            }
            if let Some((outlook, byte)) = &held {
                self.predictor.code::<L, C>(
                    coder,
                    outlook,
                    self.plan.family,
                    &self.plan.within,
                    *byte,
                );
            }
            held = next;
            let Some(byte) = bytes.get_mut(at) else { break };
            if flagged && coder.code(probability(self.scout.trust()), *byte == expected) {
                *byte = expected;
            } else if !C::KNOWS_INPUT {
                let outlook = self.look(&mut cues, flagged);
                *byte = self.predictor.code::<L, C>(
                    coder,
                    &outlook,
                    self.plan.family,
                    &self.plan.within,
                    0,
                );
            }
            self.scout.advance::<L>(*byte);
        }
    }
}

impl<const N: usize, const D: usize, const K: usize, const V: usize, const M: usize, X> ByteModel
    for Model<N, D, K, V, M, X>
where
    X: Mixer<V, M> + FromRecipe,
{
    fn code<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        dispatch(self, (coder, bytes));
    }

    fn rehearse<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        self.scout.rehearse(Rehearsal::Begin);
        self.predictor.rehearse(Rehearsal::Begin);
        self.code(coder, bytes);
        self.scout.rehearse(Rehearsal::Undo);
        self.predictor.rehearse(Rehearsal::Undo);
    }
}
