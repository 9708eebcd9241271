//! The latest bytes of the stream, in one piece, so that models can look back without wrapping.

use super::MAX_FRAME;
use crate::frozen::parts::table::{OutOfMemory, Table};

/// No distance needs more bits than this.
pub const REACH_BITS: u8 = 26;

/// The stream is taken to begin with this many zeros, so that so many can always be looked back at.
pub const LEAD_IN: usize = 64;

pub struct Window {
    bytes: Table<u8>,
    len: usize,
    /// How many bytes have left the front, modulo 2^32.
    dropped: u32,
}

/// The window, up to the end of the frame that is being coded.
pub struct View<'a> {
    pub bytes: &'a mut [u8],
    /// Added to an index, gives a *position*: a number that stays the same when the window moves.
    pub dropped: u32,
}

impl Window {
    /// Holds 2^this many bytes: at least two frames.
    fn bits(scale: u8) -> u8 {
        scale.clamp(MAX_FRAME.ilog2() as u8 + 1, REACH_BITS)
    }

    pub fn bytes(scale: u8) -> u64 {
        Table::<u8>::bytes(Self::bits(scale))
    }

    pub fn new(scale: u8) -> Result<Self, OutOfMemory> {
        Ok(Self { bytes: Table::new(Self::bits(scale))?, len: LEAD_IN, dropped: 0 })
    }

    /// Makes room for a frame of `len` bytes, and says where it begins.
    pub fn extend(&mut self, len: usize) -> (View<'_>, usize) {
        let bytes = self.bytes.entries_mut();
        if self.len + len > bytes.len() {
            let kept = bytes.len() - MAX_FRAME.max(bytes.len() / 8);
            bytes.copy_within(self.len - kept..self.len, 0);
            self.dropped = self.dropped.wrapping_add((self.len - kept) as u32);
            self.len = kept;
        }
        self.len += len;
        (View { bytes: &mut bytes[..self.len], dropped: self.dropped }, self.len - len)
    }
}

/// The eight bytes before `end`, the latest lowest.
#[inline(always)]
pub fn word_before(bytes: &[u8], end: usize) -> u64 {
    u64::from_be_bytes(*bytes[end - 8..end].first_chunk().expect("eight bytes"))
}
