//! The hash table of bit histories: one 16-byte slot for each context and nibble.

use std::hint::select_unpredictable;

use bytemuck::{Pod, Zeroable, must_cast_mut};

use super::bit_history::BitHistory;
use super::table::{Checkpoint, OutOfMemory, Table};

/// A check byte, then a history for each of the 15 nodes in a nibble's binary tree.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C, align(16))]
struct Slot([u8; 16]);

/// A hashed context, at the start of a byte or halfway through it.
#[derive(Clone, Copy, Default)]
pub struct Key(pub u64);

impl Key {
    /// The key of a byte's second nibble. Its slot is a few cache lines on, in the same page, and
    /// the line does not depend on the nibble's last bit, so a decoder can fetch it a bit early.
    #[inline(always)]
    pub fn after_nibble(self, nibble: u8) -> Self {
        let (line, half) = (u64::from(nibble >> 1) + 1, u64::from(nibble & 1));
        Self(self.0.wrapping_add(line * (4 << 32 | 1 << 24)) ^ half << 33)
    }

    #[inline(always)]
    fn index(self) -> usize {
        (self.0 >> 32) as usize
    }

    #[inline(always)]
    fn check(self) -> u8 {
        (self.0 >> 24) as u8
    }
}

/// Working copies of the slots of `N` contexts, for one nibble.
pub struct Nibble<const N: usize> {
    slots: [Slot; N],
    homes: [usize; N],
    /// How many of the contexts had a slot already.
    pub found: usize,
}

impl<const N: usize> Nibble<N> {
    /// A context's history at `node`: 1, followed by the nibble's bits so far.
    #[inline(always)]
    pub fn at(&mut self, context: usize, node: usize) -> &mut BitHistory {
        must_cast_mut(&mut self.slots[context].0[node & 15])
    }
}

/// Two-way associative. A new context takes the place of the one that has seen less.
#[derive(Clone)]
pub struct Slots(Table<Slot>);

impl Slots {
    pub const fn bytes(bits: u8) -> u64 {
        Table::<Slot>::bytes(bits)
    }

    /// A table of 2^`bits` slots.
    pub fn new(bits: u8) -> Result<Self, OutOfMemory> {
        Table::new(bits).map(Self)
    }

    #[inline(always)]
    pub fn prefetch(&self, key: Key) {
        self.0.prefetch(key.index());
    }

    /// Finds or starts each context's slot. There is no branch, so the cache misses overlap.
    #[inline(always)]
    pub fn take<const N: usize>(&self, keys: &[Key; N]) -> Nibble<N> {
        let mut nibble = Nibble { slots: [Slot::zeroed(); N], homes: [0; N], found: 0 };
        for (context, key) in keys.iter().enumerate() {
            let (first, check) = (key.index(), key.check());
            // Lower is better: the context's own slot, else the one with the shorter history.
            let rank = |Slot(slot): &Slot| {
                select_unpredictable(slot[0] == check, 0, u32::from(slot[1]) + 1)
            };
            let home = first ^ usize::from(rank(&self.0[first ^ 1]) < rank(&self.0[first]));
            let found = self.0[home].0[0] == check;
            nibble.slots[context] = *select_unpredictable(found, &self.0[home], &Slot([0; 16]));
            nibble.slots[context].0[0] = check;
            nibble.found += usize::from(found);
            nibble.homes[context] = home;
        }
        nibble
    }

    #[inline(always)]
    pub fn put_back<const N: usize>(&mut self, nibble: &Nibble<N>) {
        self.0.will_change(nibble.homes);
        for context in 0..N {
            self.0[nibble.homes[context]] = nibble.slots[context];
        }
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.0.checkpoint(step);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_newcomer_replaces_the_context_that_has_seen_less() {
        let mut slots = Slots::new(1).unwrap();
        let [often, once, newcomer] = [1, 2, 3].map(|check| Key(check << 24));
        for key in [often, often, once, newcomer] {
            let mut nibble = slots.take(&[key]);
            *nibble.at(0, 1) = nibble.at(0, 1).after(true);
            slots.put_back(&nibble);
        }
        let seen_once = BitHistory::EMPTY.after(true);
        let mut nibble = slots.take(&[often, once, newcomer]);
        let histories = [0, 1, 2].map(|context| *nibble.at(context, 1));
        assert_eq!(histories, [seen_once.after(true), BitHistory::EMPTY, seen_once]);
    }
}
