//! Splits x86 code into instructions and their fields, a byte at a time.
//!
//! The branch filter and the contexts share it. It never looks at the value of a displacement or
//! an immediate, so it parses filtered code as it parses the original. Led astray by data, it
//! falls back into step within a few instructions.

use crate::frozen::kind::Mode;

/// The part of an instruction that the next byte is in. Contexts hash these numbers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Field {
    /// A prefix, an escape or the opcode.
    #[default]
    Opcode = 0,
    /// The bytes that follow a VEX or EVEX escape.
    Vex = 1,
    ModRm = 2,
    Sib = 3,
    Displacement = 4,
    /// A displacement from the end of the instruction, in a call or a memory operand.
    Relative = 5,
    Immediate = 6,
}

/// What follows an opcode.
#[derive(Clone, Copy)]
struct Operands {
    modrm: bool,
    /// Bytes of immediate, given 32-bit operands.
    immediate: u8,
}

const fn one_byte_operands(opcode: u8) -> Operands {
    let (modrm, immediate) = match opcode {
        0x00..=0x3F => [(true, 0), (false, 1), (false, 4), (false, 0), (false, 0)]
            [(opcode & 7).saturating_sub(3) as usize],
        0x62 | 0x63 | 0x84..=0x8F | 0xC4 | 0xC5 | 0xD0..=0xD3 | 0xD8..=0xDF => (true, 0),
        0xF6 | 0xF7 | 0xFE | 0xFF => (true, 0),
        0x6B | 0x80 | 0x82 | 0x83 | 0xC0 | 0xC1 | 0xC6 => (true, 1),
        0x69 | 0x81 | 0xC7 => (true, 4),
        0x6A | 0x70..=0x7F | 0xA8 | 0xB0..=0xB7 | 0xCD | 0xE0..=0xE7 | 0xEB => (false, 1),
        0xC2 | 0xCA => (false, 2),
        0x68 | 0xA0..=0xA3 | 0xA9 | 0xB8..=0xBF | 0xE8 | 0xE9 => (false, 4),
        _ => (false, 0),
    };
    Operands { modrm, immediate }
}

const fn two_byte_operands(opcode: u8) -> Operands {
    let (modrm, immediate) = match opcode {
        0x05..=0x0B | 0x0E | 0x30..=0x37 | 0x77 | 0xA0..=0xA2 | 0xA8..=0xAA => (false, 0),
        0xC8..=0xCF => (false, 0),
        0x80..=0x8F => (false, 4),
        0x0F | 0x70..=0x73 | 0xA4 | 0xAC | 0xBA | 0xC2 | 0xC4..=0xC6 => (true, 1),
        _ => (true, 0),
    };
    Operands { modrm, immediate }
}

/// By opcode map (none, 0F, 0F 38, 0F 3A) and opcode.
static OPERANDS: [[Operands; 256]; 4] = {
    let mut maps = [[Operands { modrm: true, immediate: 0 }; 256]; 4];
    let mut opcode = 0;
    while opcode < 256 {
        maps[0][opcode] = one_byte_operands(opcode as u8);
        maps[1][opcode] = two_byte_operands(opcode as u8);
        maps[3][opcode].immediate = 1;
        opcode += 1;
    }
    maps
};

/// Where the parse stands. The default is the start of an instruction.
#[derive(Clone, Copy, Default)]
pub struct Parser {
    pub field: Field,
    /// Bytes left in a field of several.
    pub left: u8,
    /// Bytes of the instruction so far.
    pub len: u8,
    pub map: u8,
    pub opcode: u8,
    pub modrm: u8,
    immediate: u8,
    short_operands: bool,
    wide_operands: bool,
}

impl Parser {
    /// Whether the next four bytes are a [`Field::Relative`].
    #[inline(always)]
    pub fn before_relative(&self) -> bool {
        self.field == Field::Relative && self.left == 4
    }

    /// Whether the next byte is in the distance of a jump.
    #[inline(always)]
    pub fn in_jump(&self) -> bool {
        self.field == Field::Immediate
            && matches!((self.map, self.opcode), (0, 0x70..=0x7F | 0xE9 | 0xEB) | (1, 0x80..=0x8F))
    }

    #[inline(always)]
    pub fn push(&mut self, byte: u8, mode: Mode) {
        self.len = self.len.wrapping_add(1);
        match self.field {
            Field::Opcode => self.push_opcode(byte, mode),
            Field::Vex => {
                if self.left == self.immediate {
                    self.map = byte & 3;
                }
                self.left -= 1;
                if self.left == 0 {
                    self.field = Field::Opcode;
                }
            }
            Field::ModRm => {
                self.modrm = byte;
                // Of the group at F6 and F7, only TEST has an immediate.
                if self.map == 0 && self.opcode & 0xFE == 0xF6 && byte & 0x30 == 0 {
                    self.immediate = if self.opcode == 0xF6 { 1 } else { 4 };
                }
                if byte < 0xC0 && byte & 7 == 4 {
                    self.field = Field::Sib;
                } else if byte & 0xC7 == 5 && mode == Mode::Bits64 {
                    (self.field, self.left) = (Field::Relative, 4);
                } else {
                    self.start_displacement(byte);
                }
            }
            Field::Sib => self.start_displacement(byte),
            Field::Displacement | Field::Relative | Field::Immediate => {
                self.left -= 1;
                if self.left == 0 {
                    self.start_immediate();
                }
            }
        }
    }

    #[inline(always)]
    fn push_opcode(&mut self, byte: u8, mode: Mode) {
        match (self.map, byte, mode) {
            (0, 0x0F, _) => self.map = 1,
            (1, 0x38, _) => self.map = 2,
            (1, 0x3A, _) => self.map = 3,
            (0, 0x66, _) => self.short_operands = true,
            (0, 0x26 | 0x2E | 0x36 | 0x3E | 0x64 | 0x65 | 0x67 | 0xF0 | 0xF2 | 0xF3, _) => {}
            (0, 0x40..=0x4F, Mode::Bits64) => self.wide_operands = byte & 8 != 0,
            (0, 0xC5, Mode::Bits64) => (self.field, self.left, self.map) = (Field::Vex, 1, 1),
            (0, 0xC4 | 0x62, Mode::Bits64) => {
                // The first of these bytes names the map. `immediate` is free to mark it.
                let len = if byte == 0xC4 { 2 } else { 3 };
                (self.field, self.left, self.immediate) = (Field::Vex, len, len);
            }
            (0, 0xE8, _) => {
                (self.opcode, self.field, self.left, self.immediate) =
                    (byte, Field::Relative, 4, 0);
            }
            (map, opcode, _) => {
                let operands = OPERANDS[usize::from(map & 3)][usize::from(opcode)];
                self.opcode = opcode;
                self.immediate = match operands.immediate {
                    4 if self.wide_operands && map == 0 && opcode & 0xF8 == 0xB8 => 8,
                    4 if self.short_operands => 2,
                    len => len,
                };
                if operands.modrm { self.field = Field::ModRm } else { self.start_immediate() }
            }
        }
    }

    /// `base` is the byte whose low bits name the base register.
    #[inline(always)]
    fn start_displacement(&mut self, base: u8) {
        let without_base = if base & 7 == 5 { 4 } else { 0 };
        match [without_base, 1, 4, 0][usize::from(self.modrm >> 6)] {
            0 => self.start_immediate(),
            len => (self.field, self.left) = (Field::Displacement, len),
        }
    }

    #[inline(always)]
    fn start_immediate(&mut self) {
        match std::mem::take(&mut self.immediate) {
            0 => *self = Self::default(),
            len => (self.field, self.left) = (Field::Immediate, len),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn instructions_end_where_an_assembler_ends_them() {
        let instructions: [&[u8]; 10] = [
            b"\x55",                                     // push rbp
            b"\x48\x89\xE8",                             // mov rax, rbp
            b"\xE8\x01\x02\x03\x04",                     // call
            b"\x48\xB8\x01\x02\x03\x04\x05\x06\x07\x08", // mov rax, imm64
            b"\x66\xC7\x44\x24\x08\x01\x02",             // mov word [rsp+8], imm16
            b"\x83\x3D\x01\x02\x03\x04\x00",             // cmp dword [rip+x], 0
            b"\xF6\xC1\x01",                             // test cl, 1
            b"\xC5\xFC\x10\x04\x85\x01\x02\x03\x04",     // vmovups ymm0, [rax*4+x]
            b"\xC4\xE3\x7D\x18\xC1\x01",                 // vinsertf128
            b"\x62\xF2\x7D\x48\xB8\x80\x01\x02\x03\x04", // vfmadd231ps zmm0, [rax+x]
        ];
        let mut parser = Parser::default();
        for instruction in instructions {
            for (len, &byte) in instruction.iter().enumerate() {
                assert_eq!(usize::from(parser.len), len, "{instruction:02X?}");
                parser.push(byte, Mode::Bits64);
            }
        }
        assert_eq!(parser.len, 0);
    }
}
