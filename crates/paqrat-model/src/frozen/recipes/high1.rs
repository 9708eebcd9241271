//! `high`, version 1: the contexts of `max` that pay best for their time.

use crate::frozen::mixing::features::Feature::*;
use crate::frozen::mixing::recipe::Selector::*;
use crate::frozen::mixing::recipe::{Contexts, LzpEntry, LzpTuning, Recipe, Selector, Sizes, Sse};
use crate::frozen::mixing::{ContextMixer, Design};
use crate::frozen::parts::match_model::MatchSearch;
use crate::frozen::parts::mixer::{Learning, SummingMixer};
use crate::frozen::parts::network::SecondLayer;
use crate::frozen::parts::table::OutOfMemory;

/// Contexts that keep bit histories.
const HISTORIES: usize = 14;
/// Contexts that keep counters.
const COUNTERS: usize = 0;
const MATCHES: usize = 2;
/// The SIMD vectors that their predictions fill.
const VECTORS: usize = 2;
const WEIGHT_SETS: usize = 5;

pub type High1 = ContextMixer<HISTORIES, COUNTERS, MATCHES, VECTORS, WEIGHT_SETS, HighDesign>;

#[derive(Clone)]
pub struct HighDesign;

impl Design<VECTORS, WEIGHT_SETS> for HighDesign {
    type Mixer = SummingMixer<VECTORS>;
    const SELECTORS: [Selector; WEIGHT_SETS] = [Byte, Matches, Bits, Place, Seen];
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
    idle_len: 64,
    sizes: Sizes { slots: 25, window: 27, index: 23, counters: 0, flags: 15, sets: 15 },
    history_rate: 0.002,
    match_rate: 0.02,
    centred_gain: 5.5,
    bias: 3.0,
    learning: Learning {
        first_weight: 0.1,
        rate: 0.0006,
        early_rate: 0.003,
        early_span: 20000.0,
        least_error: 0.001,
    },
    lzp: LzpTuning {
        usual: LzpEntry { min_len: 12, threshold: 0.04 },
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
    // Unused: this design has no counters, no second layer and no SSE.
    counter_memory: 0.0,
    second_layer: SecondLayer::FirstOrder { rate: 0.0 },
    sse: Sse { contexts: &[], share: 0.0, rate: 0.0 },
};

#[rustfmt::skip]
const PROSE: Contexts = Contexts {
    histories: &[
        &[Order2], &[Order3], &[Order4], &[Order6], &[Word, Order1], &[Word, Word1], &[Order1],
        &[Word, Word2], &[Word, Word1, Word2], &[Word, Gap], &[Shape4, Column], &[Shape8],
        &[Order5], &[Shape2, Bracket],
    ],
    counters: &[],
    selector_features: &[Nothing, Nothing, Shape2, Order1, Shape2],
};

#[rustfmt::skip]
const SOURCE: Contexts = Contexts {
    histories: &[
        &[Order2], &[Order3], &[Order4], &[Order6], &[Word, Order1], &[Token, Token1], &[Order1],
        &[Token], &[Line, LineBefore], &[Bracket, Shape2], &[Marks, Word], &[Shape8],
        &[IndirectField, Order1], &[Expected, Order1],
    ],
    counters: &[],
    selector_features: &[Nothing, Nothing, Shape2, Order1, Shape2],
};

#[rustfmt::skip]
const LINES: Contexts = Contexts {
    histories: &[
        &[Order2], &[Order3], &[Order4], &[Order6], &[Token], &[Word1, Token, Skeleton],
        &[Order1, IndirectField], &[Token, LineShape], &[Order12], &[IndirectField, LineShape], &[Over, Column],
        &[Expected, Order1], &[Shape4], &[LineShape, Shape2],
    ],
    counters: &[],
    selector_features: &[Nothing, Expected, Nothing, Order1, Shape2],
};

#[rustfmt::skip]
const BINARY: Contexts = Contexts {
    histories: &[
        &[Order1], &[Order2], &[Order3], &[Order4], &[Order6], &[Phase], &[Sum], &[Sparse34],
        &[Sparse2, Sparse3], &[Indirect1, Order1], &[Expected, Order1], &[Coarse], &[Sparse2],
        &[Order1, Sparse3],
    ],
    counters: &[],
    selector_features: &[Nothing, Nothing, Nothing, Order1, Sparse2],
};

#[rustfmt::skip]
const RECORDS: Contexts = Contexts {
    histories: &[
        &[Order1, Phase], &[Order2], &[Order4], &[Above, Phase], &[Above, Above2, Phase],
        &[Mean, Activity], &[Record, Phase], &[Trend, Phase], &[Above, Step, Phase],
        &[North, Above], &[Sum], &[Expected, Phase], &[Phase], &[RoughMean, Activity],
    ],
    counters: &[],
    selector_features: &[Nothing, Nothing, Nothing, Order1, Phase],
};

#[rustfmt::skip]
const X86: Contexts = Contexts {
    histories: &[
        &[Instruction], &[Instruction, Opcodes2], &[Instruction, Form1],
        &[Instruction, Form1, Form2], &[Order3], &[Order6], &[Field, NextValue],
        &[Field, Expected, Order1], &[Opcode, Opcodes4], &[Instruction, Form2],
        &[Operands, LastValue], &[Precedent, Field], &[Sparse2, Field], &[Guide],
    ],
    counters: &[],
    selector_features: &[Opcode, Field, Field, Opcode, Field],
};

#[rustfmt::skip]
const ARM64: Contexts = Contexts {
    histories: &[
        &[Record], &[Record, Head1], &[Record, Record1], &[Record, Head1, Head2], &[Record, Above],
        &[Record, Expected], &[Sparse34, Phase], &[Phase], &[Record, Head2], &[Above, Phase],
        &[Record, Above2], &[Order1, Above, Phase], &[Order1, Phase], &[Record, Record1, Head2],
    ],
    counters: &[],
    selector_features: &[Head1, Nothing, Phase, Order1, Phase],
};
