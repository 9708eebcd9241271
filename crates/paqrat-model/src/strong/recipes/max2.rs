//! `max`, version 2: many contexts of every sort, two layers of mixing, and SSE.

use super::max2_contexts::BY_FAMILY;
use crate::frozen::mixing::recipe::{LzpEntry, LzpTuning};
use crate::frozen::parts::match_model::MatchSearch;
use crate::frozen::parts::mixer::Learning;
use crate::strong::recipe::Selector::*;
use crate::strong::recipe::{FrequencyTuning, MapTuning, MixerTuning, Recipe, Selector, Sizes};
use crate::strong::{Design, StrongMixer};

/// Contexts that keep bit histories.
const HISTORIES: usize = 38;
/// Guesses at the next byte, the matches among them.
const GUESSES: usize = 10;
const MATCHES: usize = 4;
/// Contexts that keep frequencies or corrections.
const FREQUENCIES: usize = 24;
/// The SIMD vectors that their predictions fill.
const VECTORS: usize = 9;

pub type Max2 = StrongMixer<HISTORIES, GUESSES, MATCHES, FREQUENCIES, VECTORS, MaxDesign>;

#[derive(Clone)]
pub struct MaxDesign;

impl Design for MaxDesign {
    const MATCHES: usize = MATCHES;
    const SELECTORS: &[Selector] =
        &[Byte, Byte, Place, Guesses, Matches, Bits, Byte, Place, Seen, Byte, SeenCount, Certainty];
    const SUMMED: usize = 4;
    const CORRECTING: usize = 1;
    const APMS: usize = 3;
}

/// The recipe of `max`.
pub static RECIPE: Recipe = Recipe {
    contexts: BY_FAMILY,
    searches: &[
        MatchSearch { hashed: 16, settled: 32, thinning: 0 },
        MatchSearch { hashed: 7, settled: 32, thinning: 0 },
        MatchSearch { hashed: 4, settled: 12, thinning: 0 },
    ],
    idle_len: 400,
    sizes: Sizes {
        slots: 26,
        frequencies: 22,
        window: 27,
        residuals: 25,
        index: 23,
        indirect: 22,
        instructions: 22,
        flags: 16,
        sets: 16,
        apms: 18,
    },
    lzp: LzpTuning {
        usual: LzpEntry { min_len: 16, threshold: 0.001 },
        prose: LzpEntry { min_len: 16, threshold: 0.001 },
        gate_threshold: 0.0003,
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
    primer: include_bytes!("primer.txt"),
    maps: MapTuning {
        first_gain: 4.0,
        rate: 0.002,
        early_rate: 0.015,
        early_span: 5000.0,
        input_rate: 0.2,
        weight_offset: 0.05,
    },
    mixer: MixerTuning {
        learning: Learning {
            first_weight: 0.025,
            rate: 0.00015,
            early_rate: 0.001,
            early_span: 3000.0,
            least_error: 0.002,
        },
        second_weight: 0.03,
        centring: 0.8,
        unit_learning: Learning {
            first_weight: 0.0,
            rate: 0.0005,
            early_rate: 0.003,
            early_span: 1000.0,
            least_error: 0.0,
        },
        inheritance: 0.5,
        final_share: 1.5,
    },
    frequencies: FrequencyTuning {
        memory: 127.0,
        correction_rate: 1.5,
        correction_slowing: 0.15,
        correction_decay: 0.6,
        correction_gain: 3.0,
    },
    apm_share: 0.3,
    apm_rate: 0.25,
};
