//! Context mixing: the model that version 1 of `normal`, `high` and `max` share.
//!
//! It has two halves. For each byte, the `context_builder` follows the matches and works out the
//! `features` of the bytes so far, and the recipe's contexts are hashed from those (`hashes`). Then
//! the `predictor` codes the byte's eight bits. A byte that a match predicts surely enough is coded
//! as one `lzp` flag instead.

mod context_builder;
pub mod features;
mod hashes;
pub mod lzp;
mod predictor;
pub mod recipe;
mod state_maps;

use crate::frozen::coder::{BitCoder, ByteModel};
use crate::frozen::kind::Kind;
use crate::frozen::parts::lanes::{Kernel, Lanes, dispatch};
use crate::frozen::parts::mixer::Mixer;
use crate::frozen::parts::table::{Checkpoint, OutOfMemory};
use context_builder::ContextBuilder;
use features::Features;
use hashes::{ContextHashes, ContextSet};
use predictor::BitPredictor;
use recipe::{Recipe, Selector, Sizes};

/// What a method fixes at compile time, because the loop over bits depends on it.
pub trait Design<const V: usize, const M: usize>: Clone {
    type Mixer: Mixer<V, M>;

    /// What chooses each set of weights, beside its feature.
    const SELECTORS: [Selector; M];

    /// How many APMs refine the mixer's result.
    const APMS: usize;

    /// The mixer, with 2^`bits` sets of weights.
    fn mixer(recipe: &Recipe, bits: u8) -> Result<Self::Mixer, OutOfMemory>;
}

/// A model with `N` contexts that keep histories, `D` that keep counters and `K` matches. They
/// fill `V` vectors, which `X` mixes with `M` sets of weights.
#[derive(Clone)]
pub struct ContextMixer<
    const N: usize,
    const D: usize,
    const K: usize,
    const V: usize,
    const M: usize,
    X,
> where
    X: Design<V, M>,
{
    recipe: Recipe,
    contexts: ContextSet<N, D, M>,
    builder: ContextBuilder<K>,
    predictor: BitPredictor<N, D, K, V, M, X>,
}

impl<const N: usize, const D: usize, const K: usize, const V: usize, const M: usize, X>
    ContextMixer<N, D, K, V, M, X>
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
        ContextBuilder::<K>::bytes(sizes) + BitPredictor::<N, D, K, V, M, X>::bytes(sizes)
    }

    /// A model for a stream of about 2^`scale` bytes. It takes them for prose until told otherwise.
    pub fn new(recipe: &Recipe, scale: u8) -> Result<Self, OutOfMemory> {
        let sizes = Self::sizes(recipe, scale);
        let mut model = Self {
            recipe: *recipe,
            contexts: ContextSet::new(recipe, Kind::Prose),
            builder: ContextBuilder::new(recipe, sizes)?,
            predictor: BitPredictor::new(recipe, sizes, X::mixer(recipe, sizes.sets)?)?,
        };
        model.begin(Kind::Prose, 0);
        Ok(model)
    }

    /// Says that bytes of `kind` follow, from `offset` in their file.
    pub fn begin(&mut self, kind: Kind, offset: u32) {
        self.contexts = ContextSet::new(&self.recipe, kind);
        self.builder.begin(kind, offset, self.recipe.lzp.entry(kind));
        self.predictor.prepare(kind.family());
    }

    /// Passes over stored noise, so that a repeat of it can be matched.
    pub fn skip(&mut self, noise: &[u8]) {
        self.builder.skip(noise);
    }

    /// Hashes the contexts of the next byte, and starts to fetch their statistics.
    #[inline(always)]
    fn hash_contexts(
        &self,
        hashes: &mut ContextHashes<N, D, K, M>,
        features: &mut Features,
        flag_missed: bool,
    ) {
        self.builder.describe(features);
        self.contexts.hash(
            hashes,
            features,
            (self.builder.matches(), self.builder.longest(), flag_missed),
            X::APMS,
        );
        self.predictor.prefetch(hashes);
    }
}

impl<C, const N: usize, const D: usize, const K: usize, const V: usize, const M: usize, X>
    Kernel<(&mut C, &mut [u8])> for ContextMixer<N, D, K, V, M, X>
where
    C: BitCoder,
    X: Design<V, M>,
{
    type Output = ();

    /// An encoder knows the next byte, so it codes each byte's bits one step late, while the next
    /// byte's statistics are fetched from memory. The two halves share no state, so it still codes
    /// the same decisions as a decoder, in the same order.
    #[inline(always)]
    fn run<L: Lanes>(&mut self, (coder, bytes): (&mut C, &mut [u8])) {
        let mut features = Features::default();
        let mut hashes = [ContextHashes::BLANK; 2];
        let mut waiting = None;
        for at in 0..=bytes.len() {
            let (hit, expected) = (self.builder.hit_probability(), self.builder.expected());
            let flagged = self.builder.is_sure();

            // Encoder only: fetch for this byte, and code the bits of the one before.
            let mut next = None;
            if C::KNOWS_INPUT && at < bytes.len() && !(flagged && bytes[at] == expected) {
                self.hash_contexts(&mut hashes[at % 2], &mut features, flagged);
                self.predictor.prefetch_second(&hashes[at % 2], bytes[at]);
                next = Some(bytes[at]);
            }
            if let Some(byte) = std::mem::replace(&mut waiting, next) {
                L::call(&mut self.predictor, (&mut *coder, &hashes[1 - at % 2], byte));
            }

            // The LZP flag. If there is none, or it says "wrong", a decoder reads the bits now.
            let Some(byte) = bytes.get_mut(at) else { break };
            if flagged && coder.code(L::splat(hit).probability(), *byte == expected) {
                *byte = expected;
            } else if !C::KNOWS_INPUT {
                self.hash_contexts(&mut hashes[0], &mut features, flagged);
                *byte = L::call(&mut self.predictor, (&mut *coder, &hashes[0], 0));
            }
            L::call(&mut self.builder, *byte);
        }
    }
}

impl<const N: usize, const D: usize, const K: usize, const V: usize, const M: usize, X> ByteModel
    for ContextMixer<N, D, K, V, M, X>
where
    X: Design<V, M>,
{
    fn code<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        dispatch(self, (coder, bytes));
    }

    fn code_and_roll_back<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        self.builder.checkpoint(Checkpoint::Save);
        self.predictor.checkpoint(Checkpoint::Save);
        self.code(coder, bytes);
        self.builder.checkpoint(Checkpoint::RollBack);
        self.predictor.checkpoint(Checkpoint::RollBack);
    }
}

#[cfg(test)]
mod tests {
    use crate::frozen::recipes::{high1, max1, normal1};

    /// They are part of the format, and no golden archive is long enough to fill the largest.
    #[test]
    fn table_sizes_are_those_of_version_1() {
        let sizes = |scale| {
            let normal = normal1::Normal1::sizes(&normal1::RECIPE, scale);
            let high = high1::High1::sizes(&high1::RECIPE, scale);
            [normal, high, max1::Max1::sizes(&max1::RECIPE, scale)]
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
