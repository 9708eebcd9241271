//! Tar archives: nothing to undo, but each member is a file of its own.

use super::walk::Walker;

const BLOCK: usize = 512;

pub fn is_header(bytes: &[u8]) -> bool {
    bytes.len() >= BLOCK && bytes[257..].starts_with(b"ustar")
}

/// The size of the member that the header at the start of `bytes` describes.
fn member_len(bytes: &[u8]) -> Option<usize> {
    let field = bytes.get(124..136).filter(|_| is_header(bytes))?;
    usize::from_str_radix(str::from_utf8(field).ok()?.trim_matches([' ', '\0']), 8).ok()
}

pub fn walk(walker: &mut Walker, tar: &[u8]) {
    let (mut written, mut at) = (0, 0);
    while let Some(len) = tar.get(at..).and_then(member_len) {
        let start = at + BLOCK;
        let end = start.saturating_add(len).min(tar.len());
        // The other types carry long names and attributes, or nothing.
        if matches!(tar[at + 156], 0 | b'0' | b'7') {
            walker.headers(&tar[written..start]);
            walker.member(&tar[start..end]);
            written = end;
        }
        at = end.next_multiple_of(BLOCK);
    }
    walker.headers(&tar[written..]);
}
