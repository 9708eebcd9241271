//! Decodes the data of a scan into coefficients (ITU-T T.81, annexes F and G).
//!
//! It accepts more than the writer can give back, so its caller compares the two.

use super::Quirks;
use super::bits::BitReader;
use super::huffman::Table;
use super::scan::{SIXTEEN_ZEROS, Scan, Unit};
use crate::frozen::photo::picture::{Block, Plane, place};

/// Reads `scan` from the start of `data`, and returns its length. `clock` counts the blocks that
/// could have joined a run, over all scans.
pub fn read_scan(
    scan: &Scan,
    data: &[u8],
    planes: &mut [Plane],
    quirks: &mut Quirks,
    clock: &mut u32,
) -> Option<usize> {
    let mut reader = Reader { scan, bits: BitReader::new(data), run: Run::default() };
    let mut last_dc = [0; 4];
    scan.for_each(|unit| match unit {
        Unit::Block(member, index) => {
            let block = &mut planes[member.plane].blocks[index];
            if scan.has_dc {
                reader.dc(member.dc, &mut last_dc[member.plane], block)?;
            }
            if !scan.band.is_empty()
                && let Some(is_odd) = reader.ac(member.ac?, block)?
            {
                quirks.odd_runs.extend(is_odd.then_some(*clock));
                *clock += 1;
            }
            (quirks.odd_runs.len() <= Quirks::MAX_ODD_RUNS).then_some(())
        }
        Unit::Restart(marker) => {
            (last_dc, reader.run) = Default::default();
            quirks.pads_with_zeros |= reader.bits.skip_padding();
            reader.bits.marker(marker)
        }
    })?;
    quirks.pads_with_zeros |= reader.bits.skip_padding();
    Some(reader.bits.position())
}

/// The run of ended blocks that the last block belongs to.
#[derive(Clone, Copy, Default)]
struct Run {
    /// Blocks so far, and still to come.
    len: u16,
    left: u16,
    /// Correction bits so far.
    corrections: usize,
}

struct Reader<'a> {
    scan: &'a Scan<'a>,
    bits: BitReader<'a>,
    run: Run,
}

impl Reader<'_> {
    /// A value of `size` bits. Those that start with a 0 are negative.
    fn value(&mut self, size: u8) -> Option<i16> {
        let bits = i32::from(self.bits.take(size)?);
        Some(if bits < (1 << size) / 2 { bits + 1 - (1 << size) } else { bits } as i16)
    }

    fn dc(&mut self, table: Option<&Table>, last: &mut i16, block: &mut Block) -> Option<()> {
        if self.scan.is_refinement {
            block[0] |= (self.bits.take(1)? as i16) << self.scan.shift;
        } else {
            let size = table?.read(&mut self.bits).filter(|&size| size < 16)?;
            *last = last.wrapping_add(self.value(size)?);
            block[0] = *last << self.scan.shift;
        }
        Some(())
    }

    /// Reads a block's band. If the block could have joined a run, returns whether it did other
    /// than is usual.
    fn ac(&mut self, table: &Table, block: &mut Block) -> Option<Option<bool>> {
        let (band, before) = (&self.scan.band, self.run);
        let mut rank = band.start;
        if before.left == 0 {
            self.run = Run::default();
        }
        while self.run.left == 0 && rank < band.end {
            let symbol = table.read(&mut self.bits)?;
            let (zeros, size) = (symbol >> 4, symbol & 15);
            if size == 0 && symbol != SIXTEEN_ZEROS {
                self.run.left = (1 << zeros) + self.bits.take(zeros)?;
                self.run.corrections = 0;
            } else {
                let value = self.value(size)? << self.scan.shift;
                rank = self.pass_zeros(block, rank, zeros.into())?;
                block[place(Some(rank).filter(|&rank| rank < band.end)?)] = value;
                rank += 1;
            }
        }
        if self.run.left > 0 {
            self.pass_zeros(block, rank, 64)?;
            self.run.left -= 1;
            self.run.len += 1;
        }
        let could_join = self.scan.frame.is_progressive && before.len > 0 && rank == band.start;
        Some(could_join.then(|| {
            (before.left == 0) != Scan::usually_ends_run(table, before.len, before.corrections)
        }))
    }

    /// Passes `zeros` zeros from `rank` on, and returns the rank of the next or the band's end.
    /// A refinement has a correction bit for each coefficient on the way that is not zero.
    fn pass_zeros(&mut self, block: &mut Block, rank: usize, mut zeros: usize) -> Option<usize> {
        if !self.scan.is_refinement {
            return Some(rank + zeros);
        }
        for rank in rank..self.scan.band.end {
            let value = &mut block[place(rank)];
            if *value != 0 {
                let bit = (self.bits.take(1)? as i16) << self.scan.shift;
                *value = value.checked_add(bit * value.signum())?;
                self.run.corrections += 1;
            } else if zeros == 0 {
                return Some(rank);
            } else {
                zeros -= 1;
            }
        }
        Some(self.scan.band.end)
    }
}
