//! Two match models over one window: one finds long repeats anywhere, and one the latest short one.
//!
//! Each reads its index some bytes after it has hashed them, so that the cache miss has passed.

use std::hint::select_unpredictable;

use super::recipe::{MATCHES, Sizes};
use crate::frozen::parts::match_model::{Match, Window, anchors};
use crate::frozen::parts::table::{Checkpoint, OutOfMemory, Restorable, Table};

pub const LONG: usize = 0;
pub const SHORT: usize = 1;

/// How many bytes each model hashes.
const HASHED: [u32; MATCHES] = [12, 4];
/// How many bytes later it reads its index.
const DELAYS: [usize; MATCHES] = [4, 1];
/// The long model indexes and looks up only one hash in 2^`THINNING`, which spares cache misses.
const THINNING: u32 = 2;

/// If a match this long predicts a wrong byte, the place is marked. Such a place is often a field
/// that varies, so a later match that passes through it is likely to fail there too.
const BREAK_LEN: u32 = 8;

/// The hash for `model` of the bytes in `recent`, whose latest is lowest. Its top half is the
/// bucket and its bottom half the check. All that are thinned out are 0, so they need no branch.
#[inline(always)]
fn hash(model: usize, recent: u128) -> u64 {
    let hashed = recent & u128::MAX >> (128 - 8 * HASHED[model]);
    let hash = (hashed as u64 ^ ((hashed >> 64) as u64).wrapping_mul(0xD6E8_FEB8_6659_FD93))
        .wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let is_kept = model == SHORT || hash.leading_zeros() >= THINNING;
    select_unpredictable(is_kept, hash.rotate_right(8), 0)
}

/// A length, in 16 roughly logarithmic steps.
#[inline(always)]
pub fn len_class(len: u32) -> usize {
    static CLASSES: [u8; 513] = {
        let (mut classes, mut len) = ([0; 513], 0usize);
        while len < classes.len() {
            classes[len] = match len {
                0..6 => len as u8,
                6..8 => 6,
                8..12 => 7,
                12..16 => 8,
                16..24 => 9,
                _ => len.ilog2() as u8 + 6,
            };
            len += 1;
        }
        classes
    };
    usize::from(CLASSES[len.min(512) as usize]) % 16
}

/// The match state, below [`Match::STATES`]: the length class, and a class of the recent misses.
#[inline(always)]
pub fn state(found: &Match) -> usize {
    const FLAWS: &[u8; 33] = b"011222222223333333333333333333333";
    len_class(found.len) * 4 + usize::from(FLAWS[found.misses.count_ones() as usize] % 4)
}

#[derive(Clone, Default)]
struct Cursor {
    matches: [Match; MATCHES],
    longest: Match,
    /// The last 16 bytes, the latest lowest.
    recent: u128,
}

#[derive(Clone)]
pub struct Matches {
    window: Window,
    /// One bit for each byte of the window: whether a match has broken there.
    breaks: Table<u8>,
    /// The latest position for each hash, with more of the hash in the bits above the position.
    indices: [Table<u32>; MATCHES],
    cursor: Restorable<Cursor>,
    idle_len: u32,
}

impl Matches {
    pub fn bytes(sizes: Sizes) -> u64 {
        let indices: u64 = sizes.indices.map(Table::<u32>::bytes).iter().sum();
        Window::bytes(sizes.window) + Table::<u8>::bytes(sizes.window - 3) + indices
    }

    pub fn new(sizes: Sizes, idle_len: u32) -> Result<Self, OutOfMemory> {
        Ok(Self {
            window: Window::new(sizes.window)?,
            breaks: Table::new(sizes.window - 3)?,
            indices: [Table::new(sizes.indices[LONG])?, Table::new(sizes.indices[SHORT])?],
            cursor: Restorable::default(),
            idle_len,
        })
    }

    #[inline(always)]
    pub fn window(&self) -> &Window {
        &self.window
    }

    #[inline(always)]
    pub fn current(&self) -> &[Match; MATCHES] {
        &self.cursor.matches
    }

    #[inline(always)]
    pub fn longest(&self) -> &Match {
        &self.cursor.longest
    }

    /// Whether a match broke at the byte that `found` predicts, when that was coded.
    #[inline(always)]
    pub fn broke_at(&self, found: &Match) -> bool {
        self.breaks[found.position / 8] >> (found.position % 8) & 1 == 1
    }

    /// The last 8 bytes, the latest lowest.
    #[inline(always)]
    pub fn recent(&self) -> u64 {
        self.cursor.recent as u64
    }

    /// Appends `byte` to the window. [`Self::follow`] must come next.
    #[inline(always)]
    pub fn push(&mut self, byte: u8) {
        let Match { expected, len, .. } = *self.longest();
        if (expected != byte) & (len >= BREAK_LEN) {
            let (cell, bit) = (self.window.end() / 8, self.window.end() % 8);
            self.breaks.set(cell, self.breaks[cell] | 1 << bit);
        }
        self.window.push(byte);
        self.cursor.recent = self.cursor.recent << 8 | u128::from(byte);
    }

    /// Moves the matches past `byte`, and looks for better ones.
    #[inline(always)]
    pub fn follow(&mut self, byte: u8, settled: [u32; MATCHES]) {
        let mut is_idle = false;
        for found in &mut self.cursor.matches {
            let is_hit = found.expected == byte;
            found.position = (found.position + 1) & self.window.mask();
            found.len = select_unpredictable(is_hit, found.len.wrapping_add(1), 0);
            found.misses = found.misses << 1 | u32::from(!is_hit);
            is_idle |= found.len > self.idle_len;
        }
        if !is_idle {
            self.search::<LONG>(settled[LONG]);
            if settled[SHORT] > 0 {
                self.search::<SHORT>(settled[SHORT]);
            }
        }
        let Cursor { matches, longest, .. } = &mut *self.cursor;
        for found in &mut *matches {
            found.expected = self.window.at(found.position);
        }
        *longest = matches[LONG].or_longer(matches[SHORT]);
    }

    /// Takes the candidate from the index if it is no shorter than the match, and indexes this
    /// place.
    #[inline(always)]
    fn search<const MODEL: usize>(&mut self, settled: u32) {
        let Cursor { matches, recent, .. } = &mut *self.cursor;
        let (index, current) = (&mut self.indices[MODEL], &mut matches[MODEL]);
        index.prefetch((hash(MODEL, *recent) >> 32) as usize);

        let (end, mask) = (self.window.end(), self.window.mask());
        let (bucket, entry) = entry(hash(MODEL, *recent >> (8 * DELAYS[MODEL])), end, mask);
        let candidate = (index[bucket] ^ entry & !mask as u32) as usize;
        index.set(bucket, entry);
        let is_new = (candidate <= mask) & (candidate != current.position) & (candidate != end);
        if is_new & (current.len < settled) & (bucket != 0) {
            self.breaks.prefetch(candidate / 8);
            let len = self.window.agreement(candidate);
            if len > HASHED[MODEL] && len >= current.len {
                *current = Match { position: candidate, len, misses: 0, expected: 0 };
            }
        }
    }

    /// Appends stored noise to the window, and indexes its anchors so that a repeat is found.
    pub fn skip(&mut self, noise: &[u8]) {
        let (start, mask) = (self.window.end(), self.window.mask());
        self.window.extend(noise);
        for anchor in anchors(noise) {
            // Of the places that follow an anchor, the first whose hash is not thinned out.
            let hashes = noise[anchor..].array_windows().take(16).enumerate();
            let mut hashes =
                hashes.map(|(at, &bytes)| (at, hash(LONG, u128::from_be_bytes(bytes))));
            if let Some((at, hash)) = hashes.find(|&(_, hash)| hash != 0) {
                let (bucket, entry) = entry(hash, start + anchor + at + 16 + DELAYS[LONG], mask);
                self.indices[LONG].set(bucket, entry);
            }
        }
        *self.cursor = Cursor::default();
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.window.checkpoint(step);
        self.breaks.checkpoint(step);
        self.indices.iter_mut().for_each(|index| index.checkpoint(step));
        self.cursor.checkpoint(step);
    }
}

/// The bucket for `hash`, and what it holds for `position` in a window of `mask` + 1 bytes.
#[inline(always)]
fn entry(hash: u64, position: usize, mask: usize) -> (usize, u32) {
    ((hash >> 32) as usize, (hash as usize & !mask | position & mask) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::normal2::recipe::RECIPE;

    #[test]
    fn a_match_is_found_and_outlives_a_changed_byte() {
        let mut matches = Matches::new(RECIPE.sizes.for_scale(12), 32).unwrap();
        b"the quick brown fox; the quick crown ".iter().for_each(|&byte| {
            matches.push(byte);
            matches.follow(byte, [24, 8]);
        });
        let found = matches.current()[SHORT];
        assert_eq!((found.expected, found.len, found.misses), (b'f', 5, 1 << 5));
    }
}
