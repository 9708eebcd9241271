//! The tables in a 64-bit little-endian ELF program that repeat what the rest of it says.
//!
//! *Masking* a table rewrites it in place as its difference from what the rest implies, which is
//! nearly all zeros. A model cannot learn that by itself: it would have to sort and to hash.

mod file;
mod frames;
mod relocations;
mod symbols;

use super::Malformed;
use super::rebuild::Rebuilder;
pub use file::headers_end;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Table {
    /// `.eh_frame_hdr`, a sorted index of `.eh_frame`.
    FrameIndex,
    /// The sizes of functions in `.dynsym` and `.symtab`, which `.eh_frame` has too.
    SymbolSizes,
    /// The pointers in `.eh_frame`, which count from their own place and so never recur.
    Frames,
    /// `.gnu.hash`, and the order that it imposes on `.dynsym`.
    SymbolHashes,
    /// The pointers in the data, which `.rela.dyn` has too.
    Pointers,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Mask,
    Unmask,
}

impl Table {
    /// In the order in which they are masked. Each may read those after it.
    pub const ALL: [Self; 5] =
        [Self::FrameIndex, Self::SymbolSizes, Self::Frames, Self::SymbolHashes, Self::Pointers];

    /// Its bit in a step's operand.
    pub fn bit(self) -> usize {
        1 << self as usize
    }

    /// Takes time in proportion to `file`, whatever that holds. `None` if it has no such table. On
    /// an odd file the two directions need not cancel, so an encoder must try.
    pub fn run(self, file: &mut [u8], direction: Direction) -> Option<()> {
        match (self, direction) {
            (Self::FrameIndex, _) => frames::toggle_index(file),
            (Self::SymbolSizes, _) => symbols::toggle_sizes(file),
            (Self::Frames, _) => frames::rewrite(file, direction),
            (Self::SymbolHashes, Direction::Mask) => symbols::sort_by_name(file),
            (Self::SymbolHashes, Direction::Unmask) => symbols::sort_by_hash(file),
            (Self::Pointers, _) => relocations::toggle_pointers(file),
        }
    }
}

pub fn rebuild(rebuilder: &mut Rebuilder) -> Result<(), Malformed> {
    let masked = rebuilder.input.number()?;
    if masked >> Table::ALL.len() != 0 {
        return Err(Malformed);
    }
    let start = rebuilder.sequence()?;
    let mut tables = Table::ALL.into_iter().rev().filter(|table| masked & table.bit() != 0);
    tables
        .try_for_each(|it| it.run(&mut rebuilder.out[start..], Direction::Unmask).ok_or(Malformed))
}
