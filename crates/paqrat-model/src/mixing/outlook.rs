//! Turns cues into places in the tables: all that the coding of one byte's bits starts from.

use std::hint::select_unpredictable;

use super::cues::{Cue, Cues};
use super::recipe::{Context, Recipe};
use crate::kind::Kind;
use crate::parts::fold;
use crate::parts::matcher::Match;
use crate::parts::slots::Key;

/// The most probability maps that a recipe has.
pub const MAPS: usize = 3;

/// A context, ready to be hashed. Equal contexts of different kinds share what they learn.
#[derive(Clone, Copy, Default)]
struct Hasher {
    seed: u64,
    cues: [Cue; 3],
}

impl Hasher {
    fn new(context: Context) -> Self {
        let mut cues = [Cue::Nothing; 3];
        cues[..context.len()].copy_from_slice(context);
        Self { seed: context.iter().fold(1, |seed, &cue| fold(seed, cue as u64)), cues }
    }

    #[inline(always)]
    fn hash(&self, cues: &Cues) -> u64 {
        let [a, b, c] = self.cues;
        let sum = (self.seed ^ cues[a])
            .wrapping_add(cues[b].wrapping_mul(0xD6E8_FEB8_6659_FD93))
            .wrapping_add(cues[c].wrapping_mul(0xA076_1D64_78BD_642F));
        fold(0, sum ^ sum >> 32)
    }
}

/// The contexts of one kind: `N` with histories, `D` with counters and `M` selectors.
#[derive(Clone)]
pub struct Plan<const N: usize, const D: usize, const M: usize> {
    family: usize,
    histories: [Hasher; N],
    counters: [Hasher; D],
    selectors: [(u64, Cue); M],
    maps: [Hasher; MAPS],
}

/// The hashes of one byte's contexts, and its `K` matches.
#[derive(Clone, Copy)]
pub struct Outlook<const N: usize, const D: usize, const K: usize, const M: usize> {
    pub family: usize,
    pub keys: [Key; N],
    pub counters: [usize; D],
    pub sets: [usize; M],
    pub maps: [usize; MAPS],
    /// What each match predicts.
    pub expected: [u8; K],
    /// How good each match is.
    pub grades: [u8; K],
    /// How good the best match is: below 8.
    pub strength: usize,
}

impl<const N: usize, const D: usize, const K: usize, const M: usize> Outlook<N, D, K, M> {
    pub const BLANK: Self = Self {
        family: 0,
        keys: [Key(0); N],
        counters: [0; D],
        sets: [0; M],
        maps: [0; MAPS],
        expected: [0; K],
        grades: [0; K],
        strength: 0,
    };
}

impl<const N: usize, const D: usize, const M: usize> Plan<N, D, M> {
    pub fn new(recipe: &Recipe, kind: Kind) -> Self {
        let family = kind.family();
        let contexts = recipe.contexts[family];
        let maps = recipe.refining.contexts;
        Self {
            family,
            histories: std::array::from_fn(|at| Hasher::new(contexts.histories[at])),
            counters: std::array::from_fn(|at| Hasher::new(contexts.counters[at])),
            selectors: std::array::from_fn(|at| {
                (fold(1, (family * M + at) as u64), contexts.selectors[at])
            }),
            maps: std::array::from_fn(|at| Hasher::new(maps.get(at).unwrap_or(&&[][..]))),
        }
    }

    /// Fills `outlook`. `refuted` says that the shortcut's flag has ruled out `lead`'s byte.
    #[inline(always)]
    pub fn look<const K: usize>(
        &self,
        outlook: &mut Outlook<N, D, K, M>,
        cues: &Cues,
        (matches, lead, refuted): ([Match; K], Match, bool),
        maps: usize,
    ) {
        outlook.family = self.family;
        outlook.strength = if refuted { 7 } else { lead.len_class().min(11).div_ceil(2) };
        for (key, hasher) in outlook.keys.iter_mut().zip(&self.histories) {
            *key = Key(hasher.hash(cues));
        }
        for (place, hasher) in outlook.counters.iter_mut().zip(&self.counters) {
            *place = (hasher.hash(cues) >> 40) as usize;
        }
        for (set, &(seed, cue)) in outlook.sets.iter_mut().zip(&self.selectors) {
            *set = (fold(seed, cues[cue]) >> 40) as usize;
        }
        for (context, hasher) in outlook.maps.iter_mut().zip(&self.maps).take(maps) {
            *context = (hasher.hash(cues) >> 40) as usize;
        }
        for (at, found) in matches.into_iter().enumerate() {
            let ruled_out = refuted & (found.expected == lead.expected);
            outlook.expected[at] = found.expected;
            outlook.grades[at] =
                select_unpredictable(ruled_out, Match::UNUSED_GRADE, found.grade()) as u8;
        }
    }
}
