//! How far a file may be undone in the memory that there is.

use crate::disk::item::Item;
use crate::limits::{KIB, MIB};
use crate::transform::{self, Effort, Transform};

/// No more than deflate can reach in one layer.
const MOST_EXPANSION: u64 = 1024;
/// Under a lower limit, the windows of a large file would be too small to gain much.
const LEAST_LIMIT: u64 = 8 * MIB;

/// How far files may be undone.
#[derive(Clone, Copy)]
pub struct Bounds {
    pub effort: Effort,
    /// The memory that one window may take. It decides what is undone.
    pub room: u64,
}

impl Bounds {
    /// The longest undone form for the windows of a file of `size` bytes, if it can have any.
    pub fn limit(self, size: u64) -> Option<u64> {
        let most = size.saturating_mul(MOST_EXPANSION).clamp(MIB, transform::MAX_UNDONE);
        let least = if self.effort == Effort::Compatible { size } else { size.min(LEAST_LIMIT) };
        let mut limits = std::iter::successors(Some(most), |limit| Some(limit / 2))
            .take_while(|&limit| limit >= least.max(KIB));
        limits.find(|&limit| self.memory_at(size, limit) <= self.room)
    }

    /// The memory that it takes to undo one window, under this `limit`.
    pub fn memory_at(self, size: u64, limit: u64) -> u64 {
        let transform = self.effort.transform();
        if transform == Transform::V1 || size <= limit / 256 {
            return transform::memory(transform, size, limit);
        }
        // The splitter holds as much as a window, and what it inflates to find a cut.
        let len = size.min((limit / 4).max(MIB));
        transform::memory(transform, len, limit) + len + limit / 8
    }

    /// The same, under the limit that a file of `size` bytes gets.
    pub fn memory(self, size: u64) -> u64 {
        self.limit(size).map_or(0, |limit| self.memory_at(size, limit))
    }
}

/// A bound on the bytes that a compressed file adds to the stream.
pub fn most_bytes(size: u64, effort: Effort) -> u64 {
    let most = size.saturating_mul(MOST_EXPANSION).max(MIB);
    if effort == Effort::Compatible || size <= MIB { most.min(transform::MAX_UNDONE) } else { most }
}

/// The size to plan for. A stream may have any.
pub fn planned_size(item: &Item) -> u64 {
    if item.origin.is_stream() { u64::MAX } else { item.entry.size }
}
