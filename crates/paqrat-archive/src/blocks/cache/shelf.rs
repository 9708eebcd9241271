//! Decoded bytes that are kept for later reads: in memory, and past that in a nameless file.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::fs::File;
use std::ops::Range;

use crate::budget::Reservation;
use crate::sys::archive_file::{read_exact_at, write_all_at};

/// What some kept bytes are.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Key {
    /// A frame, by its place among the archive's.
    Frame(usize),
    /// A rebuilt window of a recompressed file, by a hash of where it is stored.
    Window(blake3::Hash),
}

/// Counts uses, so that the least recent can go first.
pub type Tick = u64;

struct Held {
    bytes: Vec<u8>,
    used: Tick,
    _memory: Reservation,
}

pub struct Shelf {
    held: HashMap<Key, Held>,
    by_use: BTreeMap<Tick, Key>,
    clock: Tick,
    /// The memory of all that is held.
    pub memory: u64,
    spill: Spill,
}

impl Shelf {
    /// The memory to keep `len` bytes.
    pub fn cost(len: usize) -> u64 {
        len as u64 + 256
    }

    /// What leaves memory goes to a file of at most `spill_len` bytes.
    pub fn new(spill_len: u64) -> Self {
        let (held, by_use) = Default::default();
        let spill = Spill { capacity: spill_len, ..Spill::default() };
        Self { held, by_use, clock: 0, memory: 0, spill }
    }

    pub fn tick(&mut self) -> Tick {
        self.clock += 1;
        self.clock
    }

    pub fn has(&self, key: Key) -> bool {
        self.held.contains_key(&key) || self.spill.places.contains_key(&key)
    }

    /// Fills `out` from `offset` in the bytes of `key`, if they are kept.
    pub fn copy(&mut self, key: Key, offset: usize, out: &mut [u8]) -> bool {
        let now = self.tick();
        let Some(held) = self.held.get_mut(&key) else { return self.spill.copy(key, offset, out) };
        out.copy_from_slice(&held.bytes[offset..][..out.len()]);
        self.by_use.remove(&std::mem::replace(&mut held.used, now));
        self.by_use.insert(now, key);
        true
    }

    /// Keeps `bytes`, which it does not have yet. Without `memory` they go straight to the file.
    pub fn put(&mut self, key: Key, mut bytes: Vec<u8>, memory: Option<Reservation>) {
        let Some(memory) = memory else { return self.spill.put(key, &bytes) };
        bytes.shrink_to_fit();
        let used = self.tick();
        self.memory += Self::cost(bytes.len());
        self.by_use.insert(used, key);
        self.held.insert(key, Held { bytes, used, _memory: memory });
    }

    /// When the least recent bytes in memory were last used.
    pub fn oldest(&self) -> Option<Tick> {
        self.by_use.keys().next().copied()
    }

    /// Moves those out of memory, and tells whether there were any.
    pub fn evict(&mut self) -> bool {
        let oldest = self.by_use.pop_first().and_then(|(_, key)| self.held.remove_entry(&key));
        let Some((key, held)) = oldest else { return false };
        self.memory -= Self::cost(held.bytes.len());
        self.spill.put(key, &held.bytes);
        true
    }
}

/// A file that is written round and round, so the oldest bytes make way. It only saves decoding
/// again, so a failure to write or read it is no error.
#[derive(Default)]
struct Spill {
    capacity: u64,
    file: Option<File>,
    places: HashMap<Key, u64>,
    /// Oldest first.
    log: VecDeque<(Key, Range<u64>)>,
}

impl Spill {
    /// Each takes at least this much of the file, which bounds the lists.
    const SMALLEST: u64 = 64 << 10;

    fn put(&mut self, key: Key, bytes: &[u8]) {
        let len = (bytes.len() as u64).max(Self::SMALLEST);
        if len > self.capacity {
            return;
        }
        let end = self.log.back().map_or(0, |(_, range)| range.end);
        let start = if end + len <= self.capacity { end } else { 0 };
        // On a new round, what the last one did not reach goes too.
        let is_in_the_way = |(_, old): &mut (Key, Range<u64>)| {
            start < end && old.start >= end || old.start < start + len && start < old.end
        };
        while let Some((old, _)) = self.log.pop_front_if(is_in_the_way) {
            self.places.remove(&old);
        }
        if self.file.is_none() {
            self.file = tempfile::tempfile().ok();
        }
        if self.file.as_ref().is_some_and(|file| write_all_at(file, bytes, start).is_ok()) {
            self.places.insert(key, start);
            self.log.push_back((key, start..start + len));
        }
    }

    fn copy(&mut self, key: Key, offset: usize, out: &mut [u8]) -> bool {
        let Some((file, start)) = self.file.as_ref().zip(self.places.get(&key)) else {
            return false;
        };
        let is_read = read_exact_at(file, out, start + offset as u64).is_ok();
        if !is_read {
            *self = Self::default();
        }
        is_read
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_file_gives_back_the_newest_bytes_and_never_wrong_ones() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut shelf = Shelf::new(1 << 20);
        let lens: Vec<usize> = (0..200).map(|_| rng.usize(1..400_000)).collect();
        for (number, &len) in lens.iter().enumerate() {
            shelf.put(Key::Frame(number), vec![number as u8; len], None);
            assert!(shelf.has(Key::Frame(number)));
            for (earlier, &len) in lens.iter().enumerate().take(number + 1) {
                for offset in [0, len - 1] {
                    let mut byte = [earlier as u8];
                    shelf.copy(Key::Frame(earlier), offset, &mut byte);
                    assert_eq!(byte, [earlier as u8]);
                }
            }
        }
        assert!(shelf.spill.file.unwrap().metadata().unwrap().len() <= 1 << 20);
    }
}
