//! `high`, version 2: the contexts of `max` that pay best for their time, in one layer.

use super::high2_contexts::BY_FAMILY;
use crate::frozen::mixing::recipe::{LzpEntry, LzpTuning};
use crate::frozen::parts::match_model::MatchSearch;
use crate::frozen::parts::mixer::Learning;
use crate::strong::recipe::Selector::*;
use crate::strong::recipe::{FrequencyTuning, MapTuning, MixerTuning, Recipe, Selector, Sizes};
use crate::strong::{Design, StrongMixer};

/// Contexts that keep bit histories.
const HISTORIES: usize = 12;
/// Guesses at the next byte, the matches among them.
const GUESSES: usize = 4;
const MATCHES: usize = 3;
/// Contexts that keep frequencies or corrections.
const FREQUENCIES: usize = 0;
/// The SIMD vectors that their predictions fill.
const VECTORS: usize = 2;

pub type High2 = StrongMixer<HISTORIES, GUESSES, MATCHES, FREQUENCIES, VECTORS, HighDesign>;

#[derive(Clone)]
pub struct HighDesign;

impl Design for HighDesign {
    const MATCHES: usize = MATCHES;
    const SELECTORS: &[Selector] = &[Byte, Matches, Bits, Place, Seen];
    const SUMMED: usize = 5;
    const CORRECTING: usize = 0;
    const APMS: usize = 0;
}

/// The recipe of `high`.
pub static RECIPE: Recipe = Recipe {
    contexts: BY_FAMILY,
    searches: &[
        MatchSearch { hashed: 14, settled: 24, thinning: 2 },
        MatchSearch { hashed: 4, settled: 24, thinning: 0 },
    ],
    idle_len: 32,
    sizes: Sizes {
        slots: 25,
        frequencies: 0,
        window: 27,
        residuals: 25,
        index: 23,
        indirect: 18,
        instructions: 0,
        flags: 15,
        sets: 15,
        apms: 0,
    },
    lzp: LzpTuning {
        usual: LzpEntry { min_len: 12, threshold: 0.07 },
        prose: LzpEntry { min_len: 12, threshold: 0.01 },
        gate_threshold: 0.003,
        centred_gain: 4.0,
        memory: 100.0,
        learning: Learning {
            first_weight: 0.15,
            rate: 0.0012,
            early_rate: 0.005,
            early_span: 10000.0,
            least_error: 0.001,
        },
    },
    primer: &[],
    maps: MapTuning {
        first_gain: 4.0,
        rate: 0.002,
        early_rate: 0.02,
        early_span: 5000.0,
        input_rate: 0.15,
        weight_offset: 0.1,
    },
    mixer: MixerTuning {
        learning: Learning {
            first_weight: 0.1,
            rate: 0.0005,
            early_rate: 0.003,
            early_span: 2000.0,
            least_error: 0.01,
        },
        second_weight: 0.1,
        centring: 0.7,
        // Unused from here on: this design has no units.
        unit_learning: Learning {
            first_weight: 0.0,
            rate: 0.0,
            early_rate: 0.0,
            early_span: 0.0,
            least_error: 0.0,
        },
        inheritance: 0.0,
        final_share: 0.0,
    },
    // Unused from here on: this design has no frequencies and no APMs.
    frequencies: FrequencyTuning {
        memory: 0.0,
        correction_rate: 0.0,
        correction_slowing: 0.0,
        correction_decay: 0.0,
        correction_gain: 0.0,
    },
    apm_share: 0.0,
    apm_rate: 0.0,
};
