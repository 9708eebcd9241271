//! The cues of x86 code: the fields of the current instruction, and the instructions before it.

use super::jumps::Jumps;
use super::{Cue, Cues};
use crate::kind::Mode;
use crate::parts::fold;
use crate::parts::matcher::Window;
use crate::parts::table::Table;
use crate::x86::{Field, Parser};

/// After RET, JMP, NOP and INT3, by map and opcode, compilers pad to a multiple of 16 bytes.
const BEFORE_PADDING: [u64; 6] = [0xC3, 0xE9, 0xEB, 0x90, 0x11F, 0xCC];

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
    /// The place of the next byte in its file.
    offset: u32,
    jumps: Jumps,
    /// The last two ModRM bytes.
    registers: u16,
}

impl Machine {
    pub fn new(mode: Mode, offset: u32) -> Self {
        Self { mode, offset, ..Self::default() }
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
        self.offset = self.offset.wrapping_add(1);
        if matches!(before.field, Field::Displacement | Field::Relative | Field::Immediate) {
            self.value |= u32::from(byte) << (self.value_bits % 32);
            self.value_bits += 8;
            if before.left == 1 {
                let value = if self.value_bits == 8 { byte as i8 as u32 } else { self.value };
                if before.in_jump() {
                    self.jumps.note(self.value_bits > 8, self.offset.wrapping_add(value));
                } else {
                    let values = &mut self.values[self.base % 16];
                    *values = [value, values[0]];
                }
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
            } else if before.field == Field::ModRm {
                self.registers = self.registers << 8 | u16::from(byte);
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

        let in_jump = self.parser.in_jump();
        let [last, next] = if in_jump {
            let is_long = self.value_bits > 0 || self.parser.left > 1;
            self.jumps.distances(is_long, self.offset.wrapping_add(self.parser.left.into()))
        } else {
            let [last, older] = self.values[self.base % 16];
            [last, last.wrapping_add(last.wrapping_sub(older))]
        };
        let shift = self.value_bits % 32;
        cues[Cue::LastValue] = (last >> shift & 0xFF).into();
        cues[Cue::NextValue] = (next >> shift & 0xFF).into();
        cues[Cue::Guide] = match self.parser.field {
            Field::Opcode => {
                let pads = BEFORE_PADDING.contains(&cues[Cue::Opcode1]);
                let place =
                    if pads { 32 | self.offset & 15 } else { self.jumps.landing(self.offset) };
                fold(cues[Cue::Instruction], cues[Cue::Opcode1] << 6 | u64::from(place))
            }
            Field::Vex | Field::ModRm | Field::Sib => {
                fold(cues[Cue::Operands], self.registers.into())
            }
            _ if in_jump => {
                let agrees = self.value == last & !(u32::MAX << shift);
                fold(cues[Cue::Field] << 1 | u64::from(agrees), cues[Cue::LastValue])
            }
            _ => cues[Cue::Value],
        };
    }
}
