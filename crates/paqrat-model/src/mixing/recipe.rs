//! A mixing method as data: its contexts for each kind, its table sizes and its tuned numbers.

use super::cues::Cue;
use crate::kind::Kind;
use crate::parts::matcher::Search;
use crate::parts::mixer::Learning;
use crate::parts::network::SecondLayer;

/// Up to three cues, hashed together.
pub type Context = &'static [Cue];

/// What is known within a byte. With a cue, it chooses a set of weights.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Within {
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
    /// Each keeps bit histories in the hash table, and predicts through a counter a history.
    pub histories: &'static [Context],
    /// Each keeps counters of its own. Best for contexts with few values.
    pub counters: &'static [Context],
    /// Each chooses a set of weights, with the [`Within`] that its method has in the same place.
    pub selectors: &'static [Cue],
}

/// The largest size of each table, as a power of two of its entries. Shorter streams get less.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// 16-byte slots of bit histories.
    pub slots: u8,
    /// Bytes that a match can reach back.
    pub window: u8,
    /// 4-byte entries in each matcher's index.
    pub index: u8,
    /// 8-byte counters.
    pub counters: u8,
    /// 8-byte counters of the shortcut. At most 16.
    pub flags: u8,
    /// Sets of weights.
    pub sets: u8,
}

/// When a byte is coded as one flag that says "as the match predicts".
#[derive(Clone, Copy, Debug)]
pub struct Threshold {
    /// Shorter matches are not considered.
    pub least_len: u32,
    /// The flag is used if the chance that the match is wrong is below this.
    pub doubt: f32,
}

/// The model of that flag.
#[derive(Clone, Copy, Debug)]
pub struct Shortcutting {
    /// For every kind but prose.
    pub usual: Threshold,
    /// For prose, whose short matches say little.
    pub prose: Threshold,
    /// The mixer is asked only if a single counter puts that chance above this.
    pub gate_doubt: f32,
    /// As [`Recipe::lean_gain`].
    pub lean_gain: f32,
    /// How many flags a counter remembers.
    pub memory: f32,
    /// How the flag's mixer learns.
    pub learning: Learning,
}

impl Shortcutting {
    pub(super) fn threshold(&self, kind: Kind) -> Threshold {
        if kind == Kind::Prose { self.prose } else { self.usual }
    }
}

/// The probability maps that correct the mixer's result.
#[derive(Clone, Copy, Debug)]
pub struct Refining {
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
    /// What each matcher looks for, longest first.
    pub searches: &'static [Search],
    /// Inside a match this long, the matchers neither search nor index: it has all been seen.
    pub idle_len: u32,
    /// The table sizes.
    pub sizes: Sizes,
    /// How fast the meaning of a bit history adapts.
    pub history_rate: f32,
    /// How fast the meaning of a match adapts.
    pub match_rate: f32,
    /// How many bits the counter of a context remembers.
    pub counter_memory: f32,
    /// The scale of the inputs that are probabilities, beside those that are logits.
    pub lean_gain: f32,
    /// The constant input.
    pub bias: f32,
    /// How the mixer's first layer learns.
    pub learning: Learning,
    /// How its second layer learns, if it has one.
    pub second_layer: SecondLayer,
    /// The final probability maps.
    pub refining: Refining,
    /// The path through long matches.
    pub shortcut: Shortcutting,
}

impl Recipe {
    /// Whether any context has one of `cues`.
    pub(super) fn uses(&self, cues: &[Cue]) -> bool {
        let lists = self
            .contexts
            .iter()
            .flat_map(|kind| kind.histories.iter().chain(kind.counters).chain([&kind.selectors]));
        lists.chain(self.refining.contexts).any(|list| list.iter().any(|cue| cues.contains(cue)))
    }
}
