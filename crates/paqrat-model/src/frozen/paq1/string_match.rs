//! The string matching model: the bit that followed the latest long match (section 4).

use super::{Evidence, hash};
use crate::frozen::parts::table::{Checkpoint, OutOfMemory, Table};

/// A longer match weighs no more.
const MAX_LEN: u32 = 255;

/// A rotating buffer of the input, and where each hash of 8 bytes last ended in it.
#[derive(Clone)]
pub(super) struct StringIndex {
    buffer: Table<u8>,
    ends: Table<u32>,
}

/// The match being followed.
#[derive(Clone, Copy, Default)]
pub(super) struct Match {
    /// Where the next input byte goes in the buffer.
    here: usize,
    /// Where the predicted byte is in the buffer.
    there: usize,
    predicted: u8,
    /// In bytes; 0 if there is no match.
    match_len: u32,
}

impl StringIndex {
    pub fn new(buffer_bytes: usize) -> Result<Self, OutOfMemory> {
        let bits = buffer_bytes.ilog2() as u8;
        Ok(Self { buffer: Table::new(bits)?, ends: Table::new(bits - 2)? })
    }

    /// Takes in the newest of `last_bytes`, then extends the match or looks for another.
    pub fn advance(&mut self, last_bytes: u64, matched: &mut Match) {
        let mask = self.buffer.mask();
        self.buffer.set(matched.here, last_bytes as u8);
        matched.here = (matched.here + 1) & mask;

        let slot = (hash(0, last_bytes) >> 32) as usize;
        if matched.match_len > 0 {
            matched.there = (matched.there + 1) & mask;
            matched.match_len = (matched.match_len + 1).min(MAX_LEN);
        } else if self.ends[slot] as usize != matched.here {
            matched.there = self.ends[slot] as usize;
            let before = |end: usize, back: u32| self.buffer[end.wrapping_sub(back as usize)];
            let agrees = |&back: &u32| before(matched.here, back) == before(matched.there, back);
            matched.match_len = (1..=MAX_LEN).take_while(agrees).count() as u32;
        }
        matched.predicted = self.buffer[matched.there];
        self.ends.set(slot, matched.here as u32);
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.buffer.checkpoint(step);
        self.ends.checkpoint(step);
    }
}

impl Match {
    /// Gives the predicted bit at `place` a weight of 3n², for a match of n bytes.
    #[inline]
    pub fn predict(&self, place: u32, evidence: &mut Evidence) {
        let one = u32::from(self.predicted >> place & 1);
        evidence.add([1 - one, one], 3 * self.match_len.pow(2));
    }

    /// The first unmatched bit ends the match.
    #[inline]
    pub fn update(&mut self, place: u32, bit: bool) {
        if self.predicted >> place & 1 != u8::from(bit) {
            self.match_len = 0;
        }
    }
}
