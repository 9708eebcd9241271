//! The fixed-record model: finds the row length of a table, and predicts by column (section 6).

use super::Evidence;
use super::counter_table::{ContextHash, CounterTable};
use super::counts::Random;
use crate::frozen::parts::table::{Checkpoint, OutOfMemory};

/// The paper's least r: equally spaced occurrences that establish a row length.
const MIN_ROWS: u32 = 4;
/// The paper's least k, in bits.
const MIN_ROW_LEN: u32 = 9;

/// The latest occurrences of one 8-bit pattern.
#[derive(Clone, Copy, Default)]
struct Spacing {
    last: u32,
    interval: u32,
    /// Occurrences in a row that were `interval` apart.
    rows: u32,
}

/// Watches for patterns that recur at equal intervals. Every length is in bits.
#[derive(Clone)]
pub(super) struct RecordFinder {
    patterns: [Spacing; 256],
    position: u32,
    row_len: u32,
    /// Bits until the table is taken to have ended.
    timer: u32,
}

impl RecordFinder {
    pub fn new() -> Self {
        Self { patterns: [Spacing::default(); 256], position: 0, row_len: 1, timer: 0 }
    }

    /// The column of the next bit, if it is in a table.
    #[inline]
    pub fn column(&self) -> Option<u32> {
        (self.timer > 0).then(|| self.position % self.row_len)
    }

    /// Takes in a bit: the lowest of `pattern`.
    #[inline]
    pub fn update(&mut self, pattern: u8) {
        self.position = self.position.wrapping_add(1);
        self.timer = self.timer.saturating_sub(1);
        let spacing = &mut self.patterns[usize::from(pattern)];
        let interval = self.position.wrapping_sub(spacing.last);
        let rows = if interval == spacing.interval { spacing.rows.saturating_add(1) } else { 2 };
        *spacing = Spacing { last: self.position, interval, rows };

        let area = rows.saturating_mul(interval);
        if rows >= MIN_ROWS && interval >= MIN_ROW_LEN && area > self.timer {
            (self.row_len, self.timer) = (interval, area);
        }
    }
}

/// Counts by column alone, and by column and the last 8 bits.
#[derive(Clone)]
pub(super) struct RecordContexts([CounterTable<1>; 2]);

impl RecordContexts {
    pub fn new(bytes: usize) -> Result<Self, OutOfMemory> {
        Ok(Self([CounterTable::new(bytes / 16)?, CounterTable::new(bytes)?]))
    }

    #[inline]
    pub fn predict(&mut self, column: u32, last_bits: u8, evidence: &mut Evidence) {
        self.0[0].predict([ContextHash::of(0, column.into())], [4], evidence);
        self.0[1].predict([ContextHash::of(last_bits.into(), column.into())], [16], evidence);
    }

    #[inline]
    pub fn update(&mut self, bit: bool, random: &mut Random) {
        self.0.iter_mut().for_each(|table| table.update(bit, random));
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.0.iter_mut().for_each(|table| table.elements.checkpoint(step));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_price_list_of_section_6_has_rows_of_56_bits() {
        let mut finder = RecordFinder::new();
        let mut pattern = 0;
        for byte in b"$ 3.98\n$14.75\n$ 0.49\n$21.99\n" {
            for place in (0..8).rev() {
                pattern = pattern << 1 | byte >> place & 1;
                finder.update(pattern);
            }
        }
        assert_eq!((finder.row_len, finder.column()), (56, Some(0)));
    }
}
