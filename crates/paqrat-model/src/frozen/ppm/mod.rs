//! PPMC and PPM*, as Cleary and Teahan describe them in "Unbounded Length Contexts for PPM" (1997).
//!
//! Both code from one context trie, with escape method C and exclusions. They differ in how long
//! a context may be, and in which context is tried first.

mod escape;
mod nodes;
#[cfg(test)]
mod tests;
mod trie;

use self::escape::Escapes;
use self::trie::ContextTrie;
use crate::frozen::coder::{BitCoder, ByteModel};
use crate::frozen::parts::table::{Checkpoint, OutOfMemory};

/// The trie holds at most 2^22 bytes of input, in 53 bytes each, and then starts afresh.
const MAX_WINDOW_BITS: u8 = 22;

/// Which contexts a model keeps, and which of them it tries first.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Order {
    /// Contexts of at most this many bytes, from the longest.
    UpTo(u32),
    /// Contexts of any length, from the shortest deterministic one, or else the longest.
    Unbounded,
}

impl Order {
    /// The order of the benchmark PPMC.
    pub const PPMC: Self = Self::UpTo(3);
}

#[derive(Clone)]
pub(crate) struct Ppm {
    trie: ContextTrie,
    order: Order,
}

impl Ppm {
    /// A model for about 2^`scale` bytes.
    pub fn new(order: Order, scale: u8) -> Result<Self, OutOfMemory> {
        let max_order = match order {
            Order::UpTo(order) => order,
            Order::Unbounded => u32::MAX,
        };
        Ok(Self { trie: ContextTrie::new(max_order, scale.min(MAX_WINDOW_BITS))?, order })
    }

    /// The bytes that such a model takes.
    pub fn memory(scale: u8) -> u64 {
        ContextTrie::memory(scale.min(MAX_WINDOW_BITS))
    }

    fn first_order(&self) -> u32 {
        match self.order {
            Order::UpTo(_) => self.trie.longest(),
            Order::Unbounded => self.trie.shortest_deterministic().unwrap_or(self.trie.longest()),
        }
    }

    fn code_byte<C: BitCoder>(&self, coder: &mut C, escapes: &mut Escapes, byte: u8) -> u8 {
        escapes.reset();
        (0..=self.first_order())
            .rev()
            .find_map(|order| match self.trie.branching(order) {
                Some(predictions) => escapes.code(coder, predictions, byte),
                None => escapes.code(coder, std::iter::once(self.trie.deterministic(order)), byte),
            })
            .unwrap_or_else(|| escapes.code_novel(coder, byte))
    }
}

impl ByteModel for Ppm {
    fn code<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        let mut escapes = Escapes::new();
        for byte in bytes {
            *byte = self.code_byte(coder, &mut escapes, *byte);
            self.trie.update(*byte);
        }
    }

    fn code_and_roll_back<C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        self.trie.checkpoint(Checkpoint::Save);
        self.code(coder, bytes);
        self.trie.checkpoint(Checkpoint::RollBack);
    }
}
