//! `high`: the contexts of `max` that pay best for their time.

use super::cues::Cue::*;
use super::recipe::Within::*;
use super::recipe::{Contexts, Recipe, Shortcutting, Sizes, Threshold, Within};
use super::{Design, Model, normal};
use crate::parts::matcher::Search;
use crate::parts::mixer::{Learning, SummingMixer};
use crate::parts::table::OutOfMemory;

/// 14 contexts with histories and 2 matches, under the sum of 5 sets of weights.
pub type High = Model<14, 0, 2, 2, 5, HighDesign>;

#[derive(Clone)]
pub struct HighDesign;

impl Design<2, 5> for HighDesign {
    type Mixer = SummingMixer<2>;
    const WITHIN: [Within; 5] = [Byte, Matches, Bits, Place, Seen];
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
    idle_len: 64,
    sizes: Sizes { slots: 25, window: 27, index: 23, counters: 0, flags: 15, sets: 15 },
    history_rate: 0.002,
    match_rate: 0.02,
    lean_gain: 5.5,
    bias: 3.0,
    learning: Learning {
        first_weight: 0.1,
        rate: 0.0006,
        early_rate: 0.003,
        early_span: 20000.0,
        least_error: 0.001,
    },
    shortcut: Shortcutting {
        usual: Threshold { least_len: 12, doubt: 0.04 },
        prose: Threshold { least_len: 12, doubt: 0.01 },
        gate_doubt: 0.003,
        ..normal::RECIPE.shortcut
    },
    ..normal::RECIPE
};

#[rustfmt::skip]
const PROSE: Contexts = Contexts {
    histories: &[
        &[Order2], &[Order3], &[Order4], &[Order6], &[Word, Order1], &[Word, Word1], &[Order1],
        &[Word, Word2], &[Word, Word1, Word2], &[Word, Gap], &[Shape4, Column], &[Shape8],
        &[Order5], &[Shape2, Bracket],
    ],
    counters: &[],
    selectors: &[Nothing, Nothing, Shape2, Order1, Shape2],
};

#[rustfmt::skip]
const SOURCE: Contexts = Contexts {
    histories: &[
        &[Order2], &[Order3], &[Order4], &[Order6], &[Word, Order1], &[Token, Token1], &[Order1],
        &[Token], &[Line, LineBefore], &[Bracket, Shape2], &[Marks, Word], &[Shape8],
        &[Echo, Order1], &[Expected, Order1],
    ],
    counters: &[],
    selectors: &[Nothing, Nothing, Shape2, Order1, Shape2],
};

#[rustfmt::skip]
const LINES: Contexts = Contexts {
    histories: &[
        &[Order2], &[Order3], &[Order4], &[Order6], &[Token], &[Word1, Token, Skeleton],
        &[Order1, Echo], &[Token, LineShape], &[Order12], &[Echo, LineShape], &[Over, Column],
        &[Expected, Order1], &[Shape4], &[LineShape, Shape2],
    ],
    counters: &[],
    selectors: &[Nothing, Expected, Nothing, Order1, Shape2],
};

#[rustfmt::skip]
const BINARY: Contexts = Contexts {
    histories: &[
        &[Order1], &[Order2], &[Order3], &[Order4], &[Order6], &[Phase], &[Sum], &[Back34],
        &[Back2, Back3], &[Follow1, Order1], &[Expected, Order1], &[Coarse], &[Back2],
        &[Order1, Back3],
    ],
    counters: &[],
    selectors: &[Nothing, Nothing, Nothing, Order1, Back2],
};

#[rustfmt::skip]
const RECORDS: Contexts = Contexts {
    histories: &[
        &[Order1, Phase], &[Order2], &[Order4], &[Above, Phase], &[Above, Above2, Phase],
        &[Mean, Activity], &[Record, Phase], &[Trend, Phase], &[Above, Step, Phase],
        &[North, Above], &[Sum], &[Expected, Phase], &[Phase], &[RoughMean, Activity],
    ],
    counters: &[],
    selectors: &[Nothing, Nothing, Nothing, Order1, Phase],
};

#[rustfmt::skip]
const X86: Contexts = Contexts {
    histories: &[
        &[Instruction], &[Instruction, Opcodes2], &[Instruction, Form1],
        &[Instruction, Form1, Form2], &[Order3], &[Order6], &[Field, NextValue],
        &[Field, Expected, Order1], &[Opcode, Opcodes4], &[Instruction, Form2],
        &[Operands, LastValue], &[Precedent, Field], &[Back2, Field], &[Guide],
    ],
    counters: &[],
    selectors: &[Opcode, Field, Field, Opcode, Field],
};

#[rustfmt::skip]
const ARM64: Contexts = Contexts {
    histories: &[
        &[Record], &[Record, Head1], &[Record, Record1], &[Record, Head1, Head2], &[Record, Above],
        &[Record, Expected], &[Back34, Phase], &[Phase], &[Record, Head2], &[Above, Phase],
        &[Record, Above2], &[Order1, Above, Phase], &[Order1, Phase], &[Record, Record1, Head2],
    ],
    counters: &[],
    selectors: &[Head1, Nothing, Phase, Order1, Phase],
};
