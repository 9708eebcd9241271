//! Binary data, records, and the inputs at the extremes: noise, runs and repeats.

use super::{Rng, fill, repeat_earlier, text};

/// Values of varied length behind tags, then a table of lengths and offsets and its strings.
pub fn tagged(rng: &mut Rng, len: usize) -> Vec<u8> {
    fill(len, |out| {
        for _ in 0..4000 {
            let (tag, width) = (rng.skewed(20), 1 + rng.skewed(7));
            out.extend([tag as u8, width as u8]);
            out.extend(&(rng.skewed(1 << 30) as u64 * tag as u64).to_le_bytes()[..width]);
            if rng.one_in(150) {
                repeat_earlier(rng, out, 700, 1);
            }
        }
        let mut strings = text::prose(rng, 5000);
        strings.iter_mut().filter(|byte| **byte == b'\n').for_each(|byte| *byte = 0);
        let mut offset = out.len();
        for string in strings.split(|&byte| byte == 0) {
            out.extend([string.len() as u32, offset as u32].map(u32::to_le_bytes).concat());
            offset += string.len() + 1;
        }
        out.extend(strings);
    })
}

/// Records of 14 bytes: a serial number, a slow measurement, flags and a code.
pub fn records(rng: &mut Rng, len: usize) -> Vec<u8> {
    let (mut serial, mut level) = (70_000u32, 0u32);
    fill(len, |out| {
        serial += 1 + u32::from(rng.one_in(9));
        level = level.wrapping_add(rng.below(41) as u32).wrapping_sub(20);
        out.extend([serial.to_le_bytes(), level.to_be_bytes()].concat());
        out.extend([rng.skewed(6) as u8, 0, b'A' + rng.skewed(26) as u8, b'-', rng.byte(), 1]);
        if rng.one_in(300) {
            repeat_earlier(rng, out, 1400, 14);
        }
    })
}

/// Rows of 300 smooth 16-bit samples, with nothing to say that they are a picture.
pub fn grid(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut row: Vec<usize> = (0..300).map(|_| 900 + rng.below(300)).collect();
    fill(len, |out| {
        for sample in &mut row {
            *sample = (*sample + rng.below(9)).saturating_sub(4);
            out.extend((*sample as u16).to_le_bytes());
        }
    })
}

pub fn noise(rng: &mut Rng, len: usize) -> Vec<u8> {
    fill(len, |out| out.extend(rng.next().to_le_bytes()))
}

/// Noise, most of which comes a second time.
pub fn repeated_noise(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut out = noise(rng, len * 2 / 3);
    out.extend_from_within(77..);
    out.truncate(len);
    out
}

/// Long runs of zeros and of short periods, which drive every counter to its limit.
pub fn runs(rng: &mut Rng, len: usize) -> Vec<u8> {
    fill(len, |out| {
        let period = 1 + rng.skewed(40);
        let pattern = if rng.one_in(3) { vec![0] } else { noise(rng, period) };
        out.extend(pattern.iter().cycle().take(1 + rng.below(len / 3)));
    })
}

/// One text, copied again and again with ever fewer edits.
pub fn versions(rng: &mut Rng, len: usize) -> Vec<u8> {
    let generator = [text::prose, text::source, text::lines];
    let mut version = generator.map(|generator| generator(rng, len / 60)).concat();
    let mut edits = 64;
    fill(len, |out| {
        out.extend(&version);
        for _ in 0..=edits {
            let at = rng.below(version.len());
            version.splice(at..=at, b"edit".iter().copied().take(rng.below(4)));
        }
        edits = edits * 2 / 3;
    })
}

/// Matches that meet a rival of the same length, at every length up to 36.
///
/// A phrase stands first after a lead, and then with another end. Pieces of it follow, which hide
/// both from a search for as many bytes. When lead and phrase come again, with a changed byte between
/// them, the first is followed, and the second is found only past the last piece.
pub fn rivals(rng: &mut Rng) -> Vec<u8> {
    let mut letters = |len| Vec::from_iter((0..len).map(|_| b'a' + rng.below(26) as u8));
    let mut out = Vec::new();
    for (piece_len, hidden) in
        [4, 7, 16].into_iter().flat_map(|len| (len..36).map(move |n| (len, n)))
    {
        let (lead, phrase, ends) = (letters(24), letters(40), [letters(6), letters(6)]);
        out.extend([&lead[..], b"1", &phrase, &ends[0], b"\n2", &phrase, &ends[1]].concat());
        out.extend(phrase[..hidden].windows(piece_len).flat_map(|piece| [b" ", piece].concat()));
        out.extend([b"\n", &lead[..], b"3", &phrase, &ends[1], b"\n"].concat());
    }
    out
}
