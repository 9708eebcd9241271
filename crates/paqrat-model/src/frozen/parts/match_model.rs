//! The match model: follows an earlier occurrence of the latest bytes, to predict the next one.

use std::hint::select_unpredictable;

use super::table::{Checkpoint, OutOfMemory, Restorable, Table};

/// A candidate is compared over at most this many bytes.
const COMPARED: usize = 32;

/// The places in stored noise that are indexed: after each of one byte value, so one in 256. They
/// depend on content alone, so a repeat has the same ones.
pub fn anchors(bytes: &[u8]) -> impl Iterator<Item = usize> {
    memchr::memchr_iter(0xA7, bytes).map(|at| at + 1)
}

/// The latest bytes of the stream, in a ring.
#[derive(Clone)]
pub struct Window {
    bytes: Table<u8>,
    end: Restorable<usize>,
}

impl Window {
    pub const fn bytes(bits: u8) -> u64 {
        Table::<u8>::bytes(bits)
    }

    /// A window of 2^`bits` bytes.
    pub fn new(bits: u8) -> Result<Self, OutOfMemory> {
        Ok(Self { bytes: Table::new(bits)?, end: Restorable::new(COMPARED) })
    }

    /// The highest position.
    #[inline(always)]
    pub fn mask(&self) -> usize {
        self.bytes.mask()
    }

    /// The position of the next byte. Positions wrap with the ring.
    #[inline(always)]
    pub fn end(&self) -> usize {
        *self.end
    }

    #[inline(always)]
    pub fn at(&self, position: usize) -> u8 {
        self.bytes[position]
    }

    /// The position within the ring.
    #[inline(always)]
    pub fn wrap(&self, position: usize) -> usize {
        position & self.bytes.mask()
    }

    /// The `N` bytes from `position` on, unless they cross the ring's seam.
    #[inline(always)]
    pub fn run<const N: usize>(&self, position: usize) -> Option<&[u8; N]> {
        self.bytes.entries().get(position..)?.first_chunk()
    }

    /// The byte `distance` before the next one.
    #[inline(always)]
    pub fn back(&self, distance: usize) -> u8 {
        self.bytes[self.end.wrapping_sub(distance)]
    }

    #[inline(always)]
    pub fn push(&mut self, byte: u8) {
        self.bytes.set(*self.end, byte);
        *self.end = (*self.end + 1) & self.bytes.mask();
    }

    /// Appends many bytes, which cannot be rolled back.
    pub fn extend(&mut self, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let room = &mut self.bytes.entries_mut()[*self.end..];
            let (now, later) = bytes.split_at(bytes.len().min(room.len()));
            room[..now.len()].copy_from_slice(now);
            *self.end = (*self.end + now.len()) & self.bytes.mask();
            bytes = later;
        }
    }

    /// How many bytes before `position` equal the latest ones. None do across the ring's seam.
    #[inline(always)]
    pub fn agreement(&self, position: usize) -> u32 {
        let before = |end: usize| self.bytes.entries().get(..end)?.last_chunk::<COMPARED>();
        let (Some(theirs), Some(ours)) = (before(position), before(*self.end)) else { return 0 };
        let mut len = 0;
        for (theirs, ours) in theirs.as_chunks().0.iter().zip(ours.as_chunks().0) {
            let difference = u64::from_le_bytes(*theirs) ^ u64::from_le_bytes(*ours);
            len = select_unpredictable(difference == 0, len, 0) + difference.leading_zeros() / 8;
        }
        len
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.bytes.checkpoint(step);
        self.end.checkpoint(step);
    }
}

/// An earlier place in the window that is being followed. It is kept through wrong predictions,
/// since a changed field or address is usually followed by more of the same.
#[derive(Clone, Copy, Default)]
pub struct Match {
    /// Where the predicted byte is.
    pub position: usize,
    /// The predicted byte.
    pub expected: u8,
    /// How many of the latest bytes agree.
    pub len: u32,
    /// A 1 for each wrong prediction since the place was found, the latest lowest.
    pub misses: u32,
}

impl Match {
    /// How many values [`Self::state`] has.
    pub const STATES: usize = 64;

    /// A state that no match has: a short one without a miss.
    pub const UNUSED_STATE: usize = 4;

    /// The longer of the two, or `self`. Chosen field by field, which keeps both in registers.
    #[inline(always)]
    pub fn or_longer(self, other: Self) -> Self {
        let longer = other.len > self.len;
        Self {
            position: select_unpredictable(longer, other.position, self.position),
            expected: select_unpredictable(longer, other.expected, self.expected),
            len: self.len.max(other.len),
            misses: select_unpredictable(longer, other.misses, self.misses),
        }
    }

    /// The length, in 16 roughly logarithmic steps.
    #[inline(always)]
    pub fn len_class(self) -> usize {
        const CLASSES: [u8; 32] =
            *b"\0\x01\x02\x03\x04\x05\x06\x06\x07\x07\x07\x07\x08\x08\x08\x08\
            \x09\x09\x09\x09\x09\x09\x09\x09\x0a\x0a\x0a\x0a\x0a\x0a\x0a\x0a";
        let long = (self.len | 32).ilog2().min(9) + 6;
        let short = CLASSES[self.len as usize % 32].into();
        select_unpredictable(self.len < 32, short, long) as usize
    }

    /// The match state: the length class, and how often the match has been wrong of late.
    #[inline(always)]
    pub fn state(self) -> usize {
        let misses = self.misses.count_ones();
        let flaws = usize::from(misses > 0) + usize::from(misses > 2) + usize::from(misses > 10);
        self.len_class() * 4 + flaws
    }
}

/// Which matches a [`MatchModel`] looks for.
#[derive(Clone, Copy, Debug)]
pub struct MatchSearch {
    /// How many bytes are hashed to find a candidate. Below 32.
    pub hashed: u32,
    /// A match of this length is not given up for another.
    pub settled: u32,
    /// Only one hash in 2^`thinning` is indexed and looked up, which spares cache misses. A match
    /// is then found a few bytes later.
    pub thinning: u8,
}

#[derive(Clone, Default)]
struct Cursor {
    current: Match,
    /// A polynomial hash of the latest `hashed` bytes.
    hash: u64,
}

const BASE: u64 = 0x2545_F491_4F6C_DD1D;

/// Follows one match. The index is read a byte late, so that its cache miss overlaps other work.
#[derive(Clone)]
pub struct MatchModel {
    /// The latest position for each hash, with more of the hash in the bits above the position.
    index: Table<u32>,
    cursor: Restorable<Cursor>,
    search: MatchSearch,
    /// The weight in the hash of the byte that leaves it.
    oldest_weight: u64,
}

impl MatchModel {
    pub const fn bytes(bits: u8) -> u64 {
        Table::<u32>::bytes(bits)
    }

    /// A match model whose index has 2^`bits` entries.
    pub fn new(bits: u8, search: MatchSearch) -> Result<Self, OutOfMemory> {
        let oldest_weight = BASE.wrapping_pow(search.hashed);
        Ok(Self { index: Table::new(bits)?, cursor: Restorable::default(), search, oldest_weight })
    }

    #[inline(always)]
    pub fn current(&self) -> Match {
        self.cursor.current
    }

    /// Moves past `byte`, which has just been pushed into `window`, and returns the match. An
    /// `idle` model leaves its index alone.
    #[inline(always)]
    pub fn advance(&mut self, window: &Window, byte: u8, idle: bool) -> Match {
        let Cursor { mut current, hash } = *self.cursor;
        let (mask, hit) = (window.bytes.mask(), current.expected == byte);
        current.position = (current.position + 1) & mask;
        current.len = select_unpredictable(hit, current.len.saturating_add(1), 0);
        current.misses = current.misses << 1 | u32::from(!hit);

        let (bucket, entry) = self.entry(window, hash, window.end());
        if !idle && current.len < self.search.settled {
            let found = self.index[bucket];
            let position = found as usize & mask;
            if (found ^ entry) as usize & !mask == 0 && position != current.position {
                let len = window.agreement(position);
                if len > self.search.hashed && len >= current.len && position != window.end() {
                    current = Match { position, len, misses: 0, expected: 0 };
                }
            }
        }
        current.expected = window.at(current.position);

        let oldest = u64::from(window.back(self.search.hashed as usize + 1));
        let change = u64::from(byte).wrapping_sub(oldest.wrapping_mul(self.oldest_weight));
        let hash = hash.wrapping_add(change).wrapping_mul(BASE);
        if !idle {
            self.index.set(bucket, entry);
            self.index.prefetch(self.bucket(hash));
        }
        *self.cursor = Cursor { current, hash };
        current
    }

    /// Lets a later repeat of the bytes around `position` find them. For bytes that were skipped.
    pub fn index_at(&mut self, window: &Window, position: usize) {
        for position in (0..1 << self.search.thinning).map(|back| position.wrapping_sub(back)) {
            let hash = self.hash_before(window, position.wrapping_sub(1));
            let (bucket, entry) = self.entry(window, hash, position);
            self.index.set(bucket, entry);
        }
    }

    /// Carries on at the end of `window`, after skipped bytes.
    pub fn resume(&mut self, window: &Window) {
        self.cursor.hash = self.hash_before(window, window.end());
        self.cursor.current.len = 0;
    }

    fn hash_before(&self, window: &Window, end: usize) -> u64 {
        let bytes = (1..=self.search.hashed as usize).rev().map(|back| end.wrapping_sub(back));
        bytes.fold(0, |hash: u64, at| hash.wrapping_add(window.at(at).into()).wrapping_mul(BASE))
    }

    /// Hashes that are thinned out all share bucket 0, which stays in the cache and needs no
    /// branch.
    #[inline(always)]
    fn bucket(&self, hash: u64) -> usize {
        let kept = hash.leading_zeros() >= self.search.thinning.into();
        select_unpredictable(kept, (hash >> 32) as usize, 0)
    }

    #[inline(always)]
    fn entry(&self, window: &Window, hash: u64, position: usize) -> (usize, u32) {
        let mask = window.bytes.mask() as u32;
        (self.bucket(hash), hash as u32 & !mask | position as u32 & mask)
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.index.checkpoint(step);
        self.cursor.checkpoint(step);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_match_is_found_and_outlives_a_changed_byte() {
        let mut window = Window::new(10).unwrap();
        let mut match_model =
            MatchModel::new(10, MatchSearch { hashed: 4, settled: 16, thinning: 0 }).unwrap();
        for &byte in b"the quick brown fox; the quick crown " {
            window.push(byte);
            match_model.advance(&window, byte, false);
        }
        let found = match_model.current();
        assert_eq!((found.expected, found.len, found.misses), (b'f', 5, 1 << 5));
    }
}
