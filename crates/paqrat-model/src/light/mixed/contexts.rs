//! The contexts and learning rates for each kind of data.
//!
//! `recent` is the last eight bytes, the latest lowest. The number that is folded into each hash
//! keeps the contexts apart in the tables that they share.

use std::hint::select_unpredictable as select;

use bytemuck::Zeroable;

use super::slots::{Rates, falling};
use crate::frozen::kind::{Mode, Period};
use crate::frozen::parts::fold;
use crate::frozen::x86::{Field, Parser};

/// How many hashed contexts each kind has.
pub const HASHED: usize = 3;

/// The hashes of the contexts that predict a byte.
pub struct Hashes {
    /// Of contexts with few values.
    pub small: [u64; 2],
    pub hashed: [u64; HASHED],
}

/// The tuned numbers of a kind. Logits and rates are in 1/1024 of a bit.
pub struct Recipe {
    /// A flag is coded if the logit of a hit is above this. Lower is quicker, and larger.
    pub flag_above: i32,
    pub hit_rates: [i32; 3],
    /// The fewest bytes that begin a match.
    pub least_match: u32,
    /// For the match's hint, and the small contexts.
    pub small_rates: [i16; 3],
    pub rates: [Rates; HASHED],
}

pub trait Contexts: Copy {
    const RECIPE: Recipe;

    fn push(&mut self, byte: u8);

    /// Hashes that predict whether the next byte is `expected`. The first also chooses the gate.
    fn of_hit(&self, recent: u64, expected: u8) -> [u64; 2];

    /// Hashes that predict the byte after `bytes`.
    fn of_byte(&self, recent: u64, bytes: &[u8]) -> Hashes;
}

/// `a` for small letters and all of UTF-8 beyond ASCII, `A` for capitals, `0` for digits, and any
/// other byte itself.
static CLASSES: [u8; 256] = {
    let (mut classes, mut byte) = ([0; 256], 0);
    while byte < 256 {
        classes[byte] = match byte as u8 {
            b'a'..=b'z' | 0x80.. => b'a',
            b'A'..=b'Z' => b'A',
            b'0'..=b'9' => b'0',
            other => other,
        };
        byte += 1;
    }
    classes
};

/// Logs and tables.
#[derive(Clone, Copy, Zeroable)]
pub struct Lines {
    /// A hash of the letters and digits since the last other byte.
    token: u64,
    /// The classes of the last eight runs of one class. It tells which field this is.
    shape: u64,
}

impl Contexts for Lines {
    const RECIPE: Recipe = Recipe {
        flag_above: 50,
        hit_rates: [220, 1080, 1610],
        least_match: 6,
        small_rates: [150, 160, 200],
        rates: [falling(1200, 58), falling(1370, 100), falling(1370, 300)],
    };

    #[inline(always)]
    fn push(&mut self, byte: u8) {
        let class = CLASSES[usize::from(byte)];
        let in_token = (class | 0x20 == b'a') | (class == b'0');
        self.token = select(in_token, fold(self.token, byte.into()), 0);
        self.shape =
            select(class == self.shape as u8, self.shape, self.shape << 8 | u64::from(class));
    }

    #[inline(always)]
    fn of_hit(&self, recent: u64, expected: u8) -> [u64; 2] {
        let expected = u64::from(expected);
        [fold(0, self.shape << 8 | expected), fold(0, (recent & 0xFF_FFFF) << 8 | expected)]
    }

    #[inline(always)]
    fn of_byte(&self, recent: u64, _: &[u8]) -> Hashes {
        let hashed = [
            fold(2, recent & 0xFFFF),
            fold(self.token, self.shape),
            fold(3 << 8, recent & 0xFFFF_FFFF),
        ];
        Hashes { small: [fold(4, self.shape & 0xFFFF), fold(1, recent & 0xFF)], hashed }
    }
}

/// Records of a fixed size, and binary data of no known kind, as records of four bytes.
#[derive(Clone, Copy)]
pub struct Records {
    width: usize,
    /// The place of the next byte in its record, and in its file.
    phase: usize,
    offset: usize,
}

impl Records {
    pub fn new(period: Period, offset: u64) -> Self {
        let phase = (offset % u64::from(period.width)) as usize;
        Self { width: period.width.into(), phase, offset: offset as usize }
    }
}

impl Contexts for Records {
    const RECIPE: Recipe = Recipe {
        flag_above: 200,
        hit_rates: [415, 530, 1110],
        least_match: 3,
        small_rates: [200, 310, 200],
        rates: [falling(1220, 120), falling(1400, 300), falling(690, 140)],
    };

    #[inline(always)]
    fn push(&mut self, _: u8) {
        self.phase = select(self.phase + 1 == self.width, 0, self.phase + 1);
        self.offset = self.offset.wrapping_add(1);
    }

    #[inline(always)]
    fn of_hit(&self, recent: u64, expected: u8) -> [u64; 2] {
        [fold(5, (self.phase as u64) << 8 | u64::from(expected)), fold(6, recent & 0xFF_FFFF)]
    }

    #[inline(always)]
    fn of_byte(&self, recent: u64, bytes: &[u8]) -> Hashes {
        let back = |distance: usize| bytes[bytes.len().saturating_sub(distance)];
        let (above, two_above) = (back(self.width), back(2 * self.width));
        // In a table of lengths and offsets, the last pair adds up to the next offset.
        let place = self.offset % 4;
        let word = |words: usize| {
            u64::from(u16::from_le_bytes([back(4 * words + place), back(4 * words + place - 1)]))
        };
        let sum = (word(2) + word(3) + 1) >> (8 * place) & 0xFF;
        let hashed = [
            fold(8, recent & 0xFFFF),
            fold(9, u16::from_le_bytes([above, two_above]).into()),
            fold(10, sum << 3 | self.offset as u64 & 7),
        ];
        Hashes { small: [fold(11, above.into()), fold(7, recent & 0xFF)], hashed }
    }
}

/// x86 machine code.
#[derive(Clone, Copy)]
pub struct X86 {
    mode: Mode,
    parser: Parser,
    /// A hash of the instruction so far.
    instruction: u64,
    /// The opcodes before this one, ten bits each with their map, the latest lowest.
    opcodes: u64,
}

impl X86 {
    pub fn new(mode: Mode) -> Self {
        Self { mode, parser: Parser::default(), instruction: 0, opcodes: 0 }
    }

    /// Which byte of which field comes next, in 6 bits.
    #[inline(always)]
    fn field(&self) -> u64 {
        let Parser { field, len, left, .. } = self.parser;
        (field as u64) << 3 | u64::from(select(field == Field::Opcode, len, left) & 7)
    }

    /// The field and the opcode, in 16 bits.
    #[inline(always)]
    fn situation(&self) -> u64 {
        self.field() | u64::from(self.parser.map) << 6 | u64::from(self.parser.opcode) << 8
    }
}

impl Contexts for X86 {
    const RECIPE: Recipe = Recipe {
        flag_above: 100,
        hit_rates: [205, 510, 590],
        least_match: 4,
        small_rates: [100, 226, 200],
        rates: [falling(1190, 52), falling(1200, 83), falling(1400, 210)],
    };

    #[inline(always)]
    fn push(&mut self, byte: u8) {
        let before = self.parser;
        self.parser.push(byte, self.mode);
        let opcode = select(before.field == Field::Opcode, byte, before.opcode);
        let opcodes = self.opcodes << 10 | u64::from(before.map) << 8 | u64::from(opcode);
        let ended = self.parser.len == 0;
        self.opcodes = select(ended, opcodes, self.opcodes);
        self.instruction = select(ended, 0, fold(self.instruction, u64::from(byte) + 1));
    }

    #[inline(always)]
    fn of_hit(&self, recent: u64, expected: u8) -> [u64; 2] {
        [fold(13, self.situation() << 8 | u64::from(expected)), fold(12, recent & 0xFFFF)]
    }

    #[inline(always)]
    fn of_byte(&self, recent: u64, _: &[u8]) -> Hashes {
        let hashed = [
            fold(self.instruction, 14),
            fold(15, (self.opcodes & 0x3FF) << 16 | self.situation()),
            fold(17 << 24, (self.opcodes & 0x3FFF_FFFF) << 16 | self.situation()),
        ];
        Hashes {
            small: [fold(18, self.field()), fold(16, (recent & 0xFF) << 6 | self.field())],
            hashed,
        }
    }
}

/// ARM64 machine code, which its filter has turned high byte first.
#[derive(Clone, Copy)]
pub struct Arm64 {
    /// How many bytes of this instruction have passed.
    phase: u64,
}

impl Arm64 {
    pub fn new(offset: u64) -> Self {
        Self { phase: offset % 4 }
    }

    /// This instruction so far, under a 1.
    #[inline(always)]
    fn instruction(self, recent: u64) -> u64 {
        let one = 1 << (8 * self.phase);
        one | recent & (one - 1)
    }
}

impl Contexts for Arm64 {
    const RECIPE: Recipe = X86::RECIPE;

    #[inline(always)]
    fn push(&mut self, _: u8) {
        self.phase = (self.phase + 1) % 4;
    }

    #[inline(always)]
    fn of_hit(&self, recent: u64, expected: u8) -> [u64; 2] {
        [fold(19, self.instruction(recent)), fold(20, self.phase << 8 | u64::from(expected))]
    }

    #[inline(always)]
    fn of_byte(&self, recent: u64, _: &[u8]) -> Hashes {
        let (instruction, before) = (self.instruction(recent), recent >> (8 * self.phase));
        // The first byte of each instruction holds most of its opcode.
        let opcode =
            select(self.phase == 0, 0, recent >> (8 * self.phase).saturating_sub(8) & 0xFF);
        let hashed = [
            fold(21, instruction),
            fold(22 << 8, instruction << 8 | before >> 24 & 0xFF),
            fold(23, (recent >> 24 & 0xFF) << 10 | opcode << 2 | self.phase),
        ];
        Hashes {
            small: [
                fold(25, opcode << 2 | self.phase),
                fold(24, (before & 0x1F) << 2 | self.phase),
            ],
            hashed,
        }
    }
}
