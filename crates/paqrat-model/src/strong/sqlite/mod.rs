//! Rewrites the leaf pages of an SQLite database as plain rows, and back.
//!
//! A page holds pointers to its cells, and each cell the lengths of its values, ahead of them. All
//! of that follows from the values, but a model that meets it first must pay for it. So a page is
//! rewritten, in the same number of bytes, as its rows in key order, with a tag before each value:
//!
//! ```text
//! page  = header row... END_PAGE other-bytes zeros
//! row   = [MOVED gap] ( WHOLE_CELL length bytes | [ROW_ID step] value... END_ROW )
//! value = FIXED+type bytes | TEXT text | DECIMAL digits | OTHER type bytes
//! ```
//!
//! The header is the page's own, less the count of cells and less what the cells say about where
//! they start. Each cell is taken to end where the one before starts, unless a gap is given. The
//! other bytes are those that belong to no cell, such as deleted rows. Numbers are SQLite's
//! varints, but a gap and a length take two bytes.

mod rebuild;
mod rewrite;
#[cfg(test)]
mod tests;

pub use rebuild::rebuild;
pub use rewrite::find;

pub const HEADER_LEN: usize = 8;
const TABLE_LEAF: u8 = 13;
const INDEX_LEAF: u8 = 10;

/// The bytes that mark the parts of a rewritten page. Text that has one is written as `OTHER`.
pub mod tag {
    pub const TEXT: u8 = 1;
    pub const DECIMAL: u8 = 2;
    pub const OTHER: u8 = 3;
    pub const END_ROW: u8 = 4;
    pub const MOVED: u8 = 5;
    pub const WHOLE_CELL: u8 = 6;
    pub const END_PAGE: u8 = 7;
    pub const ROW_ID: u8 = 8;
    /// Plus a serial type up to 9: null, an integer of some width, a float, 0 or 1.
    pub const FIXED: u8 = 0x10;
    pub const LAST_FIXED: u8 = FIXED + 9;

    #[inline(always)]
    pub fn is_tag(byte: u8) -> bool {
        matches!(byte, TEXT..=ROW_ID | FIXED..=LAST_FIXED)
    }
}

/// The serial type of a 64-bit float.
const FLOAT: u64 = 7;

/// The size of a database's pages: a power of two from 512 to 65,536.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PageSize(u8);

impl PageSize {
    pub fn with_bits(bits: u8) -> Option<Self> {
        (9..=16).contains(&bits).then_some(Self(bits))
    }

    pub fn bits(self) -> u8 {
        self.0
    }

    pub fn bytes(self) -> usize {
        1 << self.0
    }
}

/// The bytes in a value of this serial type.
#[inline(always)]
pub fn value_len(serial_type: u64) -> u64 {
    match serial_type {
        0..=4 => serial_type,
        5 => 6,
        6 | 7 => 8,
        8..=11 => 0,
        _ => (serial_type - 12) / 2,
    }
}

/// Reads a varint: seven bits a byte, high bits first, but all eight of a ninth byte.
fn take_varint(input: &mut &[u8]) -> Option<u64> {
    let mut value = 0;
    for _ in 0..8 {
        let byte = *input.split_off_first()?;
        value = value << 7 | u64::from(byte & 0x7F);
        if byte < 0x80 {
            return Some(value);
        }
    }
    Some(value << 8 | u64::from(*input.split_off_first()?))
}

fn put_varint(out: &mut Vec<u8>, value: u64) {
    if value >> 56 != 0 {
        out.extend((0..8).rev().map(|group| (value >> (8 + 7 * group)) as u8 | 0x80));
        return out.push(value as u8);
    }
    let groups = (value | 1).ilog2() / 7;
    out.extend((1..=groups).rev().map(|group| (value >> (7 * group)) as u8 | 0x80));
    out.push(value as u8 & 0x7F);
}

fn take_u16(input: &mut &[u8]) -> Option<u16> {
    Some(u16::from_be_bytes(*input.split_off(..2)?.first_chunk()?))
}

/// Folds into `header`, or out of it, what its cells imply: their number, and the lowest start.
fn toggle_implied(header: &mut [u8], cells: usize, lowest_start: usize) {
    let implied = [cells as u16, lowest_start as u16].map(u16::to_be_bytes);
    header[3..7].iter_mut().zip(implied.as_flattened()).for_each(|(byte, mask)| *byte ^= mask);
}
