//! The features of x86 code: the fields of the current instruction, and the instructions before it.

use super::{Feature, Features};
use crate::frozen::kind::Mode;
use crate::frozen::parts::fold;
use crate::frozen::parts::match_model::Window;
use crate::frozen::parts::table::Table;
use crate::frozen::x86::{Field, Parser};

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
    /// The position of the byte that `Feature::Precedent` gives.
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
    pub fn describe(&self, window: &Window, features: &mut Features) {
        features[Feature::Field] = self.field();
        features[Feature::Opcode] = self.situation();
        features[Feature::Operands] = self.situation() | u64::from(self.parser.modrm) << 16;
        [features[Feature::Instruction], features[Feature::Instruction1]] = self.instructions;
        [_, features[Feature::Form1], features[Feature::Form2], features[Feature::Form3]] =
            self.forms;
        features[Feature::Value] = u64::from(self.value) << 8 | self.field();
        features[Feature::Opcode1] = self.opcodes & 0x3FF;
        features[Feature::Opcodes2] = self.opcodes & 0xF_FFFF;
        features[Feature::Opcodes4] = self.opcodes & 0xFF_FFFF_FFFF;
        features[Feature::Precedent] = window.at(self.precedent).into();

        let in_jump = self.parser.in_jump();
        let [last, next] = if in_jump {
            let is_long = self.value_bits > 0 || self.parser.left > 1;
            self.jumps.distances(is_long, self.offset.wrapping_add(self.parser.left.into()))
        } else {
            let [last, older] = self.values[self.base % 16];
            [last, last.wrapping_add(last.wrapping_sub(older))]
        };
        let shift = self.value_bits % 32;
        features[Feature::LastValue] = (last >> shift & 0xFF).into();
        features[Feature::NextValue] = (next >> shift & 0xFF).into();
        features[Feature::Guide] = match self.parser.field {
            Field::Opcode => {
                let pads = BEFORE_PADDING.contains(&features[Feature::Opcode1]);
                let place =
                    if pads { 32 | self.offset & 15 } else { self.jumps.landing(self.offset) };
                fold(
                    features[Feature::Instruction],
                    features[Feature::Opcode1] << 6 | u64::from(place),
                )
            }
            Field::Vex | Field::ModRm | Field::Sib => {
                fold(features[Feature::Operands], self.registers.into())
            }
            _ if in_jump => {
                let agrees = self.value == last & !(u32::MAX << shift);
                fold(
                    features[Feature::Field] << 1 | u64::from(agrees),
                    features[Feature::LastValue],
                )
            }
            _ => features[Feature::Value],
        };
    }
}

/// Targets farther ahead than this say nothing about the next instruction.
const NEAR: u32 = 16;

/// The last two different targets of short jumps, and of long ones, as places in the file.
/// Neighbouring jumps often go to one place from different distances, and a new basic block starts
/// there.
#[derive(Clone, Default)]
struct Jumps([[u32; 2]; 2]);

impl Jumps {
    #[inline(always)]
    fn note(&mut self, is_long: bool, target: u32) {
        let targets = &mut self.0[usize::from(is_long)];
        *targets = [target, targets[usize::from(targets[0] == target)]];
    }

    /// The distances that would take a jump that ends at `end` to those targets, the latest first.
    #[inline(always)]
    fn distances(&self, is_long: bool, end: u32) -> [u32; 2] {
        self.0[usize::from(is_long)].map(|target| target.wrapping_sub(end))
    }

    /// How far after `place` the last short jump lands: at most [`NEAR`].
    #[inline(always)]
    fn landing(&self, place: u32) -> u32 {
        self.0[0][0].wrapping_sub(place).min(NEAR)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_repeated_target_does_not_push_out_the_one_before() {
        let mut jumps = Jumps::default();
        [500, 90, 90].into_iter().for_each(|target| jumps.note(true, target));
        jumps.note(false, 104);
        assert_eq!(jumps.distances(true, 100), [-10_i32 as u32, 400]);
        assert_eq!([50, 100, 104, 105].map(|place| jumps.landing(place)), [NEAR, 4, 0, NEAR]);
    }
}
