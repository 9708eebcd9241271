//! Tells UTF-16 text from its first bytes, with or without a byte order mark.

use super::HEAD;
use crate::frozen::program::ByteOrder;

pub const MARK: u16 = 0xfeff;
/// Shorter text gains less than its steps cost.
const MIN_LEN: usize = 64;

/// The code units of `bytes`. An odd last byte is left out.
pub fn units(bytes: &[u8], order: ByteOrder) -> impl Iterator<Item = u16> {
    bytes.as_chunks().0.iter().map(move |&pair| match order {
        ByteOrder::Little => u16::from_le_bytes(pair),
        ByteOrder::Big => u16::from_be_bytes(pair),
    })
}

/// The byte order of the text that `bytes` begin, if they are UTF-16.
pub fn byte_order(bytes: &[u8]) -> Option<ByteOrder> {
    let head = Some(&bytes[..bytes.len().min(HEAD)]).filter(|head| head.len() >= MIN_LEN)?;
    let score = |order| Some((likeness(head, order)?, order));
    let scores = [ByteOrder::Big, ByteOrder::Little].into_iter().filter_map(score);
    scores.max_by_key(|score| score.0).map(|score| score.1)
}

/// How many characters speak for text in this order. `None` if too few do, or too many against.
///
/// Any 8-bit text is also valid UTF-16, and reads as Chinese. But it has none of the characters
/// that break words and sentences, since each of those has a byte below 32.
fn likeness(head: &[u8], order: ByteOrder) -> Option<usize> {
    let count = head.len() / 2;
    let (mut breaks, mut strange) = (0, 0);
    for decoded in char::decode_utf16(units(head, order)) {
        match decoded {
            Ok(' ' | '\t' | '\n' | '\r' | ',' | '"' | '\u{3001}' | '\u{3002}') => breaks += 1,
            Ok('\u{c}' | '\u{1b}') => {}
            Ok('\0'..' ' | '\u{e000}'..'\u{f000}' | '\u{fffe}' | '\u{ffff}') | Err(_) => {
                strange += 1;
            }
            Ok(_) => {}
        }
        if strange > 1 + count / 100 {
            return None;
        }
    }
    let is_marked = units(head, order).next() == Some(MARK);
    if is_marked { Some(usize::MAX) } else { Some(breaks).filter(|&it| it > count / 200) }
}
