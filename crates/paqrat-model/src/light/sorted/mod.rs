//! Block sorting, for text: all such bytes of a frame are sorted together.

mod bwt;
mod runs;

use super::symbols::{Coder, dispatch};
use super::{Error, MAX_FRAME, zeroed};
use crate::frozen::parts::table::{OutOfMemory, Table};
use runs::RunModel;

pub struct Sorter {
    runs: Box<RunModel>,
    /// The suffix array of an encoder, or the links of a decoder.
    rows: Table<u32>,
}

impl Sorter {
    /// The suffix sorter may borrow half as much again as the rows take.
    pub const BYTES: u64 = size_of::<RunModel>() as u64 + 6 * MAX_FRAME as u64;

    pub fn new() -> Result<Self, OutOfMemory> {
        Ok(Self { runs: zeroed()?, rows: Table::new(0)? })
    }

    /// Codes `text`, which is not empty. A decoder overwrites it; an encoder leaves it sorted.
    pub fn code<C: Coder>(&mut self, coder: &mut C, text: &mut [u8]) -> Result<(), Error> {
        let row_bits = text.len().next_power_of_two().ilog2();
        if self.rows.entries().len() < text.len() {
            self.rows = Table::new(row_bits as u8)?;
        }
        let mut first_rows = match C::ENCODES {
            true => bwt::transform(text, &mut self.rows).ok_or(Error::OutOfMemory)?,
            false => vec![1; text.len().div_ceil(bwt::chain_len(text.len()))],
        };
        for row in &mut first_rows {
            *row = 1 + coder.bits(u64::from(*row - 1), row_bits) as u32;
        }
        let counts = dispatch!(|path| self.runs.code(path, coder, text)).ok_or(Error::Malformed)?;
        if !C::ENCODES {
            bwt::invert(text, &counts, &first_rows, &mut self.rows);
        }
        Ok(())
    }
}
