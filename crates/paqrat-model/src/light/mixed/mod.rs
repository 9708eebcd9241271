//! A very small mixing model, for data whose structure block sorting cannot see: machine code,
//! logs, tables and records.
//!
//! Where a match is likely to be right, one flag codes the byte. Any other byte is coded as two
//! symbols, from the match, one small context and four hashed ones. All tables together fit in
//! about a megabyte, since a cache miss takes as long as coding a byte.

mod contexts;
mod matcher;
mod slots;

use std::ops::Range;

use bytemuck::Zeroable;

use super::symbols::{self, Coder, Logits, Vector, dispatch};
use super::window::{View, word_before};
use crate::frozen::kind::{Kind, Period};
use contexts::{Arm64, Contexts, HASHED, Lines, Records, X86};
use matcher::{HitModel, Index, Match};
use slots::{Key, Slots};

/// A nibble with a higher probability than this, in 1/32768, teaches nothing.
const FORESEEN: i16 = 31500;

/// What the match has to say of a byte that no flag has coded.
#[derive(Clone, Copy)]
struct Hint {
    expected: u8,
    /// 1 if a flag has ruled its byte out; then rising with its chance.
    trust: usize,
}

const TRUSTS: usize = 16;

#[derive(Zeroable)]
struct Literals {
    /// By trust and expected nibble: for the first nibble, and for the second if the first was as
    /// expected. Trust 0 of the second serves the other cases, by the first nibble.
    by_hint: [[[Logits; 16]; TRUSTS]; 2],
    by_small_context: [Logits; 2048],
    slots: Slots,
}

#[derive(Zeroable)]
pub struct MixedModel {
    literals: Literals,
    hits: HitModel,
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
        self.current = Match::after_repeat(distance);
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
            // Flag the predicted byte if it is likely, or else code the byte in full.
            let position = dropped.wrapping_add(at as u32);
            let expected = bytes[at - current.distance];
            let guess =
                self.hits.guess(current, position, expected, contexts.of_hit(recent, expected));
            let is_likely = guess.logit > X::RECIPE.flag_above;
            let byte = if is_likely && coder.flag(guess.chance, bytes[at] == expected) {
                expected
            } else {
                let trust = if is_likely { 1 } else { 2 + ((guess.logit + (6 << 10)).max(0) >> 9) };
                let hint = Hint { expected, trust: trust as usize };
                let hashes = contexts.of_byte(recent, &bytes[..at]);
                self.literals.code::<V, X>(path, coder, hint, hashes, bytes[at])
            };
            bytes[at] = byte;

            // Learn, and move on.
            self.hits.learn(&guess, position, byte == expected, X::RECIPE.hit_rates);
            current.advance(byte == expected);
            recent = recent << 8 | u64::from(byte);
            contexts.push(byte);
            self.index.search(bytes, at + 1, position, recent, X::RECIPE.least_match, &mut current);
        }
        self.current = current;
        contexts
    }
}

impl Literals {
    /// Codes `byte`, given the hashes of the small context and the others.
    #[inline(always)]
    fn code<V: Vector, X: Contexts>(
        &mut self,
        path: V,
        coder: &mut impl Coder,
        Hint { expected, trust }: Hint,
        (small, hashes): (u64, [u64; HASHED]),
        byte: u8,
    ) -> u8 {
        let (byte, expected, small) =
            (usize::from(byte), usize::from(expected), (small >> 53) as usize);
        let keys = hashes.map(Key::new);
        let high = self.code_nibble::<V, X>(
            path,
            coder,
            [0, trust, expected >> 4],
            small,
            keys,
            byte >> 4,
        );

        let agrees = high == expected >> 4;
        let hint = std::hint::select_unpredictable(agrees, [1, trust, expected & 15], [1, 0, high]);
        let keys = keys.map(|key| key.after(high));
        let low = self.code_nibble::<V, X>(path, coder, hint, small + high + 1, keys, byte & 15);
        (high << 4 | low) as u8
    }

    #[inline(always)]
    fn code_nibble<V: Vector, X: Contexts>(
        &mut self,
        path: V,
        coder: &mut impl Coder,
        [half, trust, expected]: [usize; 3],
        small: usize,
        keys: [Key; HASHED],
        nibble: usize,
    ) -> usize {
        let by_hint = &mut self.by_hint[half % 2][trust % TRUSTS][expected % 16];
        let by_small = &mut self.by_small_context[small % self.by_small_context.len()];
        let (mut sum, mut hashed) = (V::load(by_hint).add(V::load(by_small)), [path; HASHED]);
        for index in 0..HASHED {
            hashed[index] = self.slots.read(keys[index]);
            sum = sum.add(hashed[index]);
        }
        let outcome = symbols::code(coder, sum.without_last(), nibble);
        if outcome.share <= FORESEEN {
            *by_hint = outcome.leap(V::load(by_hint), X::RECIPE.hint_rate).store();
            *by_small = outcome.leap(V::load(by_small), X::RECIPE.small_rate).store();
            for index in 0..HASHED {
                self.slots.learn(keys[index], hashed[index], outcome, &X::RECIPE.rates[index]);
            }
        }
        outcome.symbol
    }
}
