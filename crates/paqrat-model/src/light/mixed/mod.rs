//! A very small mixing model, for data whose structure block sorting cannot see: machine code,
//! logs, tables and records.
//!
//! Where a match is likely to be right, one flag codes the byte. Any other byte is coded as two
//! symbols, from the match, two small contexts and three hashed ones. All tables together fit in
//! about a megabyte, since a cache miss takes as long as coding a byte.

mod contexts;
mod hits;
mod literals;
mod matcher;
mod slots;

use std::ops::Range;

use bytemuck::Zeroable;

use super::symbols::{Coder, Vector, dispatch};
use super::window::{View, word_before};
use crate::frozen::kind::{Kind, Period};
use contexts::{Arm64, Contexts, Lines, Records, X86};
use hits::{HitModel, Misses};
use literals::{Hint, Literals};
use matcher::{Index, Match};

/// A match of this length asks its gate first, and the bytes that it covers are not indexed.
const GATED: u32 = 12;

#[derive(Zeroable)]
pub struct MixedModel {
    literals: Literals,
    hits: HitModel,
    misses: Misses,
    index: Index,
    current: Match,
    lines: Lines,
}

impl MixedModel {
    /// Codes `span` of the window: bytes of `kind`, from `offset` in their file.
    pub fn code(
        &mut self,
        coder: &mut impl Coder,
        view: &mut View,
        span: Range<usize>,
        kind: Kind,
        offset: u64,
    ) {
        match kind {
            Kind::Prose | Kind::Source | Kind::Lines => {
                self.lines = self.code_in(coder, view, span, self.lines);
            }
            Kind::Binary => {
                _ = self.code_in(coder, view, span, Records::new(Period::WORDS, offset))
            }
            Kind::Records(period) => {
                _ = self.code_in(coder, view, span, Records::new(period, offset))
            }
            Kind::X86(mode) => _ = self.code_in(coder, view, span, X86::new(mode)),
            Kind::Arm64 => _ = self.code_in(coder, view, span, Arm64::new(offset)),
        }
    }

    /// Follows a repeat from `distance` back, since it often goes on after a few other bytes.
    pub fn follow(&mut self, distance: usize) {
        self.current = Match { distance, len: 0, misses: 0 };
    }

    fn code_in<X: Contexts>(
        &mut self,
        coder: &mut impl Coder,
        view: &mut View,
        span: Range<usize>,
        contexts: X,
    ) -> X {
        let (bytes, dropped) = (&mut view.bytes[..span.end], view.dropped);
        dispatch!(|path| self.code_bytes(path, coder, bytes, span.start, dropped, contexts))
    }

    /// Codes `bytes` from `start` on.
    #[inline(always)]
    fn code_bytes<V: Vector, C: Coder, X: Contexts>(
        &mut self,
        path: V,
        coder: &mut C,
        bytes: &mut [u8],
        start: usize,
        dropped: u32,
        mut contexts: X,
    ) -> X {
        let mut current = self.current;
        current.distance = current.distance.clamp(1, start - 1);
        let mut recent = word_before(bytes, start);
        for at in start..bytes.len() {
            let position = dropped.wrapping_add(at as u32);
            let (expected, wanted) = (bytes[at - current.distance], bytes[at]);
            let missed = self.misses.at(position, current.distance);
            let hashes = contexts.of_hit(recent, expected);

            // Flag the predicted byte if it is likely.
            let is_gated = current.len >= GATED;
            let sure = self.hits.gate(hashes[0], missed).sure_chance().filter(|_| is_gated);
            let byte = if sure.is_some_and(|chance| coder.flag(chance, wanted == expected)) {
                expected
            } else {
                let guess = self.hits.guess(current, missed, hashes);
                let is_likely = sure.is_none() && guess.logit > X::RECIPE.flag_above;
                let byte = if is_likely && coder.flag(guess.chance, wanted == expected) {
                    expected
                } else {
                    // Or else code the byte in full.
                    let hint = Hint::new(expected, guess.logit, is_likely || sure.is_some());
                    let hashes = contexts.of_byte(recent, &bytes[..at]);
                    self.literals.code::<V, X>(path, coder, hint, hashes, wanted)
                };
                if sure.is_none() {
                    self.hits.learn(&guess, byte == expected, X::RECIPE.hit_rates);
                }
                byte
            };
            bytes[at] = byte;

            // Learn, and move on.
            if is_gated {
                self.hits.gate(hashes[0], missed).learn(byte == expected);
            }
            self.misses.note(position, byte != expected);
            current.advance(byte == expected);
            recent = recent << 8 | u64::from(byte);
            contexts.push(byte);
            if current.len < GATED {
                self.index.search(at + 1, position, recent, X::RECIPE.least_match, &mut current);
            }
        }
        self.current = current;
        contexts
    }
}
