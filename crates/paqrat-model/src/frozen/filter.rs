//! Branch filters: they turn relative addresses in machine code into absolute ones, so that every
//! reference to one place is the same bytes.

use crate::frozen::kind::{Kind, Mode};
use crate::frozen::x86::Parser;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Apply,
    Undo,
}

impl Direction {
    fn shift(self, address: u32, by: u32) -> u32 {
        if self == Self::Apply { address.wrapping_add(by) } else { address.wrapping_sub(by) }
    }
}

/// Whether `kind` has a filter.
pub fn exists_for(kind: Kind) -> bool {
    matches!(kind, Kind::X86(_) | Kind::Arm64)
}

/// Filters `bytes`, which start at `offset` in their file. Any bytes can be filtered and restored.
pub fn run(kind: Kind, direction: Direction, offset: u32, bytes: &mut [u8]) {
    match kind {
        Kind::X86(mode) => x86(mode, direction, offset, bytes),
        Kind::Arm64 => arm64(direction, offset, bytes),
        _ => {}
    }
}

/// Calls and RIP-relative operands. Jumps stay relative: they are mostly short, and the same in
/// similar functions. The address is written high byte first, the order in which it narrows down.
fn x86(mode: Mode, direction: Direction, offset: u32, bytes: &mut [u8]) {
    let mut parser = Parser::default();
    for at in 0..bytes.len() {
        if parser.before_relative()
            && let Some(field) = bytes[at..].first_chunk_mut::<4>()
        {
            let end = offset.wrapping_add(at as u32 + 4);
            *field = match direction {
                Direction::Apply => u32::from_le_bytes(*field).wrapping_add(end).to_be_bytes(),
                Direction::Undo => u32::from_be_bytes(*field).wrapping_sub(end).to_le_bytes(),
            };
        }
        parser.push(bytes[at], mode);
    }
}

/// BL, which counts in instructions, and ADRP, which counts in 4 KiB pages. Every instruction is
/// written high byte first, so that its opcode comes before its operands.
fn arm64(direction: Direction, offset: u32, bytes: &mut [u8]) {
    let skip = offset.wrapping_neg() as usize % 4;
    let words = bytes.get_mut(skip..).unwrap_or_default().as_chunks_mut().0;
    for (index, word) in words.iter_mut().enumerate() {
        let here = offset.wrapping_add((skip + 4 * index) as u32);
        let moved = |code: u32| {
            if code >> 26 == 0b10_0101 {
                code & 0xFC00_0000 | direction.shift(code, here >> 2) & 0x03FF_FFFF
            } else if code & 0x9F00_0000 == 0x9000_0000 {
                let page = direction.shift(code >> 3 & 0x1F_FFFC | code >> 29 & 3, here >> 12);
                code & 0x9F00_001F | (page & 0x1F_FFFC) << 3 | (page & 3) << 29
            } else {
                code
            }
        };
        *word = match direction {
            Direction::Apply => moved(u32::from_le_bytes(*word)).to_be_bytes(),
            Direction::Undo => moved(u32::from_be_bytes(*word)).to_le_bytes(),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_bytes_are_restored() {
        let mut rng = fastrand::Rng::with_seed(1);
        for kind in [Kind::X86(Mode::Bits32), Kind::X86(Mode::Bits64), Kind::Arm64] {
            for len in (0..100).chain([100_000]) {
                let original: Vec<u8> = (0..len).map(|_| rng.u8(..)).collect();
                let (mut bytes, offset) = (original.clone(), rng.u32(..));
                run(kind, Direction::Apply, offset, &mut bytes);
                run(kind, Direction::Undo, offset, &mut bytes);
                assert_eq!(bytes, original);
            }
        }
    }

    #[test]
    fn references_to_one_place_become_equal() {
        let mut calls = *b"\xE8\x20\0\0\0\xE8\x1B\0\0\0\x48\x8D\x05\x14\0\0\0";
        run(Kind::X86(Mode::Bits64), Direction::Apply, 0x100, &mut calls);
        assert_eq!(&calls, b"\xE8\0\0\x01\x25\xE8\0\0\x01\x25\x48\x8D\x05\0\0\x01\x25");

        // bl +8; bl +4; adrp x0, +1 page; and past the page's end, adrp x0, +0.
        let code = [0x9400_0002u32, 0x9400_0001, 0xB000_0000, 0x9000_0000];
        let mut code = code.map(u32::to_le_bytes);
        run(Kind::Arm64, Direction::Apply, 0x1FF4, code.as_flattened_mut());
        assert_eq!((code[0], code[2]), (code[1], code[3]));
    }
}
