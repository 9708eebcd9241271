//! Encodes coefficients as the data of a scan. What this writes is part of the format.

use super::Quirks;
use super::bits::BitWriter;
use super::huffman::Table;
use super::scan::{SIXTEEN_ZEROS, Scan, Unit};
use crate::frozen::photo::picture::{Block, Plane, place};

/// Appends `scan` to `out`. Fails if a table lacks a symbol, or soon after `out` passes `limit`.
/// `clock` counts the blocks that could have joined a run, over all scans.
pub fn write_scan(
    scan: &Scan,
    planes: &[Plane],
    quirks: &Quirks,
    clock: &mut u32,
    out: &mut Vec<u8>,
    limit: usize,
) -> Option<()> {
    let bits = BitWriter::new(out);
    let mut writer = Writer { scan, quirks, clock, bits, run: 0, corrections: Vec::new() };
    let mut last_dc = [0; 4];
    scan.for_each(|unit| {
        match unit {
            Unit::Block(member, index) => {
                let block = &planes[member.plane].blocks[index];
                if scan.has_dc {
                    writer.dc(member.dc, &mut last_dc[member.plane], block[0])?;
                }
                if !scan.band.is_empty() {
                    writer.ac(member.ac?, block)?;
                }
            }
            Unit::Restart(marker) => {
                last_dc = [0; 4];
                writer.finish()?;
                writer.bits.marker(marker);
            }
        }
        (writer.bits.position() <= limit).then_some(())
    })?;
    writer.finish()
}

struct Writer<'a> {
    scan: &'a Scan<'a>,
    quirks: &'a Quirks,
    clock: &'a mut u32,
    bits: BitWriter<'a>,
    /// How many blocks have ended without the symbol that says so. At most 0x7FFF.
    run: u16,
    /// Correction bits, which wait for the next symbol and follow it.
    corrections: Vec<bool>,
}

impl Writer<'_> {
    /// The symbol for `zeros` and the size of `value`, and then its bits.
    fn value(&mut self, table: &Table, zeros: u8, value: i16) -> Option<()> {
        let size = Some(16 - value.unsigned_abs().leading_zeros() as u8).filter(|&it| it < 16)?;
        table.write(&mut self.bits, zeros << 4 | size)?;
        self.bits.put((value - i16::from(value < 0)) as u16, size);
        Some(())
    }

    fn dc(&mut self, table: Option<&Table>, last: &mut i16, dc: i16) -> Option<()> {
        let dc = dc >> self.scan.shift;
        if self.scan.is_refinement {
            self.bits.put(dc as u16, 1);
            return Some(());
        }
        self.value(table?, 0, dc.wrapping_sub(std::mem::replace(last, dc)))
    }

    fn ac(&mut self, table: &Table, block: &Block) -> Option<()> {
        let scan = self.scan;
        let magnitude = |rank| block[place(rank)].unsigned_abs() >> scan.shift;
        // A refinement has symbols only for coefficients that were zero until now.
        let is_new = |size: u16| size == 1 || size > 1 && !scan.is_refinement;
        let last_new = scan.band.clone().rfind(|&rank| is_new(magnitude(rank)));
        let rest = last_new.map_or(scan.band.start, |last| last + 1);
        if self.run > 0 && (last_new.is_some() || self.cuts_run(table)) {
            self.end_run(table)?;
        }

        let mut zeros = 0;
        for rank in scan.band.start..rest {
            let size = magnitude(rank);
            if size == 0 {
                zeros += 1;
                continue;
            }
            while zeros >= 16 {
                table.write(&mut self.bits, SIXTEEN_ZEROS)?;
                self.write_corrections();
                zeros -= 16;
            }
            if is_new(size) {
                let value = (size as i16).wrapping_mul(block[place(rank)].signum());
                self.value(table, std::mem::take(&mut zeros), value)?;
                self.write_corrections();
            } else {
                self.corrections.push(size & 1 == 1);
            }
        }

        if rest < scan.band.end {
            self.run += 1;
            if !scan.frame.is_progressive {
                self.end_run(table)?;
            } else if scan.is_refinement {
                let known = (rest..scan.band.end).map(magnitude).filter(|&size| size != 0);
                self.corrections.extend(known.map(|size| size & 1 == 1));
            }
        }
        Some(())
    }

    /// Whether the run ends before a block that could join it.
    fn cuts_run(&mut self, table: &Table) -> bool {
        let is_odd = self.quirks.odd_runs.binary_search(self.clock).is_ok();
        *self.clock += 1;
        let is_usual = Scan::usually_ends_run(table, self.run, self.corrections.len());
        is_usual != is_odd || self.run == 0x7fff
    }

    fn end_run(&mut self, table: &Table) -> Option<()> {
        let size = self.run.ilog2() as u8;
        table.write(&mut self.bits, size << 4)?;
        self.bits.put(std::mem::take(&mut self.run), size);
        self.write_corrections();
        Some(())
    }

    fn write_corrections(&mut self) {
        self.corrections.drain(..).for_each(|bit| self.bits.put(bit.into(), 1));
    }

    /// Ends the scan, or the part of it before a restart marker.
    fn finish(&mut self) -> Option<()> {
        if self.run > 0 {
            self.end_run(self.scan.members[0].ac?)?;
        }
        self.bits.pad(self.quirks.pads_with_zeros);
        Some(())
    }
}
