//! The cues of x86 code: the fields of the current instruction, and the instructions before it.

use super::{Cue, Cues};
use crate::kind::Mode;
use crate::parts::fold;
use crate::parts::matcher::Window;
use crate::parts::table::Table;
use crate::x86::{Field, Parser};

#[derive(Clone, Default)]
pub struct Machine {
    mode: Mode,
    parser: Parser,
    /// Hashes of the current instruction and the one before.
    instructions: [u64; 2],
    /// Hashes of the current instruction and the three before, displacements and immediates aside.
    forms: [u64; 4],
    opcodes: u64,
    /// The bytes of the current displacement or immediate, the first lowest, and their bit count.
    value: u32,
    value_bits: u32,
    /// Which of `values` the current field belongs with.
    base: usize,
    /// The last two displacements from each base register, and the last two of other fields.
    values: [[u32; 2]; 16],
    /// The position of the byte that `Cue::Precedent` gives.
    precedent: usize,
}

impl Machine {
    pub fn new(mode: Mode) -> Self {
        Self { mode, ..Self::default() }
    }

    #[inline(always)]
    fn field(&self) -> u64 {
        let parser = &self.parser;
        let place = if parser.field == Field::Opcode { parser.len } else { parser.left };
        (parser.field as u64) << 3 | u64::from(place & 7)
    }

    #[inline(always)]
    pub fn situation(&self) -> u64 {
        self.field() | u64::from(self.parser.map) << 6 | u64::from(self.parser.opcode) << 8
    }

    #[inline(always)]
    pub fn advance(&mut self, window: &Window, notes: &mut Table<u32>, byte: u8) {
        let before = self.parser;
        self.parser.push(byte, self.mode);
        self.instructions[0] = fold(self.instructions[0], u64::from(byte) + 1);
        self.precedent += 1;
        if matches!(before.field, Field::Displacement | Field::Relative | Field::Immediate) {
            self.value |= u32::from(byte) << (self.value_bits % 32);
            self.value_bits += 8;
            if before.left == 1 {
                let value = if self.value_bits == 8 { byte as i8 as u32 } else { self.value };
                let values = &mut self.values[self.base % 16];
                *values = [value, values[0]];
                (self.value, self.value_bits, self.base) = (0, 0, 8 + self.parser.field as usize);
            }
        } else {
            self.forms[0] = fold(self.forms[0], u64::from(byte) + 1);
            let (field, register) = (self.parser.field, usize::from(byte & 7));
            self.base = if field == Field::Displacement { register } else { 8 + field as usize };
            if before.field == Field::Opcode {
                let place = (self.forms[0] >> 48) as usize;
                self.precedent = notes[place] as usize;
                notes.set(place, window.end() as u32);
            }
        }
        if self.parser.len == 0 {
            let opcode = if before.field == Field::Opcode { byte } else { before.opcode };
            self.opcodes = self.opcodes << 10 | u64::from(before.map) << 8 | u64::from(opcode);
            self.instructions = [0, self.instructions[0]];
            self.forms = [0, self.forms[0], self.forms[1], self.forms[2]];
        }
    }

    #[inline(always)]
    pub fn describe(&self, window: &Window, cues: &mut Cues) {
        cues[Cue::Field] = self.field();
        cues[Cue::Opcode] = self.situation();
        cues[Cue::Operands] = self.situation() | u64::from(self.parser.modrm) << 16;
        [cues[Cue::Instruction], cues[Cue::Instruction1]] = self.instructions;
        [_, cues[Cue::Form1], cues[Cue::Form2], cues[Cue::Form3]] = self.forms;
        cues[Cue::Value] = u64::from(self.value) << 8 | self.field();
        cues[Cue::Opcode1] = self.opcodes & 0x3FF;
        cues[Cue::Opcodes2] = self.opcodes & 0xF_FFFF;
        cues[Cue::Opcodes4] = self.opcodes & 0xFF_FFFF_FFFF;
        cues[Cue::Precedent] = window.at(self.precedent).into();
        let [last, older] = self.values[self.base % 16];
        let this_byte = |value: u32| u64::from(value >> (self.value_bits % 32) & 0xFF);
        cues[Cue::LastValue] = this_byte(last);
        cues[Cue::NextValue] = this_byte(last.wrapping_add(last.wrapping_sub(older)));
    }
}
