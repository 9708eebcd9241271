//! `max`: the PAQ8 design, with many contexts, two layers of mixing and final probability maps.

use super::cues::Cue::*;
use super::recipe::Within::*;
use super::recipe::{Contexts, Recipe, Refining, Shortcutting, Sizes, Threshold, Within};
use super::{Design, Model, normal};
use crate::parts::matcher::Search;
use crate::parts::mixer::Learning;
use crate::parts::network::{Network, SecondLayer};
use crate::parts::table::OutOfMemory;

/// 29 contexts with histories, 8 with counters and 3 matches, under 8 mixers and a second layer.
pub type Max = Model<29, 8, 3, 5, 8, MaxDesign>;

#[derive(Clone)]
pub struct MaxDesign;

impl Design<5, 8> for MaxDesign {
    type Mixer = Network<5, 8>;
    const WITHIN: [Within; 8] = [Byte, Matches, Bits, Byte, Place, Seen, Byte, SeenCount];
    const MAPS: usize = 3;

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
        Search { hashed: 16, settled: 32, thinning: 0 },
        Search { hashed: 6, settled: 32, thinning: 0 },
        Search { hashed: 3, settled: 8, thinning: 0 },
    ],
    idle_len: 400,
    sizes: Sizes { slots: 26, window: 27, index: 24, counters: 22, flags: 16, sets: 16 },
    history_rate: 0.003,
    match_rate: 0.02,
    counter_memory: 60.0,
    lean_gain: 6.5,
    bias: 3.0,
    learning: Learning {
        first_weight: 0.03,
        rate: 0.0004,
        early_rate: 0.0036,
        early_span: 1000.0,
        least_error: 0.001,
    },
    second_layer: KALMAN,
    refining: Refining { contexts: &[&[Order1], &[Order2], &[Expected]], share: 0.3, rate: 0.25 },
    shortcut: Shortcutting {
        usual: Threshold { least_len: 32, doubt: 0.0003 },
        prose: Threshold { least_len: 32, doubt: 0.0003 },
        gate_doubt: 0.0001,
        ..normal::RECIPE.shortcut
    },
};

#[rustfmt::skip]
const PROSE: Contexts = Contexts {
    histories: &[
        &[Order2], &[Order3], &[Order4], &[Order6], &[Word, Order1], &[Word, Word1], &[Order1],
        &[Order5], &[Order8], &[Word, Word2], &[Word, Word1, Word2], &[Word, Gap],
        &[Shape4, Column], &[Follow2, Order1], &[Expected, Order1], &[Word, Sequel], &[Marks, Word],
        &[Shape8], &[], &[Word, Word3], &[Token], &[Word, Word1, Gap], &[Shape2, Column],
        &[Back2, Back3], &[Follow1, Order1], &[Over, Order1], &[LineHead, Word], &[Shape2, Bracket],
        &[Shape2, Word1],
    ],
    counters: &[
        &[], &[Order1], &[Order2], &[Word], &[Expected, Grade], &[Back2], &[Order3],
        &[Shape2, Column],
    ],
    selectors: &[Nothing, Shape2, Nothing, Order1, Shape2, Shape2, Expected, Nothing],
};

#[rustfmt::skip]
const SOURCE: Contexts = Contexts {
    histories: &[
        &[Order2], &[Order3], &[Order4], &[Order6], &[Word, Order1], &[Token, Token1], &[Order1],
        &[Word, Word1], &[Order8], &[Word, Word2], &[Line, LineBefore], &[Token, Bracket, Gap],
        &[Over, Column], &[Follow2, Order1], &[Expected, Order1], &[Echo, Order1], &[Marks, Word],
        &[Shape8], &[], &[Token], &[Shape4], &[Back2, Back3], &[Follow1, Order1], &[Over, Order1],
        &[Order5], &[LineHead, Word], &[Bracket, Shape2], &[LineShape, Token], &[Skeleton],
    ],
    counters: &[
        &[], &[Order1], &[Order2], &[Word], &[Expected, Grade], &[Back2], &[Order3], &[Follow1],
    ],
    selectors: &[Nothing, Shape2, Nothing, Order1, Shape2, Shape2, Expected, Nothing],
};

#[rustfmt::skip]
const LINES: Contexts = Contexts {
    histories: &[
        &[Order2], &[Order3], &[Order4], &[Order6], &[Word, Order1], &[Token, Token1], &[Order1],
        &[Token, LineShape], &[Order12], &[Skeleton, Token], &[Line], &[Echo, LineShape],
        &[Over, Column], &[Follow2, Order1], &[Expected, Order1], &[Echo, Order1], &[Marks, Word],
        &[Shape8], &[Shape4], &[Word, Word1], &[Token], &[Over, Order1], &[Back2, Echo],
        &[Column, Order1], &[Echo, Token], &[Drifted, Misses], &[Runner, Order2],
        &[Expected, LineShape], &[Word1, Token, Skeleton],
    ],
    counters: &[
        &[], &[Order1], &[Order2], &[LineShape, Shape2], &[Expected, Grade], &[Back2], &[Order3],
        &[Echo],
    ],
    selectors: &[Nothing, Shape2, Nothing, Order1, Shape2, Shape2, Expected, Nothing],
};

#[rustfmt::skip]
const BINARY: Contexts = Contexts {
    histories: &[
        &[Order1], &[Order2], &[Order3], &[Follow2], &[Order6], &[Back2, Back3, AboveNext],
        &[Back2], &[Back34], &[Back2, Back3], &[Order1, Back3], &[Coarse],
        &[Order1, Back34, Follow1], &[Follow2, Trend], &[Expected, Order1], &[], &[Back5678],
        &[Phase], &[Back3], &[Order1, Back4], &[Back2, Back4], &[Sum], &[Follow2, Step], &[Back4],
        &[Above, Above2], &[Step], &[Order1, Phase], &[Expected, Misses], &[Order1, Back4, Step],
        &[Order4],
    ],
    counters: &[
        &[], &[Order1], &[Order2], &[Phase], &[Expected, Grade], &[Back2], &[Order3], &[Follow1],
    ],
    selectors: &[Nothing, Nothing, Nothing, Order1, Phase, Above, Back2, Misses],
};

#[rustfmt::skip]
const RECORDS: Contexts = Contexts {
    histories: &[
        &[Order1, Phase], &[Order2], &[Order3], &[Order4], &[Above, Phase],
        &[Above, Above2, Phase], &[Mean, Activity], &[Record, Phase], &[Trend, Phase],
        &[Above, Step, Phase], &[North, Above], &[Plane, Phase], &[Order6],
        &[Above, AboveNext, Order1], &[Follow2, Order1], &[Expected, Phase], &[North, NorthEast],
        &[Above, Order1], &[Phase], &[Back2], &[Follow1, Order1], &[Above2, Phase],
        &[AboveNext, Phase], &[Step, Phase], &[North, Phase], &[Mean, Above], &[Drifted, Phase],
        &[Above, Record], &[Sum],
    ],
    counters: &[
        &[Phase], &[Mean], &[RoughMean, Activity], &[Order1, Phase], &[Expected, Grade],
        &[Above, Phase], &[Order2, Phase], &[Back2, Phase],
    ],
    selectors: &[Nothing, Nothing, Nothing, Order1, Phase, Nothing, Expected, Phase],
};

#[rustfmt::skip]
const X86: Contexts = Contexts {
    histories: &[
        &[Instruction], &[Instruction, Opcode1], &[Instruction, Form1],
        &[Instruction, Form1, Form2], &[Order3], &[Order6], &[Value, NextValue],
        &[Field, Expected, Order1], &[Order2], &[Order4], &[Instruction, Opcodes2],
        &[Opcode, Opcodes4], &[Instruction, Instruction1], &[Instruction, Form2],
        &[Value, LastValue], &[Precedent, Instruction], &[Drifted, Field], &[Guide], &[Order1],
        &[Back2, Field], &[Back2, Back3], &[Operands], &[Follow2, Order1], &[Instruction, Form3],
        &[Instruction, Expected], &[Runner, Field], &[Operands, LastValue], &[Opcode, Form1],
        &[Expected, Misses, Field],
    ],
    counters: &[
        &[Field], &[Opcode], &[Guide], &[Operands, Value], &[Expected, Grade], &[Precedent, Field],
        &[Opcode, Opcode1], &[NextValue, Field],
    ],
    selectors: &[Nothing, Nothing, Field, Opcode, Field, Nothing, Expected, Field],
};

#[rustfmt::skip]
const ARM64: Contexts = Contexts {
    histories: &[
        &[Record], &[Record, Head1], &[Record, Record1], &[Record, Head1, Head2], &[Record, Above],
        &[Record, Expected], &[Order2, Phase], &[Order6], &[Record, Head2], &[Above, Phase],
        &[Record, Above2], &[Order4, Phase], &[Order1, Phase], &[Record, Above, Above2], &[Order3],
        &[Above, Head1, Phase], &[Record, Record1, Head2], &[Above, Above2, Phase],
        &[Order1, Above, Phase], &[Phase], &[Expected, Misses, Phase], &[Record, Runner],
        &[Follow2, Order1], &[Head1, Above, Record], &[Trend, Record], &[Back34, Phase],
        &[AboveNext, Above, Phase], &[Drifted, Phase], &[Order12],
    ],
    counters: &[
        &[Phase], &[Record], &[Head1, Record], &[Order1, Phase], &[Expected, Grade],
        &[Above, Phase], &[Above2, Phase], &[Head2, Record],
    ],
    selectors: &[Nothing, Phase, Phase, Order1, Phase, Phase, Head1, Head1],
};
