//! Codes a byte in full, as two symbols.

use std::hint::select_unpredictable as select;

use bytemuck::Zeroable;

use super::contexts::{Contexts, HASHED, Hashes};
use super::slots::{Key, Slots};
use crate::light::symbols::{self, Coder, Logits, Vector};

/// A nibble with a higher probability than this, in 1/32768, teaches nothing.
const FORESEEN: i16 = 31500;

const TRUSTS: usize = 16;

/// The size of the tables of small contexts, which have no checks.
const SMALL_BITS: u32 = 12;

/// What the match has to say of the byte.
#[derive(Clone, Copy)]
pub struct Hint {
    expected: usize,
    /// 1 if a flag has ruled its byte out; then rising with its chance.
    trust: usize,
}

impl Hint {
    #[inline(always)]
    pub fn new(expected: u8, logit: i32, is_ruled_out: bool) -> Self {
        let trust = if is_ruled_out { 1 } else { 2 + ((logit + (6 << 10)).max(0) >> 9) as usize };
        Self { expected: expected.into(), trust }
    }
}

#[derive(Zeroable)]
pub struct Literals {
    /// By trust and expected nibble: for the first nibble, and then for the second if the first was
    /// as expected. Trust 0 serves the other second nibbles, by the first.
    by_hint: [Logits; 2 * TRUSTS * 16],
    by_small_context: [[Logits; 1 << SMALL_BITS]; 2],
    slots: Slots,
}

/// Where the contexts of a nibble are.
struct Places {
    hint: usize,
    small: [usize; 2],
    keys: [Key; HASHED],
}

impl Literals {
    #[inline(always)]
    pub fn code<V: Vector, X: Contexts>(
        &mut self,
        path: V,
        coder: &mut impl Coder,
        hint: Hint,
        hashes: Hashes,
        byte: u8,
    ) -> u8 {
        let (Hint { expected, trust }, [a, b, c]) = (hint, hashes.hashed);
        let small = |hash: u64| (hash >> (64 - SMALL_BITS)) as usize;
        let mut places = Places {
            hint: trust * 16 + (expected >> 4),
            small: [small(hashes.small[0]), small(hashes.small[1])],
            keys: [Key::new(a), Key::new(b), Key::new(c)],
        };
        let high = self.code_nibble::<V, X>(path, coder, &places, usize::from(byte >> 4));

        places.hint = select(high == expected >> 4, (TRUSTS + trust) * 16 + (expected & 15), high);
        places.small.iter_mut().for_each(|place| *place += high + 1);
        places.keys.iter_mut().for_each(|key| *key = key.after(high));
        let low = self.code_nibble::<V, X>(path, coder, &places, usize::from(byte & 15));
        (high << 4 | low) as u8
    }

    #[inline(always)]
    fn code_nibble<V: Vector, X: Contexts>(
        &mut self,
        path: V,
        coder: &mut impl Coder,
        places: &Places,
        nibble: usize,
    ) -> usize {
        let [first, second] = &mut self.by_small_context;
        let small = [
            &mut self.by_hint[places.hint % self.by_hint.len()],
            &mut first[places.small[0] % first.len()],
            &mut second[places.small[1] % second.len()],
        ];
        let mut sum = V::load(small[0]).add(V::load(small[1])).add(V::load(small[2]));
        let mut hashed = [path; HASHED];
        for (logits, &key) in hashed.iter_mut().zip(&places.keys) {
            *logits = self.slots.read(key);
            sum = sum.add(*logits);
        }
        let outcome = symbols::code(coder, sum.without_last(), nibble);
        if outcome.share <= FORESEEN {
            for (logits, rate) in small.into_iter().zip(X::RECIPE.small_rates) {
                *logits = outcome.leap(V::load(logits), rate).store();
            }
            for (index, logits) in hashed.into_iter().enumerate() {
                self.slots.learn(places.keys[index], logits, outcome, &X::RECIPE.rates[index]);
            }
        }
        outcome.symbol
    }
}
