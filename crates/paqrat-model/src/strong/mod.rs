//! Version 2 of `high` and `max`.
//!
//! The plan is that of version 1 (`frozen::mixing`): a `builder` follows matches and works out
//! `features` a byte at a time, and a `predictor` codes the bits of each byte that no LZP flag
//! settles. What is new is what the model knows: the columns of tables, the rows of `sqlite`
//! pages, sequences of x86 opcodes, and how to `realign` a match after an edit.

mod builder;
pub mod class;
pub mod features;
mod frequencies;
mod hashes;
mod mixer;
mod predictor;
mod realign;
pub mod recipe;
pub mod sqlite;
mod state_maps;

/// The numbers and the contexts of each method. Neither takes a number from the other.
pub mod recipes {
    pub mod high2;
    mod high2_contexts;
    pub mod max2;
    mod max2_contexts;
}

use bytemuck::Zeroable;

use crate::frozen::coder::{BitCoder, ByteModel, Probability};
use crate::frozen::kind::Kind;
use crate::frozen::parts::lanes::{Kernel, Lanes, dispatch};
use crate::frozen::parts::table::{Checkpoint, OutOfMemory};
use builder::ContextBuilder;
use class::Class;
use features::Features;
use hashes::{ContextHashes, ContextSet};
use predictor::BitPredictor;
use recipe::{Recipe, Selector, Sizes};

/// A primer is cut down to this fraction of the length that the tables suit, to bound its time.
const PRIMER_SHARE: usize = 4;

const MOST_SETS: usize = 16;
const MOST_APMS: usize = 3;

/// A model with more vectors than this reaches its coder through a pointer. It spends so long on a
/// bit that the call does not show, and its large loop is then not compiled once for every coder.
const SMALL_VECTORS: usize = 2;

struct AnyCoder<'a, const KNOWS_INPUT: bool>(&'a mut dyn FnMut(Probability, bool) -> bool);

impl<const KNOWS_INPUT: bool> BitCoder for AnyCoder<'_, KNOWS_INPUT> {
    const KNOWS_INPUT: bool = KNOWS_INPUT;

    #[inline(always)]
    fn code(&mut self, one: Probability, bit: bool) -> bool {
        (self.0)(one, bit)
    }
}

/// What a method fixes at compile time, because the loop over bits depends on it.
pub trait Design: Clone {
    /// How many of the guesses are matches.
    const MATCHES: usize;
    /// What chooses each set of weights, beside its context.
    const SELECTORS: &[Selector];
    /// How many of the sets are summed into one. After those come either none or eight.
    const SUMMED: usize;
    /// How many vectors of the contexts with frequencies keep corrections instead: the last ones.
    const CORRECTING: usize;
    /// How many APMs refine the mixer's result.
    const APMS: usize;
}

/// A model with `N` contexts that keep histories, `G` guesses of which `K` are matches, and `D`
/// contexts that keep frequencies. They fill `V` vectors.
#[derive(Clone)]
pub struct StrongMixer<
    const N: usize,
    const G: usize,
    const K: usize,
    const D: usize,
    const V: usize,
    X,
> {
    recipe: &'static Recipe,
    /// What is still to be learnt before any prose.
    primer: &'static [u8],
    contexts: ContextSet<N, G, D>,
    builder: ContextBuilder<K>,
    predictor: BitPredictor<N, G, D, V, X>,
}

impl<const N: usize, const G: usize, const K: usize, const D: usize, const V: usize, X: Design>
    StrongMixer<N, G, K, D, V, X>
{
    /// The recipe's sizes, cut down to what 2^`scale` bytes can fill.
    fn sizes(Recipe { sizes, .. }: &Recipe, scale: u8) -> Sizes {
        Sizes {
            slots: sizes.slots.min(scale + N.ilog2() as u8 + 1),
            frequencies: sizes.frequencies.min(scale + 2),
            window: sizes.window.min(scale + 1),
            residuals: sizes.residuals.min(scale + 1),
            index: sizes.index.min(scale + 1),
            indirect: sizes.indirect.min(scale + 1),
            instructions: sizes.instructions.min(scale - 1),
            flags: sizes.flags,
            sets: sizes.sets.min(scale + 1),
            apms: sizes.apms.min(scale + 3),
        }
    }

    /// The memory of the tables for a stream of 2^`scale` bytes.
    pub fn bytes(recipe: &Recipe, scale: u8) -> u64 {
        let sizes = Self::sizes(recipe, scale);
        ContextBuilder::<K>::bytes(sizes) + BitPredictor::<N, G, D, V, X>::bytes(sizes)
    }

    /// A model for a stream of about 2^`scale` bytes. It takes them for prose until told otherwise.
    pub fn new(recipe: &'static Recipe, scale: u8) -> Result<Self, OutOfMemory> {
        const { assert!(K == X::MATCHES) };
        let sizes = Self::sizes(recipe, scale);
        let mut model = Self {
            recipe,
            primer: &recipe.primer
                [recipe.primer.len().saturating_sub((1 << scale) / PRIMER_SHARE)..],
            contexts: ContextSet::new(&recipe.contexts[0], 0),
            builder: ContextBuilder::new(recipe, sizes)?,
            predictor: BitPredictor::new(recipe, sizes)?,
        };
        model.begin(Kind::Prose, 0);
        Ok(model)
    }

    /// Says that bytes of `class` follow, from `offset` in their file.
    pub fn begin(&mut self, class: impl Into<Class>, offset: u32) {
        let class = class.into();
        let family = class.family();
        self.contexts = ContextSet::new(&self.recipe.contexts[family], family);
        self.builder.begin(self.recipe, class, offset);
        self.predictor.prepare(family);
    }

    /// Passes over stored noise, so that a repeat of it can be matched.
    pub fn skip(&mut self, noise: &[u8]) {
        self.builder.skip(noise);
    }

    /// Learns the primer, if prose is about to be coded for the first time. Small models have none.
    fn prime(&mut self) {
        if const { V > SMALL_VECTORS }
            && self.contexts.family == Kind::Prose.family()
            && !self.primer.is_empty()
        {
            let mut primer = std::mem::take(&mut self.primer).to_vec();
            self.code(&mut AnyCoder::<true>(&mut |_, bit| bit), &mut primer);
        }
    }

    /// Hashes the contexts of the next byte, and starts to fetch their statistics.
    #[inline(always)]
    fn hash_contexts(&self, hashes: &mut ContextHashes<N, G, D>, features: &mut Features) {
        self.builder.describe(features);
        // If there was a flag and the bits are coded all the same, it missed.
        let matches = (self.builder.matches(), self.builder.prediction().0, self.builder.is_sure());
        self.contexts.hash::<X, K>(hashes, features, matches);
        self.predictor.prefetch(hashes);
    }
}

impl<C, const N: usize, const G: usize, const K: usize, const D: usize, const V: usize, X>
    Kernel<(&mut C, &mut [u8])> for StrongMixer<N, G, K, D, V, X>
where
    C: BitCoder,
    X: Design,
{
    type Output = ();

    /// As in version 1, an encoder codes each byte's bits one step late, while the statistics of
    /// the next byte are fetched from memory.
    #[inline(always)]
    fn run<L: Lanes>(&mut self, (coder, bytes): (&mut C, &mut [u8])) {
        let mut features = Features::zeroed();
        let mut hashes = [ContextHashes::BLANK; 2];
        let mut waiting = None;
        for at in 0..=bytes.len() {
            let (longest, hit) = self.builder.prediction();
            let flagged = self.builder.is_sure();

            let mut next = None;
            if C::KNOWS_INPUT && at < bytes.len() && !(flagged && bytes[at] == longest.expected) {
                self.hash_contexts(&mut hashes[at % 2], &mut features);
                self.predictor.prefetch_second(&hashes[at % 2], bytes[at] >> 4);
                next = Some(bytes[at]);
            }
            if let Some(byte) = std::mem::replace(&mut waiting, next) {
                L::call(&mut self.predictor, (&mut *coder, &hashes[1 - at % 2], byte));
            }

            let Some(byte) = bytes.get_mut(at) else { break };
            if flagged && coder.code(L::splat(hit).probability(), *byte == longest.expected) {
                *byte = longest.expected;
            } else if !C::KNOWS_INPUT {
                self.hash_contexts(&mut hashes[0], &mut features);
                *byte = L::call(&mut self.predictor, (&mut *coder, &hashes[0], 0));
            }
            L::call(&mut self.builder, *byte);
        }
    }
}

impl<const N: usize, const G: usize, const K: usize, const D: usize, const V: usize, X: Design>
    ByteModel for StrongMixer<N, G, K, D, V, X>
{
    fn code<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        self.prime();
        if const { V <= SMALL_VECTORS } {
            dispatch(self, (coder, bytes));
        } else if C::KNOWS_INPUT {
            dispatch(self, (&mut AnyCoder::<true>(&mut |one, bit| coder.code(one, bit)), bytes));
        } else {
            dispatch(self, (&mut AnyCoder::<false>(&mut |one, bit| coder.code(one, bit)), bytes));
        }
    }

    fn code_and_roll_back<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        self.prime();
        self.builder.checkpoint(Checkpoint::Save);
        self.predictor.checkpoint(Checkpoint::Save);
        self.code(coder, bytes);
        self.builder.checkpoint(Checkpoint::RollBack);
        self.predictor.checkpoint(Checkpoint::RollBack);
    }
}
