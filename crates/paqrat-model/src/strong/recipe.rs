//! A method as data: its contexts for each class, its table sizes and its tuned numbers.

use std::ops::RangeInclusive;

use super::class::Class;
use crate::frozen::mixing::recipe::LzpTuning;
use crate::frozen::parts::match_model::MatchSearch;
use crate::frozen::parts::mixer::Learning;

/// The numbers of up to three features, which are hashed together.
pub type Context = &'static [u8];

/// A list of contexts, from the names of features of either version.
macro_rules! contexts {
    ($([$($feature:ident),*]),* $(,)?) => { &[$(&[$($feature as u8),*]),*] };
}
pub(super) use contexts;

/// A mixer selector: what chooses a set of weights from bit to bit. A context narrows the choice.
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
    /// Which of the first six contexts have been seen with the bits, and whether an odd number
    /// have passed.
    Seen,
    /// How many contexts have been seen with this nibble.
    SeenCount,
    /// What the last three guesses expect of this bit.
    Guesses,
    /// For each of the first four contexts, whether it is new, has seen one value of the bit, or both.
    Certainty,
}

/// The contexts for one class of data.
#[derive(Clone, Copy, Debug)]
pub struct Contexts {
    /// Each keeps bit histories, which its state map turns into probabilities.
    pub histories: &'static [Context],
    /// The low byte of the first feature is a guess at the next byte. How often it has of late
    /// been right is kept apart for each value of its higher bits and of the other features.
    pub guesses: &'static [Context],
    /// Each keeps frequencies, which suit steady data better than histories do.
    pub frequencies: &'static [Context],
    /// Each learns what to add to the prediction of all the others.
    pub corrections: &'static [Context],
    /// Each chooses a set of weights, with the [`Selector`] that its method has in the same place.
    pub selectors: &'static [Context],
    /// Each chooses an APM's curve, with the bits of the byte so far.
    pub apms: &'static [Context],
}

impl Contexts {
    /// Whether any has one of `features`.
    pub fn uses(&self, features: &RangeInclusive<u8>) -> bool {
        let lists = [
            self.histories,
            self.guesses,
            self.frequencies,
            self.corrections,
            self.selectors,
            self.apms,
        ];
        lists.into_iter().flatten().copied().flatten().any(|feature| features.contains(feature))
    }
}

/// The largest size of each table, as a power of two of its entries. Shorter streams get less.
/// A table that a method does not use has 0.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// 16-byte slots of bit histories.
    pub slots: u8,
    /// 64-byte slots of frequencies.
    pub frequencies: u8,
    /// Bytes that a match can reach back.
    pub window: u8,
    /// Bytes for which it is remembered how far out a match was.
    pub residuals: u8,
    /// 4-byte entries in each match model's index.
    pub index: u8,
    /// 2-byte entries for `Indirect3`.
    pub indirect: u8,
    /// x86 instructions that a twin can reach back.
    pub instructions: u8,
    /// 8-byte counters of the LZP model. At most 16.
    pub flags: u8,
    /// Sets of weights.
    pub sets: u8,
    /// Curves of the APMs.
    pub apms: u8,
}

/// All that defines a method. Every value is part of the format.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    /// By [`Class::family`].
    pub contexts: [Contexts; Class::FAMILIES],
    /// What each indexed match model looks for, longest first.
    pub searches: &'static [MatchSearch],
    /// Inside a match this long, the match models neither search nor index.
    pub idle_len: u32,
    /// How large the tables may be.
    pub sizes: Sizes,
    /// Text that is learnt before the first prose. Shorter streams get only its end.
    pub primer: &'static [u8],
    /// For the state maps.
    pub maps: MapTuning,
    /// For frequencies and corrections.
    pub frequencies: FrequencyTuning,
    /// For the mixer.
    pub mixer: MixerTuning,
    /// The share of each APM in the final probability.
    pub apm_share: f32,
    /// Their learning rate.
    pub apm_rate: f32,
    /// When a byte is coded as a flag, and how that model learns.
    pub lzp: LzpTuning,
}

/// How the state maps start and learn.
#[derive(Clone, Copy, Debug)]
pub struct MapTuning {
    /// The trained input of a deterministic state starts as its centred probability times this.
    pub first_gain: f32,
    /// How fast a probability adapts in the long run.
    pub rate: f32,
    /// What is added to that rate at first.
    pub early_rate: f32,
    /// The number of bytes after which half of `early_rate` is left.
    pub early_span: f32,
    /// The learning rate of a trained input.
    pub input_rate: f32,
    /// What is added to that input's weight in its gradient, so that it learns while that is small.
    pub weight_offset: f32,
}

/// How frequencies and corrections learn.
#[derive(Clone, Copy, Debug)]
pub struct FrequencyTuning {
    /// How many bits a frequency remembers.
    pub memory: f32,
    /// The learning rate of a new correction.
    pub correction_rate: f32,
    /// How fast that falls with each surprise that it has seen.
    pub correction_slowing: f32,
    /// How much of a correction is forgotten, for each unit of error.
    pub correction_decay: f32,
    /// The scale of a correction as an input.
    pub correction_gain: f32,
}

/// How the mixer starts and learns.
#[derive(Clone, Copy, Debug)]
pub struct MixerTuning {
    /// For the summed sets.
    pub learning: Learning,
    /// The weight that every second input starts with.
    pub second_weight: f32,
    /// How much of the logits' mean is left out of the gradient.
    pub centring: f32,
    /// For the sets that each make a prediction of their own, the units.
    pub unit_learning: Learning,
    /// How much of the summed sets' logit each unit starts from.
    pub inheritance: f32,
    /// How much of the final error a unit learns from, beside its own.
    pub final_share: f32,
}
