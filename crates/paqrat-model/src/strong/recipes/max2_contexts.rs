//! The contexts of `max`, version 2. The first few of each class also choose sets of weights.

use crate::frozen::mixing::features::Feature::*;
use crate::strong::class::Class;
use crate::strong::features::Feature::*;
use crate::strong::recipe::{Contexts, contexts};

pub const BY_FAMILY: [Contexts; Class::FAMILIES] =
    [PROSE, SOURCE, LINES, BINARY, RECORDS, X86, ARM64, TABLE, ROWS];

#[rustfmt::skip]
const PROSE: Contexts = Contexts {
    histories: contexts![
        [Word, Word1, Gap], [Flow4], [Word, Order1], [Order6], [Order3], [Word, Word2], [Order5],
        [Word, Word1, Word2], [Word, Stem1], [Order2], [Indirect3, Order1], [Shape2, Column],
        [Order1], [Shape2, Bracket], [Over, Order1], [WordLen, Order2], [Recalled, Order1], [],
        [Gap, Suffix1, Word], [Callee, Token], [Order1, Sparse3], [Shape4, Word],
        [Word, IndirectWord], [Stem1, Order1, WordLen], [LineShape, Shape2], [Vowels, Order1],
        [Sparse34], [Indirect3], [Word, Topic], [Shape8], [Word, Opener], [Expected, Order1],
        [LineHead, Word], [Column, Word], [Recalled, WordLen], [Expected, Word], [Token], [Flow7],
    ],
    guesses: contexts![
        [Recalled, WordLen], [Expected, Confidence, Consensus], [IndirectField, Shape2],
        [Over, Column], [Expected, Order1], [Substitute, Misses],
    ],
    frequencies: contexts![
        [Order1], [Order3], [Word, Word1], [Word], [Shape2, Word1], [], [Order4],
        [Expected, MatchState], [Word, Suffix1], [Sparse2], [Order5], [Shape2, Bracket], [Shape4],
        [Vowels], [Word, Gap], [Recalled, WordLen],
    ],
    corrections: contexts![
        [Order2], [Order3], [Flow4], [Word, Order1], [Word, Suffix1], [Word, Word1], [Shape4],
        [Order1],
    ],
    selectors: contexts![
        [], [Shape2], [WordLen], [], [], [], [Order1], [Shape2], [], [Expected], [], [],
    ],
    apms: contexts![[Order1], [Order2], [Expected]],
};

#[rustfmt::skip]
const SOURCE: Contexts = Contexts {
    histories: contexts![
        [Order4], [Token], [Order8], [Subword, Subword1], [Order3], [Expected, Order2],
        [Token, Token1], [Order6], [Order12], [Word, Word1], [Line, LineBefore], [Subword, Order1],
        [Order2], [Indirect3, Order1], [Shape8], [Callee, Order1], [Recalled, Order1],
        [Indent, LineToken1, Order1], [Foretold, Token], [Word, IndirectWord], [Bracket, Shape2],
        [Word, Word2], [Syntax, Token, Order1], [Token, Bracket, Gap], [Indirect1, Order1],
        [Order1], [Shape4], [Indirect2Long], [LineHead, Word], [Indirect3, Expected], [Word, Topic],
        [Closed, Token, Shape2], [Word, Word3], [Skeleton], [Marks, Word], [Indirect2, Order1],
        [IndirectField, Order1], [Sparse34],
    ],
    guesses: contexts![
        [Expected, Confidence, Consensus], [Over, Shape2], [Expected, Order2], [Indirect1, Shape2],
        [Substitute, Expected], [Recalled, WordLen],
    ],
    frequencies: contexts![
        [Order1], [Token], [Recalled, Shape2], [Shape2, Column], [Subword], [Indent, LineBefore],
        [Word], [Order2], [Expected, MatchState], [Indirect1], [Sparse2], [], [Order4], [Order3],
        [Token, Gap], [Syntax],
    ],
    corrections: contexts![
        [Order2], [Order3], [Order4], [Token, Shape2], [Subword, Subword1], [Expected, Order2],
        [Syntax], [Order6],
    ],
    selectors: contexts![
        [], [Shape2], [WordLen], [], [], [], [Order1], [Shape2], [], [Expected], [], [],
    ],
    apms: contexts![[Order1], [Order2], [Expected]],
};

#[rustfmt::skip]
const LINES: Contexts = Contexts {
    histories: contexts![
        [Order6], [Order4], [Token, LineShape], [Word, Word1], [Order16], [Order2],
        [Indirect3, Order1], [LineBefore, Line], [Sparse2, IndirectField],
        [UpperByte, UpperStep, Spot], [Spot, PartnerByte], [Bare, Left1, Left2], [Marks, Word], [],
        [IndirectField, LineShape], [Word, Word2], [LineShape, Shape2], [Recalled, Order1],
        [IndirectField, Token], [Word, Order1], [Expected, Residual, Confidence], [Shape4], [Spot],
        [Bare], [Shape8], [Entry, Left2], [Expected, LineShape], [Order1], [Skeleton],
        [Foretold, Token], [Token, Token1, Token2], [Spot, OlderByte, UpperByte], [Entry, Left3],
        [ShortExpected, Order2], [Indirect2, Order1], [Callee, Token], [Expected, LastMiss],
        [Spot, UpperByte, UpperNext],
    ],
    guesses: contexts![
        [PartnerByte, Spot], [Indirect3, Shape2], [Drifted, Skeleton], [Extrapolated, Consensus],
        [Expected, Skeleton], [Substitute, Expected],
    ],
    frequencies: contexts![
        [Word], [Order4], [LineShape, Shape2], [Skeleton], [Entry], [Expected, MatchState],
        [Shape4], [Expected, Confidence], [Bare], [IndirectField], [Token, LineShape],
        [Spot, UpperByte], [Sparse2], [Order3], [Token], [],
    ],
    corrections: contexts![
        [Order2], [Order3], [Order6], [Token, LineShape], [Skeleton], [Spot], [Expected, LineShape],
        [Entry],
    ],
    selectors: contexts![
        [], [Shape2], [Confidence], [], [], [], [Order1], [Shape2], [], [Expected], [], [],
    ],
    apms: contexts![[Order1], [Order2], [Expected]],
};

#[rustfmt::skip]
const BINARY: Contexts = Contexts {
    histories: contexts![
        [Order3], [Order4], [Order2], [Order8], [Sparse2, Sparse3], [Coarse], [Order6],
        [Indirect3, Order1], [Sum], [Order1], [Sparse5678], [Order1, Sparse3],
        [Expected, Realigned, ShortExpected], [Expected, Misses], [Phase], [Indirect2Long],
        [Expected, Order1], [Order1, Sparse4, Step], [Expected, Order2], [Indirect2],
        [Drifted, Phase], [Sparse2], [Indirect1, Order1], [Expected, LastMiss], [Record, Record1],
        [], [Sparse3], [North, Above], [Sparse2, Phase], [Above, Above2, Phase], [Expected, Phase],
        [Record, Head1], [Pair, Order1], [RoughMean, Activity], [Order5], [Sparse34],
        [Sparse2, Sparse4], [Sparse34, Phase],
    ],
    guesses: contexts![
        [Plane, Phase], [Sum], [Above, Phase], [Extrapolated, Phase], [Drifted, Phase],
        [Indirect1, Order1],
    ],
    frequencies: contexts![
        [], [Order1], [Order1, Phase], [Order3], [Indirect1], [Pair], [Sparse4], [Phase], [Sparse3],
        [RoughMean, Activity], [Above, Step], [Order2], [Step, Phase], [Sparse2], [Mean], [Sum],
    ],
    corrections: contexts![
        [Order1], [Order2], [Order3], [Order4], [Expected, Order1], [Coarse], [Sparse2, Sparse3],
        [Phase],
    ],
    selectors: contexts![
        [], [Phase], [Confidence], [], [], [], [Order1], [Phase], [], [Expected], [], [],
    ],
    apms: contexts![[Order1], [Order2], [Expected]],
};

#[rustfmt::skip]
const RECORDS: Contexts = Contexts {
    histories: contexts![
        [Order2, Phase], [Record, Record1], [Above, Step, Phase], [Order4], [Sparse2, Sparse3],
        [Order1, Phase], [Above, Above2, Phase], [Sum], [Mean, Activity], [Order6],
        [Sparse2, Sparse3, AboveNext], [Plane, Phase], [Record, Head1, Head2], [Pair],
        [RoughMean, Activity], [Trend, Step], [Indirect2, Step], [Sparse2, Phase], [Sparse5678],
        [Indirect2], [Sparse34, Phase], [North, Phase], [Step, Phase], [Order2], [North, NorthEast],
        [Coarse], [Expected, LastMiss], [Sparse34], [Extrapolated, Phase], [Above, Order1],
        [Expected, Realigned, ShortExpected], [Sparse4], [Order1, Sparse3], [Expected, Residual],
        [Indirect2, Order1], [Mean, Above], [Step], [Expected, Order1],
    ],
    guesses: contexts![
        [Trend, Phase], [Plane, Phase], [Sum], [Above2, Phase], [Expected, Confidence, Consensus],
        [Sparse4, Phase],
    ],
    frequencies: contexts![
        [Trend, Phase], [Above, Step], [], [Phase], [Indirect1], [Sparse2, Phase], [Order1, Phase],
        [Above, Phase], [Order1], [Expected, MatchState], [Mean, Activity], [Order3], [Sparse3],
        [Step, Phase], [Record, Phase], [Coarse],
    ],
    corrections: contexts![
        [Phase], [Order1, Phase], [Above, Phase], [Record, Phase], [Order2], [Expected, Phase],
        [Trend, Phase], [Sparse2, Phase],
    ],
    selectors: contexts![
        [], [Phase], [Confidence], [], [], [], [Order1], [Phase], [], [Expected], [], [],
    ],
    apms: contexts![[Order1], [Order2], [Expected]],
};

#[rustfmt::skip]
const X86: Contexts = Contexts {
    histories: contexts![
        [Instruction, Form1], [Instruction, Opcodes2], [Instruction, Form1, Form2], [Guide],
        [Order4], [Precedent, Instruction], [Order6], [Instruction, Instruction1],
        [Opcode, Opcodes4], [Indirect3, Field], [Indirect2, Order1], [Operands, LastValue],
        [Opcode], [Target, Instruction], [Field, Expected, Order1], [Sparse2, Field], [Operands],
        [LastCall, Instruction], [Precedent, Twin, Field], [FarTwinDrifted, Field],
        [ShortExpected, Field], [Precedent, Field], [Instruction, Form1, Form3],
        [Registers1, Field, Twin], [Instruction, Form3], [Order2], [Instruction, Form2],
        [Realigned, Field], [Drifted, Field], [Expected, Misses, Field], [LastOperand, Instruction],
        [Value], [Field, Opcodes2], [Opcode, Opcode1], [Registers1, Instruction],
        [Twin, TwinHits, Field], [TwinExtrapolated, Field, Twin], [Opcode, Form1],
    ],
    guesses: contexts![
        [LastValue, Operands], [TwinDrifted, Opcode], [Extrapolated, Field],
        [Expected, Confidence, Consensus], [Drifted, Field], [FarTwin, Field, FarTwinHits],
    ],
    frequencies: contexts![
        [Order3], [Value], [Instruction, Form1], [Field], [Instruction], [NextValue, Field],
        [Target, Field], [Operands, Value], [Twin, Field], [Order2], [Registers1, Opcode],
        [Instruction, Opcodes2], [Expected, MatchState], [Precedent, Field], [Instruction, Opcode1],
        [Order1],
    ],
    corrections: contexts![
        [Instruction], [Instruction, Opcode1], [Instruction, Form1], [Order3], [Opcode, Opcodes2],
        [Expected, Opcode], [Twin, Opcode], [Guide],
    ],
    selectors: contexts![
        [], [Opcode], [Confidence], [Field], [Field], [Field], [Opcode], [Field], [], [Expected],
        [Field], [],
    ],
    apms: contexts![[Order1], [Order2], [Expected]],
};

#[rustfmt::skip]
const ARM64: Contexts = Contexts {
    histories: contexts![
        [Record], [Record, Head1], [Record, Above], [Record, Record1], [Order3], [Record, Head2],
        [Record, Record1, Head2], [Order12], [Order8], [Record, Indirect1], [Realigned, Record],
        [Record, ShortExpected], [Record, Pair], [Record, AboveNext], [Record, Head1, Head2],
        [Sparse5678, Record], [Indirect2, Order1], [Expected, Realigned, ShortExpected],
        [Sparse2, Phase], [Expected, Misses, Phase], [Sparse3, Phase], [Order1, Above, Phase],
        [Above, Head1, Phase], [Above2, Head2, Phase], [Substitute, Phase], [Sparse2, Above, Phase],
        [Extrapolated, Phase], [Order1, Phase], [Sparse2, Sparse3, Phase], [Sparse34, Phase],
        [Coarse, Phase], [Record, Expected], [Order2, Phase], [Order6], [Above, Phase],
        [Record, Above2], [Order4, Phase], [Record, Above, Above2],
    ],
    guesses: contexts![
        [Drifted, Phase], [Above2, Phase], [Extrapolated, Phase], [Expected, Confidence, Consensus],
        [Above, Phase, Head1], [Expected, Record],
    ],
    frequencies: contexts![
        [Phase], [Record, Record1], [Above, Above2, Phase], [Trend, Phase], [Record, Above],
        [Record], [Expected, Phase], [Above2, Phase], [Head1, Record], [Head1, Phase],
        [Above, Phase], [Expected, MatchState], [Order2, Phase], [Head2, Record],
        [AboveNext, Phase], [Sparse2, Phase],
    ],
    corrections: contexts![
        [Record], [Record, Head1], [Record, Above], [Order1, Phase], [Expected, Phase],
        [Record, Record1], [Above, Phase], [Order3],
    ],
    selectors: contexts![
        [], [Phase], [Confidence], [], [], [], [Order1], [Phase], [], [Expected], [], [],
    ],
    apms: contexts![[Order1], [Order2], [Expected]],
};

#[rustfmt::skip]
const TABLE: Contexts = Contexts {
    histories: contexts![
        [Entry, Left1], [Order4], [Order6], [Entry, Upper], [Bare], [Order3], [Entry],
        [Entry, Left1, Left2], [Entry, Left2], [Order12], [Indirect3, Order1], [Recalled, Order1],
        [Bare, Upper], [Word, Heading], [Shape8], [Spot, UpperByte, Unchanged], [Spot, Order1],
        [Spot, OlderByte], [Heading, Order2], [Skeleton, Token], [Expected, Spot],
        [Subword, Subword1], [Order2], [Expected, Residual, Confidence], [IndirectField, Order1],
        [UpperByte, UpperNext], [LeftByte, Order1], [Word, Order1], [Heading, Shape4], [Line],
        [Entry, Left2, Left3], [Spot, UpperByte, UpperStep], [Spot, PartnerByte], [Foretold, Token],
        [Word, Word2], [Entry, Left1, Left3], [Spot, UpperByte], [Spot],
    ],
    guesses: contexts![
        [Extrapolated, Spot], [UpperByte, Spot], [Drifted, Spot], [PartnerByte, Spot],
        [Expected, Spot], [Indirect3, Heading],
    ],
    frequencies: contexts![
        [Expected, MatchState], [Spot, LeftByte], [Word], [Spot], [Bare, Left1], [Bare],
        [Spot, UpperByte, UpperNext], [Order3], [Entry, Left3], [Spot, PartnerByte],
        [Entry, RoughLeft], [Entry], [Order1], [UpperByte], [Entry, Unchanged], [Entry, Left2],
    ],
    corrections: contexts![
        [Entry], [Spot], [Entry, Left1], [Order3], [Spot, UpperByte], [Expected, Spot], [Order6],
        [Entry, Upper],
    ],
    selectors: contexts![
        [], [Spot], [Confidence], [], [], [], [Order1], [Heading], [], [Expected], [], [],
    ],
    apms: contexts![[Order1], [Order2], [Expected]],
};

#[rustfmt::skip]
const ROWS: Contexts = Contexts {
    histories: contexts![
        [Entry, Left1], [Order4], [Order12], [Entry, Upper], [Entry, Unchanged], [Order3], [Entry],
        [Order6], [Indirect3, Order1], [Word, Order1], [Recalled, Order1], [Heading, Shape4],
        [Bare, Upper], [Spot], [Shape8], [Order2], [UpperByte, UpperNext], [Entry, Left5], [Line],
        [PartnerByte, UpperByte], [Expected, Spot], [Indirect2, Order1], [Spot, OlderByte],
        [Heading, Order2], [Expected, Residual, Confidence], [Word, Word1],
        [Spot, UpperByte, UpperStep], [Entry, UpperRight], [Bare, Left1], [Expected, Order1],
        [LeftByte, Order1], [Heading, Order1], [UpperByte, Order1], [Spot, PartnerByte],
        [Foretold, Bare], [Spot, UpperByte, OlderByte], [Word, Word2], [Token],
    ],
    guesses: contexts![
        [Extrapolated, Spot], [Drifted, Spot], [Expected, Spot], [UpperByte, Spot, Unchanged],
        [Recalled, Heading], [Realigned, Spot],
    ],
    frequencies: contexts![
        [Expected, MatchState], [Word], [UpperByte], [Spot, UpperByte, UpperNext],
        [Entry, Unchanged], [Bare], [Spot], [Entry, Left1], [Heading, Order1], [Order1],
        [Entry, Left2], [Spot, LeftByte], [Entry, Left3], [Spot, UpperByte], [Bare, Left1],
        [Entry, RoughLeft],
    ],
    corrections: contexts![
        [Entry], [Spot], [Entry, Left1], [Order3], [Spot, UpperByte], [Expected, Spot], [Order6],
        [Entry, Upper],
    ],
    selectors: contexts![
        [], [Spot], [Confidence], [], [], [], [Order1], [Heading], [], [Expected], [], [],
    ],
    apms: contexts![[Order1], [Order2], [Expected]],
};
