//! Tells what kind of data some bytes are, by content. Only encoders classify, and they record
//! the result, so nothing here is part of the format.

mod noise;
mod period;

use crate::kind::{Kind, Mode};
pub use noise::{Repeats, anchors, is_flat};

/// How often each byte value occurs.
pub struct Histogram {
    counts: [u32; 256],
    total: usize,
}

impl Histogram {
    pub fn of(bytes: &[u8]) -> Self {
        // Four tallies, so that a run of one value does not wait on a single counter.
        let mut tallies = [[0; 256]; 4];
        let (fours, rest) = bytes.as_chunks::<4>();
        for four in fours {
            for (tally, &byte) in tallies.iter_mut().zip(four) {
                tally[usize::from(byte)] += 1;
            }
        }
        rest.iter().for_each(|&byte| tallies[0][usize::from(byte)] += 1);
        let counts = std::array::from_fn(|byte| tallies.iter().map(|tally| tally[byte]).sum());
        Self { counts, total: bytes.len() }
    }

    /// Whether control characters, which text in any common encoding avoids, are rare.
    pub fn is_text(&self) -> bool {
        self.per_mille(|byte| byte < 9 || (14..27).contains(&byte)) < 8
    }

    /// How many bytes in a thousand pass `test`.
    fn per_mille(&self, test: impl Fn(u8) -> bool) -> usize {
        let passing = (0..=u8::MAX).zip(self.counts).filter(|&(byte, _)| test(byte));
        passing.map(|(_, count)| count as usize).sum::<usize>() * 1000 / self.total.max(1)
    }
}

/// The kind of `bytes[from..]`, which start at `offset` in their file. The bytes before `from`
/// help to find long periods.
pub fn kind_of(bytes: &[u8], from: usize, offset: u64, histogram: &Histogram) -> Kind {
    let own = &bytes[from..];
    if histogram.is_text() {
        kind_of_text(histogram)
    } else if let Some(mode) = x86_mode(own) {
        Kind::X86(mode)
    } else if is_arm64(own, offset) {
        Kind::Arm64
    } else {
        period::find(bytes, from).map_or(Kind::Binary, Kind::Records)
    }
}

fn kind_of_text(histogram: &Histogram) -> Kind {
    if histogram.per_mille(|byte| byte.is_ascii_digit()) > 120 {
        Kind::Lines
    } else if histogram.per_mille(|byte| b"(){}[]<>=_;\"/".contains(&byte)) > 30 {
        Kind::Source
    } else {
        Kind::Prose
    }
}

/// Counts pairs of bytes that begin the commonest instructions of each mode.
fn x86_mode(bytes: &[u8]) -> Option<Mode> {
    let sample = bytes.chunks(1024).flat_map(|chunk| chunk[..chunk.len().min(256)].array_windows());
    let (mut pairs, mut wide, mut narrow) = (0, 0, 0);
    for &[first, second] in sample {
        let either = |byte: u8, set: [u8; 4]| set.map(|member| member == byte) != [false; 4];
        pairs += 1;
        wide += usize::from(
            (first & 0xF8 == 0x48) & either(second, [0x89, 0x8B, 0x8D, 0x83])
                | either(first, [0x66, 0xF2, 0xF3, 0x44]) & (second == 0x0F)
                | (first == 0xC5) & (second & 0x78 == 0x78)
                | (first == 0xC4) & either(second & 0x1F | 0x40, [0x41, 0x42, 0x43, 0x43])
                | (first == 0x62) & either(second, [0xF1, 0xF2, 0x71, 0x72]),
        );
        narrow += usize::from(
            either(first, [0x89, 0x8B, 0x8D, 0xFF]) & (second & 0xC4 == 0x44)
                | (first == 0x83) & (second == 0xC4),
        );
    }
    match (wide * 1000 / pairs.max(256), narrow * 1000 / pairs.max(256)) {
        (20.., _) => Some(Mode::Bits64),
        (_, 15..) => Some(Mode::Bits32),
        _ => None,
    }
}

/// Looks for a mix of moves and additions, loads and stores, and branches in the top bytes.
fn is_arm64(bytes: &[u8], offset: u64) -> bool {
    let tops = bytes.iter().skip(3 - offset as usize % 4).step_by(4);
    let [mut arithmetic, mut memory, mut branches] = [0; 3];
    for top in tops {
        arithmetic += usize::from(matches!(top, 0x91 | 0xAA | 0x2A | 0x52 | 0xD2 | 0x8B));
        memory += usize::from(matches!(top, 0xF9 | 0xB9 | 0xA9 | 0x39));
        branches += usize::from(matches!(top, 0x54 | 0x94 | 0x97 | 0x14 | 0x17 | 0xB4 | 0x34));
    }
    let words = (bytes.len() / 4).max(64);
    arithmetic.min(memory).min(branches) * 25 > words
        && (arithmetic + memory + branches) * 3 > words
}
