//! `normal`: the most that one vector of counters and one layer of mixing can do.

use super::cues::Cue::*;
use super::recipe::Within::*;
use super::recipe::{Contexts, Recipe, Refining, Shortcutting, Sizes, Threshold, Within};
use super::{Design, Model};
use crate::parts::matcher::Search;
use crate::parts::mixer::{Learning, SummingMixer};
use crate::parts::network::SecondLayer;
use crate::parts::table::OutOfMemory;

/// 6 contexts with histories and 2 matches, under the sum of 3 sets of weights.
pub type Normal = Model<6, 0, 2, 1, 3, NormalDesign>;

#[derive(Clone)]
pub struct NormalDesign;

impl Design<1, 3> for NormalDesign {
    type Mixer = SummingMixer<1>;
    const WITHIN: [Within; 3] = [Matches, Bits, Seen];
    const MAPS: usize = 0;

    fn mixer(recipe: &Recipe, bits: u8) -> Result<Self::Mixer, OutOfMemory> {
        SummingMixer::new(bits, recipe.learning)
    }
}

pub const RECIPE: Recipe = Recipe {
    contexts: [PROSE, SOURCE, LINES, BINARY, RECORDS, X86, ARM64],
    searches: &[
        Search { hashed: 14, settled: 24, thinning: 2 },
        Search { hashed: 4, settled: 24, thinning: 0 },
    ],
    idle_len: 32,
    sizes: Sizes { slots: 22, window: 26, index: 21, counters: 0, flags: 14, sets: 15 },
    history_rate: 0.003,
    match_rate: 0.02,
    lean_gain: 16.0,
    bias: 3.0,
    learning: Learning {
        first_weight: 0.15,
        rate: 0.001,
        early_rate: 0.003,
        early_span: 20000.0,
        least_error: 0.001,
    },
    shortcut: Shortcutting {
        usual: Threshold { least_len: 6, doubt: 0.12 },
        prose: Threshold { least_len: 8, doubt: 0.08 },
        gate_doubt: 0.02,
        lean_gain: 4.0,
        memory: 100.0,
        learning: Learning {
            first_weight: 0.15,
            rate: 0.0012,
            early_rate: 0.005,
            early_span: 10000.0,
            least_error: 0.001,
        },
    },
    // Unused: this design has no counters, no second layer and no maps.
    counter_memory: 0.0,
    second_layer: SecondLayer::FirstOrder { rate: 0.0 },
    refining: Refining { contexts: &[], share: 0.0, rate: 0.0 },
};

#[rustfmt::skip]
const PROSE: Contexts = Contexts {
    histories: &[
        &[Order2], &[Order4], &[Order6], &[Word, Order1], &[Word, Word1], &[Shape2, Column],
    ],
    counters: &[],
    selectors: &[Nothing, Shape2, Shape2],
};

#[rustfmt::skip]
const SOURCE: Contexts = Contexts {
    histories: &[&[Order1], &[Order3], &[Shape8], &[Order5], &[Word, Order1], &[Token, Token1]],
    counters: &[],
    selectors: &[Nothing, Shape2, Shape2],
};

#[rustfmt::skip]
const LINES: Contexts = Contexts {
    histories: &[
        &[Order1, Echo], &[Order8], &[Order3], &[Shape4], &[Token], &[Word1, Token, Skeleton],
    ],
    counters: &[],
    selectors: &[Expected, Nothing, Shape2],
};

#[rustfmt::skip]
const BINARY: Contexts = Contexts {
    histories: &[&[Order1], &[Order2], &[Order3], &[Back2, Sum], &[Order5], &[Back34, Phase]],
    counters: &[],
    selectors: &[Nothing, Nothing, Back2],
};

#[rustfmt::skip]
const RECORDS: Contexts = Contexts {
    histories: &[
        &[Order1, Phase], &[Order3], &[Phase, Trend], &[Sum], &[Back34, Above, Above2],
        &[Mean, Activity],
    ],
    counters: &[],
    selectors: &[Nothing, Nothing, Phase],
};

#[rustfmt::skip]
const X86: Contexts = Contexts {
    histories: &[
        &[Instruction], &[Opcode, Opcodes4], &[Instruction, Form1], &[Instruction, Form1, Form2],
        &[Guide], &[Precedent, Field],
    ],
    counters: &[],
    selectors: &[Field, Field, Field],
};

#[rustfmt::skip]
const ARM64: Contexts = Contexts {
    histories: &[
        &[Record], &[Record, Head1], &[Record, Record1], &[Record, Head1, Head2],
        &[Above, Head1, Phase], &[Order1, Phase],
    ],
    counters: &[],
    selectors: &[Nothing, Phase, Head1],
};
