//! Hashes a recipe's contexts, once a byte, into the table indices that its bits are coded from.

use std::array::from_fn;
use std::hint::select_unpredictable;

use super::features::Features;
use super::recipe::{Context, Contexts};
use super::{Design, MOST_APMS, MOST_SETS};
use crate::frozen::parts::fold;
use crate::frozen::parts::match_model::Match;
use crate::frozen::parts::slots::Key;

/// A context, ready to be hashed.
#[derive(Clone, Copy)]
struct Hasher {
    seed: u64,
    features: [u8; 3],
}

impl Hasher {
    /// Contexts with the same features and the same `salt` share their statistics.
    fn new(context: Option<&Context>, salt: usize) -> Self {
        let context = context.copied().unwrap_or_default();
        let features = from_fn(|at| context.get(at).copied().unwrap_or(0));
        let seed = features.iter().fold(fold(1, salt as u64), |seed, &it| fold(seed, it.into()));
        Self { seed, features }
    }

    #[inline(always)]
    fn hash(&self, features: &Features) -> u64 {
        self.hash_with(features.get(self.features[0]), features)
    }

    #[inline(always)]
    fn hash_with(&self, first: u64, features: &Features) -> u64 {
        let sum = (self.seed ^ first)
            .wrapping_add(features.get(self.features[1]).wrapping_mul(0x9FB2_1C65_1E98_DF25))
            .wrapping_add(features.get(self.features[2]).wrapping_mul(0xC2B2_AE3D_27D4_EB4F));
        fold(0, sum ^ sum >> 32)
    }
}

/// The contexts of one class: `N` with histories, `D` with frequencies or corrections, and `G` guesses, of which
/// the first are the matches.
#[derive(Clone)]
pub struct ContextSet<const N: usize, const G: usize, const D: usize> {
    pub family: usize,
    histories: [Hasher; N],
    guesses: [Hasher; G],
    frequencies: [Hasher; D],
    selectors: [Hasher; MOST_SETS],
    apms: [Hasher; MOST_APMS],
}

/// The hashes of one byte's contexts, and its guesses.
#[derive(Clone, Copy)]
pub struct ContextHashes<const N: usize, const G: usize, const D: usize> {
    pub family: usize,
    pub histories: [Key; N],
    pub frequencies: [Key; D],
    pub sets: [usize; MOST_SETS],
    pub apms: [usize; MOST_APMS],
    /// The byte that each guess expects.
    pub expected: [u8; G],
    /// For a match, its [`Match::state`]; for another guess, where its record of hits is.
    pub standings: [u16; G],
    /// The length class of the longest match, below 7; or 7 after a missed flag.
    pub strength: usize,
}

impl<const N: usize, const G: usize, const D: usize> ContextHashes<N, G, D> {
    pub const BLANK: Self = Self {
        family: 0,
        histories: [Key(0); N],
        frequencies: [Key(0); D],
        sets: [0; MOST_SETS],
        apms: [0; MOST_APMS],
        expected: [0; G],
        standings: [0; G],
        strength: 0,
    };
}

impl<const N: usize, const G: usize, const D: usize> ContextSet<N, G, D> {
    pub fn new(contexts: &Contexts, family: usize) -> Self {
        let own = |list: &[Context], at: usize| Hasher::new(list.get(at), family << 8 | at);
        Self {
            family,
            histories: from_fn(|at| Hasher::new(contexts.histories.get(at), 0)),
            frequencies: from_fn(|at| match at.checked_sub(contexts.frequencies.len()) {
                None => Hasher::new(contexts.frequencies.get(at), 0),
                Some(at) => own(contexts.corrections, at),
            }),
            guesses: from_fn(|at| own(contexts.guesses, at)),
            selectors: from_fn(|at| own(contexts.selectors, at)),
            apms: from_fn(|at| own(contexts.apms, at)),
        }
    }

    /// Fills `hashes`. `flag_missed` says that an LZP flag has ruled out `longest`'s byte.
    #[inline(always)]
    pub fn hash<X: Design, const K: usize>(
        &self,
        hashes: &mut ContextHashes<N, G, D>,
        features: &Features,
        (matches, longest, flag_missed): ([Match; K], Match, bool),
    ) {
        hashes.family = self.family;
        hashes.strength = if flag_missed { 7 } else { longest.len_class().min(11).div_ceil(2) };
        for (key, hasher) in hashes.histories.iter_mut().zip(&self.histories) {
            *key = Key(hasher.hash(features));
        }
        for (key, hasher) in hashes.frequencies.iter_mut().zip(&self.frequencies) {
            *key = Key(hasher.hash(features));
        }
        for (set, hasher) in hashes.sets.iter_mut().zip(&self.selectors).take(X::SELECTORS.len()) {
            *set = (hasher.hash(features) >> 40) as usize;
        }
        for (curve, hasher) in hashes.apms.iter_mut().zip(&self.apms).take(X::APMS) {
            *curve = (hasher.hash(features) >> 40) as usize;
        }
        for (at, found) in matches.into_iter().enumerate() {
            let ruled_out = flag_missed & (found.expected == longest.expected);
            hashes.expected[at] = found.expected;
            hashes.standings[at] =
                select_unpredictable(ruled_out, Match::UNUSED_STATE, found.state()) as u16;
        }
        for (at, hasher) in (K..G).zip(&self.guesses) {
            let guess = features.get(hasher.features[0]);
            hashes.expected[at] = guess as u8;
            hashes.standings[at] = (hasher.hash_with(guess >> 8, features) >> 48) as u16;
        }
    }
}
