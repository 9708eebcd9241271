//! The contexts, table sizes and tuned numbers of `normal`, version 2. All are part of the format.

use crate::frozen::kind::Kind;
use crate::frozen::mixing::features::Feature::{self, *};

use Context::{Far, Near};

pub const CONTEXTS: usize = 6;
pub const MATCHES: usize = 2;
pub const SELECTORS: usize = 4;

/// A few features, hashed together.
#[derive(Clone, Copy, Debug)]
pub enum Context {
    /// One with few values. Its slots are kept in a small part of the table, which stays in the
    /// cache.
    Near(&'static [Feature]),
    /// One whose slots are anywhere in the table.
    Far(&'static [Feature]),
}

/// The numbers of one family of kinds.
#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// For each match model, the length from which its match is not given up for another. With 0,
    /// the short one does not search at all.
    pub settled: [u32; MATCHES],
    /// The LZP model is not asked about shorter matches.
    pub min_len: u32,
    /// A byte is coded as an LZP flag if the chance of a miss is below this.
    pub threshold: f32,
    /// The LZP model's gate alone predicts if it puts that chance below this.
    pub gate_threshold: f32,
    /// A counter moves at least 1 / `counter_memory` of the way to each bit.
    pub counter_memory: f32,
}

/// The contexts of one family of kinds.
#[derive(Clone, Copy, Debug)]
pub struct Family {
    /// Each keeps a slot of counters for every digit.
    pub contexts: [Context; CONTEXTS],
    /// Each chooses weights: with the digit's node, for each of its decisions; then, for all of its
    /// decisions at once, with the state of the matches, with the contexts that have been seen
    /// before, and with the node and, in text, the longest match's digit.
    pub selector_features: [Feature; SELECTORS],
}

/// The largest size of each table, as a power of two of its entries.
#[derive(Clone, Copy, Debug)]
pub struct Sizes {
    /// 32-byte slots.
    pub slots: u8,
    /// Bytes that a match can reach back.
    pub window: u8,
    /// 4-byte entries in each match model's index.
    pub indices: [u8; MATCHES],
    /// Sets of weights for single nodes, of 256 bytes.
    pub node_sets: u8,
    /// Sets of weights that all nodes share, of 32 bytes.
    pub shared_sets: u8,
}

impl Sizes {
    /// Cut down to what 2^`scale` bytes can fill.
    pub fn for_scale(self, scale: u8) -> Self {
        Self {
            slots: self.slots.min(scale + 2),
            window: self.window.min(scale + 1),
            indices: self.indices.map(|bits| bits.min(scale + 1)),
            node_sets: self.node_sets.min(scale),
            shared_sets: self.shared_sets.min(scale + 2),
        }
    }
}

/// How the weights learn. A weight is the logit, in nats, that its surest input adds.
#[derive(Clone, Copy, Debug)]
pub struct Mixing {
    /// What every context's weight starts at.
    pub first_weight: f32,
    /// What a match's weight starts at, for each class of its length.
    pub first_match_weight: f32,
    /// The learning rate of the weights of single nodes.
    pub rate: f32,
    /// That of the weights along the path of a predicted digit.
    pub path_rate: f32,
    /// That of the weights that all nodes share.
    pub shared_rate: f32,
    /// At first, each rate is greater by this many times itself.
    pub early_boost: f32,
    /// The number of digits after which half of that is left.
    pub early_span: f32,
}

/// How the LZP model learns.
#[derive(Clone, Copy, Debug)]
pub struct LzpTuning {
    /// About how many flags a gate averages.
    pub gate_memory: f32,
    /// The learning rate of the terms.
    pub rate: f32,
}

/// A set of tuned numbers. The contexts are not among them: those are constants, for speed.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    /// For prose, source, lines, binary data, records, x86 code and ARM64 code.
    pub tunings: [Tuning; Kind::FAMILIES],
    /// Inside a match this long, the match models neither search nor index.
    pub idle_len: u32,
    /// The table sizes.
    pub sizes: Sizes,
    /// A counter that has seen n bits moves 1 / (n + `counter_prior`) of the way to the next.
    pub counter_prior: f32,
    /// How weights learn.
    pub mixing: Mixing,
    /// How the LZP model learns.
    pub lzp: LzpTuning,
}

/// The numbers of the method.
pub const RECIPE: Recipe = Recipe {
    tunings: [
        // Prose
        Tuning {
            settled: [12, 0],
            min_len: 8,
            threshold: 0.08,
            gate_threshold: 0.012,
            counter_memory: 32.0,
        },
        // Source
        Tuning {
            settled: [12, 8],
            min_len: 10,
            threshold: 0.07,
            gate_threshold: 0.005,
            counter_memory: 12.0,
        },
        // Lines
        Tuning {
            settled: [12, 8],
            min_len: 6,
            threshold: 0.17,
            gate_threshold: 0.012,
            counter_memory: 24.0,
        },
        // Binary
        Tuning {
            settled: [12, 8],
            min_len: 6,
            threshold: 0.08,
            gate_threshold: 0.005,
            counter_memory: 12.0,
        },
        // Records
        Tuning {
            settled: [12, 8],
            min_len: 6,
            threshold: 0.14,
            gate_threshold: 0.012,
            counter_memory: 20.0,
        },
        // x86
        Tuning {
            settled: [12, 8],
            min_len: 10,
            threshold: 0.06,
            gate_threshold: 0.005,
            counter_memory: 10.0,
        },
        // ARM64
        Tuning {
            settled: [12, 8],
            min_len: 10,
            threshold: 0.06,
            gate_threshold: 0.005,
            counter_memory: 10.0,
        },
    ],
    idle_len: 32,
    sizes: Sizes { slots: 21, window: 26, indices: [20, 19], node_sets: 12, shared_sets: 15 },
    counter_prior: 1.3,
    mixing: Mixing {
        first_weight: 0.85,
        first_match_weight: 0.03,
        rate: 0.05,
        path_rate: 0.007,
        shared_rate: 0.026,
        early_boost: 4.0,
        early_span: 50000.0,
    },
    lzp: LzpTuning { gate_memory: 8000.0, rate: 0.12 },
};

/// The contexts of each family of kinds, in the order of [`Recipe::tunings`].
pub const FAMILIES: [Family; Kind::FAMILIES] = [PROSE, SOURCE, LINES, BINARY, RECORDS, X86, ARM64];

#[rustfmt::skip]
const PROSE: Family = Family {
    contexts: [
        Near(&[Order2]), Far(&[Order4]), Far(&[Order6]),
        Far(&[Word, Order1]), Far(&[Word, Word1]), Near(&[Shape2, Column]),
    ],
    selector_features: [Shape2, Nothing, Shape2, Order1],
};

#[rustfmt::skip]
const SOURCE: Family = Family {
    contexts: [
        Near(&[Order1]), Far(&[Order3]), Far(&[Shape8]),
        Far(&[Order6]), Far(&[Word, Order1]), Far(&[Token, Token1]),
    ],
    selector_features: [Shape2, Nothing, Shape4, Order1],
};

#[rustfmt::skip]
const LINES: Family = Family {
    contexts: [
        Near(&[Order1, IndirectField]), Far(&[Order8]), Far(&[Order3]),
        Near(&[Shape4]), Far(&[Token]), Far(&[Word1, Token, Skeleton]),
    ],
    selector_features: [Nothing, Shape2, Shape2, Order1],
};

#[rustfmt::skip]
const BINARY: Family = Family {
    contexts: [
        Near(&[Order1]), Near(&[Order2]), Far(&[Order3]),
        Far(&[Sparse2, Sum]), Far(&[Order5]), Far(&[Sparse34, Phase]),
    ],
    selector_features: [Nothing, Nothing, Sparse2, Order1],
};

#[rustfmt::skip]
const RECORDS: Family = Family {
    contexts: [
        Near(&[Order1, Phase]), Far(&[Order3]), Near(&[Phase, Trend]),
        Near(&[Sum]), Far(&[Sparse34, Above, Above2]), Near(&[Mean, Activity]),
    ],
    selector_features: [Nothing, Nothing, Phase, Phase],
};

#[rustfmt::skip]
const X86: Family = Family {
    contexts: [
        Far(&[Instruction]), Far(&[Opcode, Opcodes4, NextValue]), Far(&[Instruction, Form1]),
        Far(&[Instruction, Form1, Form2]), Far(&[Guide]), Far(&[Precedent, Opcode]),
    ],
    selector_features: [Opcode, Opcode1, Field, Opcode],
};

#[rustfmt::skip]
const ARM64: Family = Family {
    contexts: [
        Far(&[Record]), Far(&[Record, Head1]), Far(&[Record, Record1]),
        Far(&[Record, Head1, Head2]), Far(&[Above, Head1, Phase]), Near(&[Order1, Phase]),
    ],
    selector_features: [Phase, Nothing, Phase, Head1],
};
