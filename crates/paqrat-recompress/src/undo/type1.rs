//! Type 1 fonts, as PDFs embed them. Their glyphs are encrypted twice with published keys, which
//! makes noise of bytes that every document set in the same face shares.

use memchr::memmem;

use super::walk::Walker;
use crate::detect::is_type1_font;
use crate::frozen::program::Step;
use crate::frozen::type1::{Direction, EEXEC_KEY, crypt, crypt_charstrings};

/// A PFB file has such a header before each part.
const SEGMENT_HEADER: usize = 6;

/// Writes steps that make `font`, unless it is no font with a private part in binary.
pub fn walk(walker: &mut Walker, font: &[u8]) -> Option<()> {
    const OPENING: &[u8] = b"currentfile eexec";
    let mut start = is_type1_font(font).then(|| memmem::find(font, OPENING))?? + OPENING.len();
    start += font[start..].iter().take_while(|byte| b" \t\r\n".contains(byte)).count();
    if font[0] == 0x80 {
        start += SEGMENT_HEADER;
    }
    let rest = font.get(start..)?;
    let len = memmem::find(rest, &[b'0'; 32]).unwrap_or(rest.len());
    walker.take_room(len)?;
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
