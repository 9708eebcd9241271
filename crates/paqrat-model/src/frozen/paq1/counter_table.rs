//! The hash table of bit counts that the n-gram, word and record models use (section 3).

use super::counts::{Counts, Random};
use super::{Evidence, hash};
use crate::frozen::parts::table::{OutOfMemory, Table};

/// Successive elements that a context may occupy.
const PROBES: usize = 3;

/// A context's checksum in the top 8 bits, and its place in the table below them.
#[derive(Clone, Copy, Default)]
pub(super) struct ContextHash(u32);

impl ContextHash {
    #[inline]
    pub fn of(a: u64, b: u64) -> Self {
        Self((hash(a, b) >> 32) as u32)
    }

    /// This context followed by the low `len` (0 to 3) of `bits`. The 15 such contexts lie close
    /// together, so a nibble costs one cache miss rather than four.
    #[inline]
    pub fn within_nibble(self, bits: u32, len: u32) -> Self {
        let node = (1 << len) - 1 + (bits & ((1 << len) - 1));
        Self(self.0.wrapping_add(node << 24 | (node * PROBES as u32)))
    }
}

/// Counts for many contexts, of which `N` are current.
#[derive(Clone)]
pub(super) struct CounterTable<const N: usize> {
    /// Each is a checksum of its context, then its [`Counts`].
    pub elements: Table<[u8; 2]>,
    /// Where the current contexts were found.
    current: [usize; N],
}

impl<const N: usize> CounterTable<N> {
    /// A table of `bytes` bytes, which is a power of two.
    pub fn new(bytes: usize) -> Result<Self, OutOfMemory> {
        Ok(Self { elements: Table::new(bytes.ilog2() as u8 - 1)?, current: [0; N] })
    }

    /// Makes `contexts` current and adds their counts to `evidence`, each times its weight.
    #[inline]
    pub fn predict(
        &mut self,
        contexts: [ContextHash; N],
        weights: [u32; N],
        evidence: &mut Evidence,
    ) {
        for context in contexts {
            self.elements.prefetch(context.0 as usize);
        }
        for i in 0..N {
            self.current[i] = self.find(contexts[i]);
            evidence.add(Counts(self.elements[self.current[i]][1]).get(), weights[i]);
        }
    }

    /// Counts `bit` in the current contexts.
    #[inline]
    pub fn update(&mut self, bit: bool, random: &mut Random) {
        for at in self.current {
            let [checksum, counts] = self.elements[at];
            self.elements.set(at, [checksum, Counts(counts).after(bit, random).0]);
        }
    }

    /// The element with the context's checksum, or else the one with the lowest count, emptied.
    #[inline]
    fn find(&mut self, ContextHash(hash): ContextHash) -> usize {
        let checksum = (hash >> 24) as u8;
        let probes: [usize; PROBES] =
            std::array::from_fn(|probe| hash as usize % (1 << 24) + probe);
        if let Some(&at) = probes.iter().find(|&&at| self.elements[at][0] == checksum) {
            return at;
        }
        let total = |at: usize| Counts(self.elements[at][1]).total();
        let at = probes.into_iter().fold(probes[0], |a, b| if total(b) < total(a) { b } else { a });
        self.elements.set(at, [checksum, Counts::default().0]);
        at
    }
}
