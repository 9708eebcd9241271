//! The encryption of Type 1 fonts: once for each glyph, and again for the whole private part.

use super::Malformed;
use super::rebuild::Rebuilder;

/// The keys of the private part of a font, and of each glyph program in it.
pub const EEXEC_KEY: u16 = 55665;
const CHARSTRING_KEY: u16 = 4330;

#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Encrypt,
    Decrypt,
}

pub fn crypt(bytes: &mut [u8], mut key: u16, direction: Direction) {
    for byte in bytes {
        let input = *byte;
        *byte ^= (key >> 8) as u8;
        let cipher = if direction == Direction::Encrypt { *byte } else { input };
        key = key.wrapping_add(cipher.into()).wrapping_mul(52845).wrapping_add(22719);
    }
}

/// Encrypts or decrypts the `n` bytes after each `n RD ` or `n -| `. No decision rests on a byte
/// that is changed, so both directions find the same ones.
pub fn crypt_charstrings(mut rest: &mut [u8], direction: Direction) {
    let mut number = 0usize;
    while let Some(&byte) = rest.first() {
        let mut len = 1;
        if byte.is_ascii_digit() {
            number = number.saturating_mul(10).saturating_add((byte - b'0').into());
        } else {
            if number > 0 && (rest.starts_with(b" RD ") || rest.starts_with(b" -| ")) {
                len = number.saturating_add(4).min(rest.len());
                crypt(&mut rest[4..len], CHARSTRING_KEY, direction);
            }
            number = 0;
        }
        rest = &mut rest[len..];
    }
}

pub fn rebuild(rebuilder: &mut Rebuilder) -> Result<(), Malformed> {
    let start = rebuilder.sequence()?;
    crypt_charstrings(&mut rebuilder.out[start..], Direction::Encrypt);
    crypt(&mut rebuilder.out[start..], EEXEC_KEY, Direction::Encrypt);
    Ok(())
}
