//! `normal`, version 1: the most that one vector of predictions and one layer of mixing can do.

use crate::frozen::mixing::features::Feature::*;
use crate::frozen::mixing::recipe::Selector::*;
use crate::frozen::mixing::recipe::{Contexts, LzpEntry, LzpTuning, Recipe, Selector, Sizes, Sse};
use crate::frozen::mixing::{ContextMixer, Design};
use crate::frozen::parts::match_model::MatchSearch;
use crate::frozen::parts::mixer::{Learning, SummingMixer};
use crate::frozen::parts::network::SecondLayer;
use crate::frozen::parts::table::OutOfMemory;

/// Contexts that keep bit histories.
const HISTORIES: usize = 6;
/// Contexts that keep counters.
const COUNTERS: usize = 0;
const MATCHES: usize = 2;
/// The SIMD vectors that their predictions fill.
const VECTORS: usize = 1;
const WEIGHT_SETS: usize = 3;

pub type Normal1 = ContextMixer<HISTORIES, COUNTERS, MATCHES, VECTORS, WEIGHT_SETS, NormalDesign>;

#[derive(Clone)]
pub struct NormalDesign;

impl Design<VECTORS, WEIGHT_SETS> for NormalDesign {
    type Mixer = SummingMixer<VECTORS>;
    const SELECTORS: [Selector; WEIGHT_SETS] = [Matches, Bits, Seen];
    const APMS: usize = 0;

    fn mixer(recipe: &Recipe, bits: u8) -> Result<Self::Mixer, OutOfMemory> {
        SummingMixer::new(bits, recipe.learning)
    }
}

pub const RECIPE: Recipe = Recipe {
    contexts: [PROSE, SOURCE, LINES, BINARY, RECORDS, X86, ARM64],
    searches: &[
        MatchSearch { hashed: 14, settled: 24, thinning: 2 },
        MatchSearch { hashed: 4, settled: 24, thinning: 0 },
    ],
    idle_len: 32,
    sizes: Sizes { slots: 22, window: 26, index: 21, counters: 0, flags: 14, sets: 15 },
    history_rate: 0.003,
    match_rate: 0.02,
    centred_gain: 16.0,
    bias: 3.0,
    learning: Learning {
        first_weight: 0.15,
        rate: 0.001,
        early_rate: 0.003,
        early_span: 20000.0,
        least_error: 0.001,
    },
    lzp: LzpTuning {
        usual: LzpEntry { min_len: 6, threshold: 0.12 },
        prose: LzpEntry { min_len: 8, threshold: 0.08 },
        gate_threshold: 0.02,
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
    // Unused: this design has no counters, no second layer and no SSE.
    counter_memory: 0.0,
    second_layer: SecondLayer::FirstOrder { rate: 0.0 },
    sse: Sse { contexts: &[], share: 0.0, rate: 0.0 },
};

#[rustfmt::skip]
const PROSE: Contexts = Contexts {
    histories: &[
        &[Order2], &[Order4], &[Order6], &[Word, Order1], &[Word, Word1], &[Shape2, Column],
    ],
    counters: &[],
    selector_features: &[Nothing, Shape2, Shape2],
};

#[rustfmt::skip]
const SOURCE: Contexts = Contexts {
    histories: &[&[Order1], &[Order3], &[Shape8], &[Order5], &[Word, Order1], &[Token, Token1]],
    counters: &[],
    selector_features: &[Nothing, Shape2, Shape2],
};

#[rustfmt::skip]
const LINES: Contexts = Contexts {
    histories: &[
        &[Order1, IndirectField], &[Order8], &[Order3], &[Shape4], &[Token], &[Word1, Token, Skeleton],
    ],
    counters: &[],
    selector_features: &[Expected, Nothing, Shape2],
};

#[rustfmt::skip]
const BINARY: Contexts = Contexts {
    histories: &[&[Order1], &[Order2], &[Order3], &[Sparse2, Sum], &[Order5], &[Sparse34, Phase]],
    counters: &[],
    selector_features: &[Nothing, Nothing, Sparse2],
};

#[rustfmt::skip]
const RECORDS: Contexts = Contexts {
    histories: &[
        &[Order1, Phase], &[Order3], &[Phase, Trend], &[Sum], &[Sparse34, Above, Above2],
        &[Mean, Activity],
    ],
    counters: &[],
    selector_features: &[Nothing, Nothing, Phase],
};

#[rustfmt::skip]
const X86: Contexts = Contexts {
    histories: &[
        &[Instruction], &[Opcode, Opcodes4], &[Instruction, Form1], &[Instruction, Form1, Form2],
        &[Guide], &[Precedent, Field],
    ],
    counters: &[],
    selector_features: &[Field, Field, Field],
};

#[rustfmt::skip]
const ARM64: Contexts = Contexts {
    histories: &[
        &[Record], &[Record, Head1], &[Record, Record1], &[Record, Head1, Head2],
        &[Above, Head1, Phase], &[Order1, Phase],
    ],
    counters: &[],
    selector_features: &[Nothing, Phase, Head1],
};
