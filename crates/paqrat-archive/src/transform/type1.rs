//! Type 1 fonts, as PDFs embed them. Their glyphs are encrypted twice with published keys, which
//! makes noise of bytes that every document set in the same face shares.

use memchr::memmem;

use super::Malformed;
use super::layout::Step;
use super::rebuild::Builder;
use super::walk::Walker;

/// The keys of the private part of a font, and of each glyph program in it.
const EEXEC_KEY: u16 = 55665;
const CHARSTRING_KEY: u16 = 4330;
/// A PFB file has such a header before each part.
const SEGMENT_HEADER: usize = 6;

#[derive(Clone, Copy, PartialEq)]
enum Direction {
    Encrypt,
    Decrypt,
}

fn crypt(bytes: &mut [u8], mut key: u16, direction: Direction) {
    for byte in bytes {
        let input = *byte;
        *byte ^= (key >> 8) as u8;
        let cipher = if direction == Direction::Encrypt { *byte } else { input };
        key = key.wrapping_add(cipher.into()).wrapping_mul(52845).wrapping_add(22719);
    }
}

/// Encrypts or decrypts the `n` bytes after each `n RD ` or `n -| `. No decision rests on a byte
/// that is changed, so both directions find the same ones.
fn crypt_charstrings(mut rest: &mut [u8], direction: Direction) {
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

pub fn is_font(bytes: &[u8]) -> bool {
    let text = if let [0x80, 1, _, _, _, _, text @ ..] = bytes { text } else { bytes };
    text.starts_with(b"%!PS-AdobeFont") || text.starts_with(b"%!FontType1")
}

/// Writes steps that make `font`, unless it is no font with a private part in binary.
pub fn walk(walker: &mut Walker, font: &[u8]) -> Option<()> {
    const OPENING: &[u8] = b"currentfile eexec";
    let mut start = is_font(font).then(|| memmem::find(font, OPENING))?? + OPENING.len();
    start += font[start..].iter().take_while(|byte| b" \t\r\n".contains(byte)).count();
    if font[0] == 0x80 {
        start += SEGMENT_HEADER;
    }
    let rest = font.get(start..)?;
    let len = memmem::find(rest, &[b'0'; 32]).unwrap_or(rest.len());
    walker.room = walker.room.checked_sub(len)?;
    let mut private = rest[..len].to_vec();
    crypt(&mut private, EEXEC_KEY, Direction::Decrypt);
    memmem::find(&private, b"/Private")?;
    crypt_charstrings(&mut private, Direction::Decrypt);

    walker.gained = true;
    walker.plain(&font[..start]);
    walker.nest(Step::Eexec, &[], |walker| walker.plain(&private));
    walker.headers(&rest[len..]);
    Some(())
}

pub fn rebuild(builder: &mut Builder) -> Result<(), Malformed> {
    let start = builder.sequence()?;
    crypt_charstrings(&mut builder.out[start..], Direction::Encrypt);
    crypt(&mut builder.out[start..], EEXEC_KEY, Direction::Encrypt);
    Ok(())
}
