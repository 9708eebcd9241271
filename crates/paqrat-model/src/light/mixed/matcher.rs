//! The match model: follows an earlier occurrence of the latest bytes.

use std::hint::select_unpredictable as select;

use bytemuck::Zeroable;

use crate::frozen::parts::fold;
use crate::light::window::LEAD_IN;

/// The index is small, to stay in the cache. What lies further back is for the list of repeats.
const INDEX_BITS: u32 = 16;

/// The match that is being followed.
#[derive(Clone, Copy, Zeroable)]
pub struct Match {
    pub distance: usize,
    /// Bytes since the last miss.
    pub len: u32,
    /// A 1 for each miss, the latest lowest.
    pub misses: u32,
}

impl Match {
    /// Keeps its place through misses, since a changed field is usually followed by more of the
    /// same.
    #[inline(always)]
    pub fn advance(&mut self, hit: bool) {
        self.misses = self.misses << 1 | u32::from(!hit);
        self.len = if hit { self.len.wrapping_add(1) } else { 0 };
    }
}

/// The last position at which each hash of the latest bytes was seen, in the low 24 bits, under a
/// check.
#[derive(Zeroable)]
pub struct Index([u32; 1 << INDEX_BITS]);

impl Index {
    /// Notes that the window's first `end` bytes end at `position`, with those of `recent`. Moves
    /// `current` to where the last `len` of them were seen before, if it is shorter.
    ///
    /// The check stands in for a comparison of the bytes, which would wait for the cache.
    #[inline(always)]
    pub fn search(
        &mut self,
        end: usize,
        position: u32,
        recent: u64,
        len: u32,
        current: &mut Match,
    ) {
        let hash = fold(1, recent << (64 - 8 * len) >> 8);
        let new = ((hash >> 40) as u32) << 24 | position & 0xFF_FFFF;
        let old = std::mem::replace(&mut self.0[(hash >> (64 - INDEX_BITS)) as usize], new);
        // With another check, the difference is out of range.
        let distance = new.wrapping_sub(old) as usize;
        let is_better =
            (current.len < len) & (distance.wrapping_sub(1) < (end - LEAD_IN).min(1 << 23));
        current.distance = select(is_better, distance, current.distance);
        current.misses = select(is_better, 0, current.misses);
        current.len = select(is_better, len, current.len);
    }
}
