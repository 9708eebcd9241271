//! Machine code: common instructions, calls and jumps to shared targets, and every rare opcode.

use super::{Rng, fill, repeat_earlier};

/// The start of an instruction, and how many bytes of displacement or immediate follow.
type Instruction = (&'static [u8], usize);

#[rustfmt::skip]
const X86_64: &[Instruction] = &[
    (b"\x48\x8B\x45", 1), (b"\x48\x89\xC7", 0), (b"\x48\x83\xEC", 1), (b"\x4C\x8D\x64\x24", 1),
    (b"\x48\x89\x83", 4), (b"\x31\xC0", 0), (b"\xB8", 4), (b"\x48\xB8", 8), (b"\x41\x55", 0),
    (b"\x66\xC7\x44\x24\x08", 2), (b"\xF2\x0F\x10\x46", 1), (b"\xC5\xFC\x58\x41", 1),
    (b"\xC4\xE3\x7D\x18\xC1", 1), (b"\x62\xF2\x7D\x48\xB8\x80", 4), (b"\xF6\xC1", 1),
    (b"\xF7\xC2", 4), (b"\x66\x0F\x38\x00\xC1", 0), (b"\x66\x0F\x3A\x0F\xC1", 1),
];

#[rustfmt::skip]
const I386: &[Instruction] = &[
    (b"\x8B\x45", 1), (b"\x89\x44\x24", 1), (b"\x83\xC4", 1), (b"\xFF\x75", 1), (b"\x55", 0),
    (b"\x8D\x4D", 1), (b"\xA1", 4), (b"\x68", 4), (b"\x6A", 1), (b"\x8B\x0D", 4), (b"\x40", 0),
    (b"\x8B\x04\x85", 4), (b"\xC2", 2), (b"\xD9\x45", 1), (b"\x0F\xB6\xC0", 0),
];

pub fn x86_64(rng: &mut Rng, len: usize) -> Vec<u8> {
    x86(rng, len, X86_64, b"\x48\x8D\x05")
}

pub fn i386(rng: &mut Rng, len: usize) -> Vec<u8> {
    x86(rng, len, I386, b"\xE8")
}

fn x86(rng: &mut Rng, len: usize, common: &[Instruction], reference: &[u8]) -> Vec<u8> {
    let targets: Vec<usize> = (0..500).map(|_| rng.below(len) & !15).collect();
    let mut rare = 0usize;
    let relative = |out: &mut Vec<u8>, start: &[u8], target: usize, width: usize| {
        out.extend(start);
        let distance = target.wrapping_sub(out.len() + width) as u32;
        out.extend(&distance.to_le_bytes()[..width]);
    };
    fill(len, |out| match rng.below(40) {
        0..=2 => relative(out, b"\xE8", *rng.favourite(&targets), 4),
        3 => relative(out, reference, *rng.favourite(&targets), 4),
        4..=6 => relative(out, &[0x74 + rng.skewed(12) as u8], (out.len() + 9) | 31, 1),
        7 => relative(out, b"\x0F\x84", out.len() | 1023, 4),
        8 => {
            let ends: [&[u8]; 4] = [b"\xC3", b"\xEB\xF0", b"\xE9\0\xFF\xFF\xFF", b"\x0F\x1F\0"];
            out.extend(*rng.favourite(&ends));
            out.resize(out.len().next_multiple_of(16), *rng.favourite(&[0xCC, 0x90]));
        }
        9 if rng.one_in(4) => repeat_earlier(rng, out, 200, 1),
        10..=12 => {
            let escapes: [&[u8]; 4] = [b"", b"\x0F", b"\x66", b"\x48"];
            out.extend(escapes[rare / 256 % 4]);
            out.extend([rare as u8, rng.byte()]);
            rare += 1;
        }
        _ => {
            let &(start, width) = rng.favourite(common);
            out.extend(start);
            out.extend(&(rng.skewed(4000) as u64 * 8).to_le_bytes()[..width]);
        }
    })
}

pub fn arm64(rng: &mut Rng, len: usize) -> Vec<u8> {
    let targets: Vec<usize> = (0..500).map(|_| rng.below(len)).collect();
    let tops = [0xF9, 0xAA, 0x91, 0x54, 0xB9, 0x52, 0xA9, 0xB4, 0x39, 0xD2, 0x6B, 0x1E];
    fill(len, |out| {
        let target = *rng.favourite(&targets);
        let word = match rng.below(12) {
            0 | 1 => 0x9400_0000 | (target / 4).wrapping_sub(out.len() / 4) & 0x03FF_FFFF,
            2 => {
                let pages = (target >> 6).wrapping_sub(out.len() >> 12);
                0x9000_0000 | (pages & 3) << 29 | (pages & 0x1F_FFFC) << 3 | rng.skewed(32)
            }
            _ => rng.favourite(&tops) << 24 | rng.skewed(4096) << 10 | rng.skewed(1024),
        };
        out.extend((word as u32).to_le_bytes());
        if rng.one_in(100) {
            repeat_earlier(rng, out, 200, 4);
        }
    })
}
