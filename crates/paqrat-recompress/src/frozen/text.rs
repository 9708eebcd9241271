//! Encodings that make text: base64, ASCII85, lines of one length, escapes and UTF-16.

use base64::engine::general_purpose::{STANDARD_NO_PAD, URL_SAFE_NO_PAD};
use base64::engine::{Engine, GeneralPurpose};

use super::Malformed;
use super::program::{Alphabet, ByteOrder, Section, Zeros};
use super::rebuild::Rebuilder;

/// The most bytes between two lines.
pub const MAX_SEPARATOR: usize = 64;
/// The digit 0 of ASCII85.
pub const ASCII85_ZERO: u8 = b'!';

/// How some characters are broken into lines. No separator follows the last line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lines<'a> {
    /// The characters in the first line.
    pub first: usize,
    /// Those in every later line but the last, which may be shorter. Never 0.
    pub width: usize,
    pub separator: &'a [u8],
}

impl Lines<'_> {
    /// The length of `chars` characters once they are broken into lines.
    pub fn wrapped_len(self, chars: usize) -> usize {
        let breaks = chars.saturating_sub(self.first).div_ceil(self.width);
        chars.saturating_add(breaks.saturating_mul(self.separator.len()))
    }

    pub fn wrap(self, chars: &[u8], out: &mut Vec<u8>) {
        let (first, rest) = chars.split_at(self.first.min(chars.len()));
        out.extend(first);
        for line in rest.chunks(self.width) {
            out.extend(self.separator);
            out.extend(line);
        }
    }
}

impl Alphabet {
    /// It neither writes nor reads padding, which stays in the text around.
    pub fn engine(self) -> &'static GeneralPurpose {
        match self {
            Self::Standard => &STANDARD_NO_PAD,
            Self::UrlSafe => &URL_SAFE_NO_PAD,
        }
    }
}

/// Five digits for every four bytes, and for a last group of fewer, one digit more than it has.
pub fn ascii85(bytes: &[u8], zeros: Zeros, out: &mut Vec<u8>) {
    for group in bytes.chunks(4) {
        if group == [0; 4] && zeros == Zeros::Abbreviated {
            out.push(b'z');
            continue;
        }
        let mut padded = [0; 4];
        padded[..group.len()].copy_from_slice(group);
        let number = u32::from_be_bytes(padded);
        let digits = [4, 3, 2, 1, 0].map(|place| (number / 85_u32.pow(place) % 85) as u8);
        out.extend(digits[..=group.len()].iter().map(|digit| ASCII85_ZERO + digit));
    }
}

/// Runs a nested sequence, and takes its output away.
fn contents(rebuilder: &mut Rebuilder) -> Result<Vec<u8>, Malformed> {
    let start = rebuilder.sequence()?;
    Ok(rebuilder.out.split_off(start))
}

pub fn rebuild_lines(rebuilder: &mut Rebuilder) -> Result<(), Malformed> {
    let input = &mut rebuilder.input;
    let (first, width, separator_len) = (input.number()?, input.number()?, input.number()?);
    if width == 0 || separator_len > MAX_SEPARATOR {
        return Err(Malformed);
    }
    let lines = Lines { first, width, separator: input.take(Section::Program, separator_len)? };
    let chars = contents(rebuilder)?;
    rebuilder.check_room(lines.wrapped_len(chars.len()))?;
    lines.wrap(&chars, &mut rebuilder.out);
    Ok(())
}

pub fn rebuild_base64(rebuilder: &mut Rebuilder, alphabet: Alphabet) -> Result<(), Malformed> {
    let bytes = contents(rebuilder)?;
    let (start, len) = (rebuilder.out.len(), (4 * bytes.len()).div_ceil(3));
    rebuilder.check_room(len)?;
    rebuilder.out.resize(start + len, 0);
    alphabet.engine().encode_slice(bytes, &mut rebuilder.out[start..]).map_err(|_| Malformed)?;
    Ok(())
}

pub fn rebuild_escapes(rebuilder: &mut Rebuilder) -> Result<(), Malformed> {
    let text = contents(rebuilder)?;
    rebuilder.check_room(text.len() + memchr::memchr_iter(b'/', &text).count())?;
    for byte in text {
        rebuilder.out.extend((byte == b'/').then_some(b'\\').into_iter().chain([byte]));
    }
    Ok(())
}

pub fn rebuild_ascii85(rebuilder: &mut Rebuilder, zeros: Zeros) -> Result<(), Malformed> {
    let bytes = contents(rebuilder)?;
    rebuilder.check_room(bytes.len() + bytes.len().div_ceil(4))?;
    ascii85(&bytes, zeros, &mut rebuilder.out);
    Ok(())
}

pub fn rebuild_utf16(rebuilder: &mut Rebuilder, order: ByteOrder) -> Result<(), Malformed> {
    let text = String::from_utf8(contents(rebuilder)?).map_err(|_| Malformed)?;
    rebuilder.check_room(2 * text.encode_utf16().count())?;
    rebuilder.out.extend(text.encode_utf16().flat_map(|unit| match order {
        ByteOrder::Little => unit.to_le_bytes(),
        ByteOrder::Big => unit.to_be_bytes(),
    }));
    Ok(())
}
