//! The contexts of `high`, version 2. The first few of each class also choose sets of weights.

use crate::frozen::mixing::features::Feature::*;
use crate::strong::class::Class;
use crate::strong::features::Feature::*;
use crate::strong::recipe::{Contexts, contexts};

pub const BY_FAMILY: [Contexts; Class::FAMILIES] =
    [PROSE, SOURCE, LINES, BINARY, RECORDS, X86, ARM64, TABLE, ROWS];

#[rustfmt::skip]
const PROSE: Contexts = Contexts {
    histories: contexts![
        [Word, Order1], [Order4], [Order6], [Word, Word1], [Order3], [Order2], [Word, Word2],
        [Indirect3, Order1], [Shape4, Word], [Shape2, Bracket], [Order1], [Shape2, Column],
    ],
    guesses: contexts![[Expected, Confidence, Consensus]],
    frequencies: &[],
    corrections: &[],
    selectors: contexts![[], [], [Shape2], [Order1], [Shape2]],
    apms: &[],
};

#[rustfmt::skip]
const SOURCE: Contexts = Contexts {
    histories: contexts![
        [Order4], [Order6], [Token, Token1], [Subword, Order1], [Order3], [Order2],
        [Indirect3, Order1], [Line, LineBefore], [Bracket, Shape2], [Shape8], [Expected, Order2],
        [Marks, Word],
    ],
    guesses: contexts![[Expected, Confidence, Consensus]],
    frequencies: &[],
    corrections: &[],
    selectors: contexts![[], [], [Shape2], [Order1], [Shape2]],
    apms: &[],
};

#[rustfmt::skip]
const LINES: Contexts = Contexts {
    histories: contexts![
        [Order4], [Order6], [Token, LineShape], [Word1, Token, Skeleton], [Word, Order1], [Order2],
        [Indirect3, Order1], [Order1, IndirectField], [IndirectField, LineShape],
        [Expected, Residual, Confidence], [LineShape, Shape2], [Shape4],
    ],
    guesses: contexts![[IndirectField, LineShape]],
    frequencies: &[],
    corrections: &[],
    selectors: contexts![[], [Expected], [], [Order1], [Shape2]],
    apms: &[],
};

#[rustfmt::skip]
const BINARY: Contexts = Contexts {
    histories: contexts![
        [Indirect3, Order1], [Order2], [Coarse], [Sparse2, Sparse3], [Order4], [Sum],
        [Order1, Phase], [Indirect2], [Expected, Misses], [Expected, Order1], [Sparse5678],
        [Above, Above2],
    ],
    guesses: contexts![[Sum]],
    frequencies: &[],
    corrections: &[],
    selectors: contexts![[], [], [], [Order1], [Sparse2]],
    apms: &[],
};

#[rustfmt::skip]
const RECORDS: Contexts = Contexts {
    histories: contexts![
        [Sparse2, Sparse3, AboveNext], [Above, Step, Phase], [Plane, Phase], [Record, Record1],
        [Order1, Phase], [Trend, Phase], [Trend, Step], [Indirect2], [Order1, Sparse34, Indirect1],
        [Pair], [Sparse34], [RoughMean, Activity],
    ],
    guesses: contexts![[Sum]],
    frequencies: &[],
    corrections: &[],
    selectors: contexts![[], [], [], [Order1], [Phase]],
    apms: &[],
};

#[rustfmt::skip]
const X86: Contexts = Contexts {
    histories: contexts![
        [Instruction, Form1], [Instruction, Opcodes2], [Instruction, Form1, Form2], [Order6],
        [Guide], [Opcode, Opcodes4], [Instruction], [Precedent, Field], [Indirect3, Field],
        [Sparse2, Field], [Operands, LastValue], [Field, Expected, Order1],
    ],
    guesses: contexts![[NextValue, Field]],
    frequencies: &[],
    corrections: &[],
    selectors: contexts![[Opcode], [Field], [Field], [Opcode], [Field]],
    apms: &[],
};

#[rustfmt::skip]
const ARM64: Contexts = Contexts {
    histories: contexts![
        [Record], [Record, Head1], [Record, Record1, Head2], [Record, Head1, Head2],
        [Record, Above], [Record, Expected], [Sparse2, Phase], [Coarse, Phase], [Order1, Phase],
        [Sparse3, Above, Phase], [Record, Head2], [Indirect2, Order1],
    ],
    guesses: contexts![[Expected, Confidence, Consensus]],
    frequencies: &[],
    corrections: &[],
    selectors: contexts![[Head1], [], [Phase], [Order1], [Phase]],
    apms: &[],
};

#[rustfmt::skip]
const TABLE: Contexts = Contexts {
    histories: contexts![
        [Entry, Left1], [Order5], [Word, Order1], [Entry], [Order3], [Indirect3, Order1],
        [Heading, Order2], [Spot, UpperByte, UpperNext], [Shape8], [Spot, PartnerByte],
        [Expected, Spot], [Entry, Left1, Left2],
    ],
    guesses: contexts![[Drifted, Spot]],
    frequencies: &[],
    corrections: &[],
    selectors: contexts![[Spot], [], [], [Ordering, Heading], [Shape2]],
    apms: &[],
};

#[rustfmt::skip]
const ROWS: Contexts = Contexts {
    histories: contexts![
        [Heading, Shape4], [Word, Order1], [Indirect3, Order1], [Recalled, Order1], [Order2],
        [Order4], [UpperByte, UpperNext], [Bare, Left1], [Expected, Spot], [PartnerByte, UpperByte],
        [Bare, Upper], [Line],
    ],
    guesses: contexts![[Extrapolated, Spot]],
    frequencies: &[],
    corrections: &[],
    selectors: contexts![[Spot], [], [], [Ordering, Heading], [Shape2]],
    apms: &[],
};
