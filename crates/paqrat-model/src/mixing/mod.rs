//! The mixing methods. `normal`, `high` and `max` are one model, built from three recipes.

pub mod cues;
pub mod high;
pub mod max;
mod meanings;
pub mod normal;
mod outlook;
mod predictor;
pub mod recipe;
mod scout;
mod shortcut;

use crate::coder::{BitCoder, ByteModel};
use crate::kind::Kind;
use crate::parts::lanes::{Kernel, Lanes, dispatch};
use crate::parts::mixer::Mixer;
use crate::parts::table::{OutOfMemory, Rehearsal};
use cues::Cues;
use outlook::{Outlook, Plan};
use predictor::Predictor;
use recipe::{Recipe, Sizes, Within};
use scout::Scout;

/// What a method fixes at compile time, because the loop over bits depends on it.
pub trait Design<const V: usize, const M: usize>: Clone {
    type Mixer: Mixer<V, M>;

    /// What chooses each set of weights, beside its cue.
    const WITHIN: [Within; M];

    /// How many probability maps refine the mixer's result.
    const MAPS: usize;

    /// The mixer, with 2^`bits` sets of weights.
    fn mixer(recipe: &Recipe, bits: u8) -> Result<Self::Mixer, OutOfMemory>;
}

/// A model with `N` contexts that keep histories, `D` that keep counters and `K` matches. They
/// fill `V` vectors, which `X` mixes with `M` sets of weights.
#[derive(Clone)]
pub struct Model<const N: usize, const D: usize, const K: usize, const V: usize, const M: usize, X>
where
    X: Design<V, M>,
{
    recipe: Recipe,
    plan: Plan<N, D, M>,
    scout: Scout<K>,
    predictor: Predictor<N, D, K, V, M, X>,
}

impl<const N: usize, const D: usize, const K: usize, const V: usize, const M: usize, X>
    Model<N, D, K, V, M, X>
where
    X: Design<V, M>,
{
    /// The recipe's sizes, cut down to what 2^`scale` bytes can fill.
    fn sizes(recipe: &Recipe, scale: u8) -> Sizes {
        let Sizes { slots, window, index, counters, flags, sets } = recipe.sizes;
        Sizes {
            slots: slots.min(scale + N.ilog2() as u8 + 1),
            window: window.min(scale + 1),
            index: index.min(scale + 1),
            counters: counters.min(scale + 6),
            flags,
            sets: sets.min(scale + 1),
        }
    }

    /// The memory of the tables for a stream of 2^`scale` bytes.
    pub fn bytes(recipe: &Recipe, scale: u8) -> u64 {
        let sizes = Self::sizes(recipe, scale);
        Scout::<K>::bytes(sizes) + Predictor::<N, D, K, V, M, X>::bytes(sizes)
    }

    /// A model for a stream of about 2^`scale` bytes. It takes them for prose until told otherwise.
    pub fn new(recipe: &Recipe, scale: u8) -> Result<Self, OutOfMemory> {
        let sizes = Self::sizes(recipe, scale);
        let mut model = Self {
            recipe: *recipe,
            plan: Plan::new(recipe, Kind::Prose),
            scout: Scout::new(recipe, sizes)?,
            predictor: Predictor::new(recipe, sizes, X::mixer(recipe, sizes.sets)?)?,
        };
        model.begin(Kind::Prose, 0);
        Ok(model)
    }

    /// Says that bytes of `kind` follow, from `offset` in their file.
    pub fn begin(&mut self, kind: Kind, offset: u32) {
        self.plan = Plan::new(&self.recipe, kind);
        self.scout.begin(kind, offset, self.recipe.shortcut.threshold(kind));
        self.predictor.prepare(kind.family());
    }

    /// Passes over stored noise, so that a repeat of it can be matched.
    pub fn skip(&mut self, noise: &[u8]) {
        self.scout.skip(noise);
    }

    /// Works out the contexts of the next byte, and starts to fetch their statistics.
    #[inline(always)]
    fn look(&self, outlook: &mut Outlook<N, D, K, M>, cues: &mut Cues, refuted: bool) {
        self.scout.describe(cues);
        self.plan.look(outlook, cues, (self.scout.matches(), self.scout.lead(), refuted), X::MAPS);
        self.predictor.prefetch(outlook);
    }
}

impl<C, const N: usize, const D: usize, const K: usize, const V: usize, const M: usize, X>
    Kernel<(&mut C, &mut [u8])> for Model<N, D, K, V, M, X>
where
    C: BitCoder,
    X: Design<V, M>,
{
    type Output = ();

    /// An encoder holds each byte back until the scout has passed it and looked at the next.
    /// The two halves share no state, so it codes the same decisions as a decoder, in order.
    #[inline(always)]
    fn run<L: Lanes>(&mut self, (coder, bytes): (&mut C, &mut [u8])) {
        let mut cues = Cues::default();
        let mut outlooks = [Outlook::BLANK; 2];
        let mut held = None;
        for at in 0..=bytes.len() {
            let (trust, expected) = (self.scout.trust(), self.scout.expected());
            let flagged = self.scout.is_sure();
            let mut next = None;
            if C::KNOWS_INPUT && at < bytes.len() && !(flagged && bytes[at] == expected) {
                self.look(&mut outlooks[at % 2], &mut cues, flagged);
                self.predictor.prefetch_second(&outlooks[at % 2], bytes[at]);
                next = Some(bytes[at]);
            }
            if let Some(byte) = std::mem::replace(&mut held, next) {
                L::call(&mut self.predictor, (&mut *coder, &outlooks[1 - at % 2], byte));
            }
            let Some(byte) = bytes.get_mut(at) else { break };
            if flagged && coder.code(L::splat(trust).probability(), *byte == expected) {
                *byte = expected;
            } else if !C::KNOWS_INPUT {
                self.look(&mut outlooks[0], &mut cues, flagged);
                *byte = L::call(&mut self.predictor, (&mut *coder, &outlooks[0], 0));
            }
            L::call(&mut self.scout, *byte);
        }
    }
}

impl<const N: usize, const D: usize, const K: usize, const V: usize, const M: usize, X> ByteModel
    for Model<N, D, K, V, M, X>
where
    X: Design<V, M>,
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

#[cfg(test)]
mod tests {
    use super::*;

    /// They are part of the format, and no golden archive is long enough to fill the largest.
    #[test]
    fn table_sizes_are_those_of_version_1() {
        let sizes = |scale| {
            let normal = normal::Normal::sizes(&normal::RECIPE, scale);
            let high = high::High::sizes(&high::RECIPE, scale);
            [normal, high, max::Max::sizes(&max::RECIPE, scale)]
                .map(|it| [it.slots, it.window, it.index, it.counters, it.flags, it.sets])
        };
        assert_eq!(
            sizes(10),
            [[13, 11, 11, 0, 14, 11], [14, 11, 11, 0, 15, 11], [15, 11, 11, 16, 16, 11]]
        );
        assert_eq!(
            sizes(27),
            [[22, 26, 21, 0, 14, 15], [25, 27, 23, 0, 15, 15], [26, 27, 24, 22, 16, 16]]
        );
    }
}
