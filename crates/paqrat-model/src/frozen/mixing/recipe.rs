//! A mixing method as data: its contexts for each kind, its table sizes and its tuned numbers.

use super::features::Feature;
use crate::frozen::kind::Kind;
use crate::frozen::parts::match_model::MatchSearch;
use crate::frozen::parts::mixer::Learning;
use crate::frozen::parts::network::SecondLayer;

/// Up to three features, hashed together.
pub type Context = &'static [Feature];

/// A mixer selector: what chooses a set of weights from bit to bit. A feature narrows the choice.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Selector {
    /// Nothing: one set serves the whole byte.
    Byte,
    /// How many bits have passed.
    Place,
    /// The bits that have passed.
    Bits,
    /// `Place`, which matches still agree with the bits, and how long the best is.
    Matches,
    /// Which of the first six contexts have been seen with the bits, and whether an odd
    /// number have passed, so that one bit need not wait for the update of the last.
    Seen,
    /// How many contexts have been seen with this nibble.
    SeenCount,
}

/// The contexts for one kind of data.
#[derive(Clone, Copy, Debug)]
pub struct Contexts {
    /// Each keeps bit histories in the hash table, which its state map turns into probabilities.
    pub histories: &'static [Context],
    /// Each keeps counters of its own. Best for contexts with few values.
    pub counters: &'static [Context],
    /// Each chooses a set of weights, with the [`Selector`] that its method has in the same place.
    pub selector_features: &'static [Feature],
}

/// The largest size of each table, as a power of two of its entries. Shorter streams get less.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// 16-byte slots of bit histories.
    pub slots: u8,
    /// Bytes that a match can reach back.
    pub window: u8,
    /// 4-byte entries in each match model's index.
    pub index: u8,
    /// 8-byte counters.
    pub counters: u8,
    /// 8-byte counters of the LZP model. At most 16.
    pub flags: u8,
    /// Sets of weights.
    pub sets: u8,
}

/// When a byte is coded as an LZP flag: one decision, that it is the byte that a match predicts.
#[derive(Clone, Copy, Debug)]
pub struct LzpEntry {
    /// Shorter matches are not considered.
    pub min_len: u32,
    /// The flag is used if the chance that the match is wrong is below this.
    pub threshold: f32,
}

/// The model of that flag.
#[derive(Clone, Copy, Debug)]
pub struct LzpTuning {
    /// For every kind but prose.
    pub usual: LzpEntry,
    /// For prose, whose short matches say little.
    pub prose: LzpEntry,
    /// The flag's mixer is asked only if its gate puts the chance of a miss above this.
    pub gate_threshold: f32,
    /// As [`Recipe::centred_gain`].
    pub centred_gain: f32,
    /// How many flags a counter remembers.
    pub memory: f32,
    /// How the flag's mixer learns.
    pub learning: Learning,
}

impl LzpTuning {
    pub(crate) fn entry(&self, kind: Kind) -> LzpEntry {
        if kind == Kind::Prose { self.prose } else { self.usual }
    }
}

/// Secondary estimation: the adaptive probability maps (APMs) that correct the mixer's result.
#[derive(Clone, Copy, Debug)]
pub struct Sse {
    /// The context of each map, besides the bits of the byte so far.
    pub contexts: &'static [Context],
    /// The share of each map in the final probability.
    pub share: f32,
    /// The learning rate.
    pub rate: f32,
}

/// All that defines a mixing method. Every value is part of the format.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    /// The contexts of prose, source, lines, binary data, records, x86 code and ARM64 code.
    pub contexts: [Contexts; Kind::FAMILIES],
    /// What each match model looks for, longest first.
    pub searches: &'static [MatchSearch],
    /// Inside a match this long, the match models neither search nor index, since those bytes
    /// are in the index already.
    pub idle_len: u32,
    /// The table sizes.
    pub sizes: Sizes,
    /// How fast the state map of a context adapts.
    pub history_rate: f32,
    /// How fast the state map of a match adapts.
    pub match_rate: f32,
    /// How many bits the counter of a context remembers.
    pub counter_memory: f32,
    /// The scale of the inputs that are probabilities, beside those that are logits.
    pub centred_gain: f32,
    /// The constant input.
    pub bias: f32,
    /// How the mixer's first layer learns.
    pub learning: Learning,
    /// How its second layer learns, if it has one.
    pub second_layer: SecondLayer,
    /// The APMs after the mixer.
    pub sse: Sse,
    /// The LZP flags.
    pub lzp: LzpTuning,
}

impl Recipe {
    /// Whether any context has one of `features`.
    pub(super) fn uses(&self, features: &[Feature]) -> bool {
        let lists = self.contexts.iter().flat_map(|kind| {
            kind.histories.iter().chain(kind.counters).chain([&kind.selector_features])
        });
        lists
            .chain(self.sse.contexts)
            .any(|list| list.iter().any(|feature| features.contains(feature)))
    }
}
