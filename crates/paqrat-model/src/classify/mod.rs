//! Tells what kind of data some bytes are, by content. Only encoders classify, and they record
//! the result, so no decoder runs anything here. Version 1's pins do hold these choices, so that it
//! goes on writing the same bytes: a new method adds tests of its own in front of these.

mod noise;
mod period;

use std::ops::Range;

use crate::frozen::kind::{Kind, Mode};
pub use noise::{SeenNoise, is_flat};

/// Less text than this is too little to overturn the kind of the text before it.
const TELLING: usize = 6 << 10;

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
        self.per_mille(is_control) < 25
    }

    /// How many bytes in a thousand pass `test`.
    fn per_mille(&self, test: impl Fn(u8) -> bool) -> usize {
        let passing = (0..=u8::MAX).zip(self.counts).filter(|&(byte, _)| test(byte));
        passing.map(|(_, count)| count as usize).sum::<usize>() * 1000 / self.total.max(1)
    }
}

/// The kind of `bytes[from..]`, which start at `offset` in their file. The bytes before `from`
/// help to find long periods, and their kind, `before`, is kept where the case is doubtful.
pub fn kind_of(
    bytes: &[u8],
    from: usize,
    offset: u64,
    histogram: &Histogram,
    before: Option<Kind>,
) -> Kind {
    let own = &bytes[from..];
    if histogram.is_text() {
        before
            .filter(|before| before.is_text() && own.len() < TELLING)
            .unwrap_or_else(|| kind_of_text(histogram))
    } else if let Some(mode) = x86_mode(own) {
        Kind::X86(mode)
    } else if is_arm64(own, offset) {
        Kind::Arm64
    } else {
        let before = if let Some(Kind::Records(period)) = before { Some(period) } else { None };
        period::find(bytes, from, before).map_or(Kind::Binary, Kind::Records)
    }
}

fn is_control(byte: u8) -> bool {
    byte < 9 || (14..27).contains(&byte)
}

/// The longest stretch of strings among binary data, if it is long enough to be coded as text.
pub fn strings_in(bytes: &[u8]) -> Option<Range<usize>> {
    // The range with the highest score. A lone zero ends a string, and costs little.
    let (mut best, mut best_score) = (0..0, 400);
    let (mut start, mut score) = (0, 0i32);
    for (at, &[before, byte]) in bytes.array_windows().enumerate() {
        let penalty = if byte == 0 && !is_control(before) { -3 } else { -40 };
        score += if is_control(byte) || byte == 0xFF { penalty } else { 1 };
        if score <= 0 {
            (start, score) = (at + 2, 0);
        } else if score > best_score {
            (best, best_score) = (start..at + 2, score);
        }
    }
    (!best.is_empty()).then_some(best)
}

/// The bytes in a row, if `bytes` are a black and white picture with no header to say so.
pub fn bilevel_stride(bytes: &[u8]) -> Option<u16> {
    if bytes.len() < 16 << 10 {
        return None;
    }
    let sample: Vec<u8> = bytes.iter().copied().step_by((bytes.len() / 4096) | 1).collect();
    let histogram = Histogram::of(&sample);
    // Most bytes are blank, and of the others many hold one edge, facing either way.
    let blank = histogram.per_mille(|byte| matches!(byte, 0 | 0xFF));
    let starting = histogram.per_mille(|byte| matches!(byte, 0x07 | 0x0F | 0x1F | 0x3F | 0x7F));
    let ending = histogram.per_mille(|byte| matches!(byte, 0xE0 | 0xF0 | 0xF8 | 0xFC | 0xFE));
    if blank < 400 || starting.min(ending) * 10 <= 1000 - blank {
        return None;
    }
    // Scanners and dithering can make every second or fourth row the most alike.
    let period = usize::from(period::find(bytes, 0, None)?.width);
    let differing = |stride: usize| -> u64 {
        let pairs = bytes.iter().zip(&bytes[stride..]).step_by(7);
        pairs.map(|(above, below)| u64::from((above ^ below).count_ones())).sum()
    };
    let mut strides =
        [4, 3, 2, 1].into_iter().filter(|rows| period % rows == 0).map(|rows| period / rows);
    let stride = strides.find(|&stride| differing(stride) * 2 <= differing(period) * 3)?;
    (stride >= 16).then_some(stride as u16)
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

#[cfg(test)]
mod tests {
    use super::*;

    fn fixture(name: &str) -> Vec<u8> {
        std::fs::read(format!("{}/../../fixtures/sizes/{name}", env!("CARGO_MANIFEST_DIR")))
            .unwrap()
    }

    fn kind(name: &str) -> Kind {
        let bytes = fixture(name);
        kind_of(&bytes, 0, 0, &Histogram::of(&bytes), None)
    }

    #[test]
    fn each_fixture_is_taken_for_what_it_is() {
        assert_eq!(kind("prose.txt"), Kind::Prose);
        assert_eq!(kind("source.txt"), Kind::Source);
        assert_eq!(kind("server.log"), Kind::Lines);
        assert_eq!(kind("x86-64.bin"), Kind::X86(Mode::Bits64));
        assert_eq!(kind("i386.bin"), Kind::X86(Mode::Bits32));
        assert_eq!(kind("tagged.bin"), Kind::Binary);
        assert_eq!(kind("arm64.bin"), Kind::Arm64);
        assert!(matches!(kind("records.bin"), Kind::Records(period) if period.width == 14));
    }

    #[test]
    fn strings_are_found_between_tables() {
        let (table, strings) = ([7, 0, 0, 0].repeat(100), b"a_symbol\0".repeat(100));
        assert_eq!(strings_in(&[&table[..], &strings, &table].concat()), Some(400..1299));
        assert_eq!(strings_in(&table), None);
    }

    #[test]
    fn evenly_spread_bytes_are_noise_only_if_their_steps_are_even_too() {
        let mut rng = fastrand::Rng::with_seed(1);
        let noise: Vec<u8> = (0..16384).map(|_| rng.u8(..)).collect();
        let ramp: Vec<u8> = (0..16384).map(|at| (at as u8).wrapping_add(rng.u8(..4))).collect();
        assert!(is_flat(&noise, &Histogram::of(&noise)));
        assert!(!is_flat(&ramp, &Histogram::of(&ramp)));
    }

    #[test]
    fn a_bare_picture_gives_its_stride() {
        // Rings, 800 pixels a row.
        let dark = |x: usize, y: usize| (x.abs_diff(400).pow(2) + y.pow(2)).isqrt() % 47 < 13;
        let byte = |at: usize| {
            (0..8).fold(0, |byte, bit| byte * 2 + u8::from(dark(at % 100 * 8 + bit, at / 100)))
        };
        assert_eq!(bilevel_stride(&(0..30_000).map(byte).collect::<Vec<_>>()), Some(100));
        assert_eq!(bilevel_stride(&fixture("records.bin").repeat(2)), None);
    }
}
