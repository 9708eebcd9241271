//! `max`, version 1: the PAQ8 design, with many contexts, two layers of mixing and SSE.

use crate::frozen::mixing::features::Feature::*;
use crate::frozen::mixing::recipe::Selector::*;
use crate::frozen::mixing::recipe::{Contexts, LzpEntry, LzpTuning, Recipe, Selector, Sizes, Sse};
use crate::frozen::mixing::{ContextMixer, Design};
use crate::frozen::parts::match_model::MatchSearch;
use crate::frozen::parts::mixer::Learning;
use crate::frozen::parts::network::{Network, SecondLayer};
use crate::frozen::parts::table::OutOfMemory;

/// Contexts that keep bit histories.
const HISTORIES: usize = 29;
/// Contexts that keep counters.
const COUNTERS: usize = 8;
const MATCHES: usize = 3;
/// The SIMD vectors that their predictions fill.
const VECTORS: usize = 5;
const WEIGHT_SETS: usize = 8;

pub type Max1 = ContextMixer<HISTORIES, COUNTERS, MATCHES, VECTORS, WEIGHT_SETS, MaxDesign>;

#[derive(Clone)]
pub struct MaxDesign;

impl Design<VECTORS, WEIGHT_SETS> for MaxDesign {
    type Mixer = Network<VECTORS, WEIGHT_SETS>;
    const SELECTORS: [Selector; WEIGHT_SETS] =
        [Byte, Matches, Bits, Byte, Place, Seen, Byte, SeenCount];
    const APMS: usize = 3;

    fn mixer(recipe: &Recipe, bits: u8) -> Result<Self::Mixer, OutOfMemory> {
        Network::new(bits, recipe.learning, recipe.second_layer)
    }
}

/// The second layer as paq8l trains it.
#[cfg(feature = "lab")]
pub const FIRST_ORDER: SecondLayer = SecondLayer::FirstOrder { rate: 0.002 };

/// The second layer as Knoll and de Freitas train it, which measures better.
pub const KALMAN: SecondLayer =
    SecondLayer::Kalman { drift: 1e-7, first_variance: 0.003, noise: 0.2 };

pub const RECIPE: Recipe = Recipe {
    contexts: [PROSE, SOURCE, LINES, BINARY, RECORDS, X86, ARM64],
    searches: &[
        MatchSearch { hashed: 16, settled: 32, thinning: 0 },
        MatchSearch { hashed: 6, settled: 32, thinning: 0 },
        MatchSearch { hashed: 3, settled: 8, thinning: 0 },
    ],
    idle_len: 400,
    sizes: Sizes { slots: 26, window: 27, index: 24, counters: 22, flags: 16, sets: 16 },
    history_rate: 0.003,
    match_rate: 0.02,
    counter_memory: 60.0,
    centred_gain: 6.5,
    bias: 3.0,
    learning: Learning {
        first_weight: 0.03,
        rate: 0.0004,
        early_rate: 0.0036,
        early_span: 1000.0,
        least_error: 0.001,
    },
    second_layer: KALMAN,
    sse: Sse { contexts: &[&[Order1], &[Order2], &[Expected]], share: 0.3, rate: 0.25 },
    lzp: LzpTuning {
        usual: LzpEntry { min_len: 32, threshold: 0.0003 },
        prose: LzpEntry { min_len: 32, threshold: 0.0003 },
        gate_threshold: 0.0001,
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
};

#[rustfmt::skip]
const PROSE: Contexts = Contexts {
    histories: &[
        &[Order2], &[Order3], &[Order4], &[Order6], &[Word, Order1], &[Word, Word1], &[Order1],
        &[Order5], &[Order8], &[Word, Word2], &[Word, Word1, Word2], &[Word, Gap],
        &[Shape4, Column], &[Indirect2, Order1], &[Expected, Order1], &[Word, IndirectWord], &[Marks, Word],
        &[Shape8], &[], &[Word, Word3], &[Token], &[Word, Word1, Gap], &[Shape2, Column],
        &[Sparse2, Sparse3], &[Indirect1, Order1], &[Over, Order1], &[LineHead, Word], &[Shape2, Bracket],
        &[Shape2, Word1],
    ],
    counters: &[
        &[], &[Order1], &[Order2], &[Word], &[Expected, MatchState], &[Sparse2], &[Order3],
        &[Shape2, Column],
    ],
    selector_features: &[Nothing, Shape2, Nothing, Order1, Shape2, Shape2, Expected, Nothing],
};

#[rustfmt::skip]
const SOURCE: Contexts = Contexts {
    histories: &[
        &[Order2], &[Order3], &[Order4], &[Order6], &[Word, Order1], &[Token, Token1], &[Order1],
        &[Word, Word1], &[Order8], &[Word, Word2], &[Line, LineBefore], &[Token, Bracket, Gap],
        &[Over, Column], &[Indirect2, Order1], &[Expected, Order1], &[IndirectField, Order1], &[Marks, Word],
        &[Shape8], &[], &[Token], &[Shape4], &[Sparse2, Sparse3], &[Indirect1, Order1], &[Over, Order1],
        &[Order5], &[LineHead, Word], &[Bracket, Shape2], &[LineShape, Token], &[Skeleton],
    ],
    counters: &[
        &[], &[Order1], &[Order2], &[Word], &[Expected, MatchState], &[Sparse2], &[Order3], &[Indirect1],
    ],
    selector_features: &[Nothing, Shape2, Nothing, Order1, Shape2, Shape2, Expected, Nothing],
};

#[rustfmt::skip]
const LINES: Contexts = Contexts {
    histories: &[
        &[Order2], &[Order3], &[Order4], &[Order6], &[Word, Order1], &[Token, Token1], &[Order1],
        &[Token, LineShape], &[Order12], &[Skeleton, Token], &[Line], &[IndirectField, LineShape],
        &[Over, Column], &[Indirect2, Order1], &[Expected, Order1], &[IndirectField, Order1], &[Marks, Word],
        &[Shape8], &[Shape4], &[Word, Word1], &[Token], &[Over, Order1], &[Sparse2, IndirectField],
        &[Column, Order1], &[IndirectField, Token], &[Drifted, Misses], &[ShortExpected, Order2],
        &[Expected, LineShape], &[Word1, Token, Skeleton],
    ],
    counters: &[
        &[], &[Order1], &[Order2], &[LineShape, Shape2], &[Expected, MatchState], &[Sparse2], &[Order3],
        &[IndirectField],
    ],
    selector_features: &[Nothing, Shape2, Nothing, Order1, Shape2, Shape2, Expected, Nothing],
};

#[rustfmt::skip]
const BINARY: Contexts = Contexts {
    histories: &[
        &[Order1], &[Order2], &[Order3], &[Indirect2], &[Order6], &[Sparse2, Sparse3, AboveNext],
        &[Sparse2], &[Sparse34], &[Sparse2, Sparse3], &[Order1, Sparse3], &[Coarse],
        &[Order1, Sparse34, Indirect1], &[Indirect2, Trend], &[Expected, Order1], &[], &[Sparse5678],
        &[Phase], &[Sparse3], &[Order1, Sparse4], &[Sparse2, Sparse4], &[Sum], &[Indirect2, Step], &[Sparse4],
        &[Above, Above2], &[Step], &[Order1, Phase], &[Expected, Misses], &[Order1, Sparse4, Step],
        &[Order4],
    ],
    counters: &[
        &[], &[Order1], &[Order2], &[Phase], &[Expected, MatchState], &[Sparse2], &[Order3], &[Indirect1],
    ],
    selector_features: &[Nothing, Nothing, Nothing, Order1, Phase, Above, Sparse2, Misses],
};

#[rustfmt::skip]
const RECORDS: Contexts = Contexts {
    histories: &[
        &[Order1, Phase], &[Order2], &[Order3], &[Order4], &[Above, Phase],
        &[Above, Above2, Phase], &[Mean, Activity], &[Record, Phase], &[Trend, Phase],
        &[Above, Step, Phase], &[North, Above], &[Plane, Phase], &[Order6],
        &[Above, AboveNext, Order1], &[Indirect2, Order1], &[Expected, Phase], &[North, NorthEast],
        &[Above, Order1], &[Phase], &[Sparse2], &[Indirect1, Order1], &[Above2, Phase],
        &[AboveNext, Phase], &[Step, Phase], &[North, Phase], &[Mean, Above], &[Drifted, Phase],
        &[Above, Record], &[Sum],
    ],
    counters: &[
        &[Phase], &[Mean], &[RoughMean, Activity], &[Order1, Phase], &[Expected, MatchState],
        &[Above, Phase], &[Order2, Phase], &[Sparse2, Phase],
    ],
    selector_features: &[Nothing, Nothing, Nothing, Order1, Phase, Nothing, Expected, Phase],
};

#[rustfmt::skip]
const X86: Contexts = Contexts {
    histories: &[
        &[Instruction], &[Instruction, Opcode1], &[Instruction, Form1],
        &[Instruction, Form1, Form2], &[Order3], &[Order6], &[Value, NextValue],
        &[Field, Expected, Order1], &[Order2], &[Order4], &[Instruction, Opcodes2],
        &[Opcode, Opcodes4], &[Instruction, Instruction1], &[Instruction, Form2],
        &[Value, LastValue], &[Precedent, Instruction], &[Drifted, Field], &[Guide], &[Order1],
        &[Sparse2, Field], &[Sparse2, Sparse3], &[Operands], &[Indirect2, Order1], &[Instruction, Form3],
        &[Instruction, Expected], &[ShortExpected, Field], &[Operands, LastValue], &[Opcode, Form1],
        &[Expected, Misses, Field],
    ],
    counters: &[
        &[Field], &[Opcode], &[Guide], &[Operands, Value], &[Expected, MatchState], &[Precedent, Field],
        &[Opcode, Opcode1], &[NextValue, Field],
    ],
    selector_features: &[Nothing, Nothing, Field, Opcode, Field, Nothing, Expected, Field],
};

#[rustfmt::skip]
const ARM64: Contexts = Contexts {
    histories: &[
        &[Record], &[Record, Head1], &[Record, Record1], &[Record, Head1, Head2], &[Record, Above],
        &[Record, Expected], &[Order2, Phase], &[Order6], &[Record, Head2], &[Above, Phase],
        &[Record, Above2], &[Order4, Phase], &[Order1, Phase], &[Record, Above, Above2], &[Order3],
        &[Above, Head1, Phase], &[Record, Record1, Head2], &[Above, Above2, Phase],
        &[Order1, Above, Phase], &[Phase], &[Expected, Misses, Phase], &[Record, ShortExpected],
        &[Indirect2, Order1], &[Head1, Above, Record], &[Trend, Record], &[Sparse34, Phase],
        &[AboveNext, Above, Phase], &[Drifted, Phase], &[Order12],
    ],
    counters: &[
        &[Phase], &[Record], &[Head1, Record], &[Order1, Phase], &[Expected, MatchState],
        &[Above, Phase], &[Above2, Phase], &[Head2, Record],
    ],
    selector_features: &[Nothing, Phase, Phase, Order1, Phase, Phase, Head1, Head1],
};
