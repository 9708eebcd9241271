//! Hashes a recipe's contexts, once a byte, into the table indices that its bits are coded from.

use std::hint::select_unpredictable;

use super::features::{Feature, Features};
use super::recipe::{Context, Recipe};
use crate::frozen::kind::Kind;
use crate::frozen::parts::fold;
use crate::frozen::parts::match_model::Match;
use crate::frozen::parts::slots::Key;

/// The most APMs that a recipe has.
pub const APMS: usize = 3;

/// A context, ready to be hashed. Its seed depends only on its features, so kinds that have a
/// context in common share its statistics.
#[derive(Clone, Copy, Default)]
struct Hasher {
    seed: u64,
    features: [Feature; 3],
}

impl Hasher {
    fn new(context: Context) -> Self {
        let mut features = [Feature::Nothing; 3];
        features[..context.len()].copy_from_slice(context);
        Self { seed: context.iter().fold(1, |seed, &feature| fold(seed, feature as u64)), features }
    }

    #[inline(always)]
    fn hash(&self, features: &Features) -> u64 {
        let [a, b, c] = self.features;
        let sum = (self.seed ^ features[a])
            .wrapping_add(features[b].wrapping_mul(0xD6E8_FEB8_6659_FD93))
            .wrapping_add(features[c].wrapping_mul(0xA076_1D64_78BD_642F));
        fold(0, sum ^ sum >> 32)
    }
}

/// The contexts of one kind: `N` with histories, `D` with counters and `M` mixer selectors.
#[derive(Clone)]
pub struct ContextSet<const N: usize, const D: usize, const M: usize> {
    family: usize,
    histories: [Hasher; N],
    counters: [Hasher; D],
    selector_features: [(u64, Feature); M],
    apms: [Hasher; APMS],
}

/// The hashes of one byte's contexts, and its `K` matches.
#[derive(Clone, Copy)]
pub struct ContextHashes<const N: usize, const D: usize, const K: usize, const M: usize> {
    pub family: usize,
    pub keys: [Key; N],
    pub counters: [usize; D],
    pub sets: [usize; M],
    pub apms: [usize; APMS],
    /// What each match predicts.
    pub expected: [u8; K],
    /// The [`Match::state`] of each.
    pub match_states: [u8; K],
    /// The length class of the longest, below 7; or 7 after a missed flag.
    pub strength: usize,
}

impl<const N: usize, const D: usize, const K: usize, const M: usize> ContextHashes<N, D, K, M> {
    pub const BLANK: Self = Self {
        family: 0,
        keys: [Key(0); N],
        counters: [0; D],
        sets: [0; M],
        apms: [0; APMS],
        expected: [0; K],
        match_states: [0; K],
        strength: 0,
    };
}

impl<const N: usize, const D: usize, const M: usize> ContextSet<N, D, M> {
    pub fn new(recipe: &Recipe, kind: Kind) -> Self {
        let family = kind.family();
        let contexts = recipe.contexts[family];
        let apms = recipe.sse.contexts;
        Self {
            family,
            histories: std::array::from_fn(|at| Hasher::new(contexts.histories[at])),
            counters: std::array::from_fn(|at| Hasher::new(contexts.counters[at])),
            selector_features: std::array::from_fn(|at| {
                (fold(1, (family * M + at) as u64), contexts.selector_features[at])
            }),
            apms: std::array::from_fn(|at| Hasher::new(apms.get(at).unwrap_or(&&[][..]))),
        }
    }

    /// Fills `hashes`. `flag_missed` says that an LZP flag has ruled out `longest`'s byte.
    #[inline(always)]
    pub fn hash<const K: usize>(
        &self,
        hashes: &mut ContextHashes<N, D, K, M>,
        features: &Features,
        (matches, longest, flag_missed): ([Match; K], Match, bool),
        apms: usize,
    ) {
        hashes.family = self.family;
        hashes.strength = if flag_missed { 7 } else { longest.len_class().min(11).div_ceil(2) };
        for (key, hasher) in hashes.keys.iter_mut().zip(&self.histories) {
            *key = Key(hasher.hash(features));
        }
        for (place, hasher) in hashes.counters.iter_mut().zip(&self.counters) {
            *place = (hasher.hash(features) >> 40) as usize;
        }
        for (set, &(seed, feature)) in hashes.sets.iter_mut().zip(&self.selector_features) {
            *set = (fold(seed, features[feature]) >> 40) as usize;
        }
        for (context, hasher) in hashes.apms.iter_mut().zip(&self.apms).take(apms) {
            *context = (hasher.hash(features) >> 40) as usize;
        }
        for (at, found) in matches.into_iter().enumerate() {
            let ruled_out = flag_missed & (found.expected == longest.expected);
            hashes.expected[at] = found.expected;
            hashes.match_states[at] =
                select_unpredictable(ruled_out, Match::UNUSED_STATE, found.state()) as u8;
        }
    }
}
