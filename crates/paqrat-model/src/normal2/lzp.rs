//! The LZP model: the probability that the next byte is the one that the longest match predicts.
//!
//! It has two tiers. A single counter, the gate, serves where it is nearly sure. Elsewhere each of
//! eight contexts adds a learnt amount to a logit: logistic regression, with no mixer to run.

use super::digit::{NAT, squash};
use super::matches::{len_class, state};
use super::recipe::LzpTuning;
use crate::frozen::parts::match_model::Match;
use crate::frozen::parts::table::{Checkpoint, OutOfMemory, Restorable, Table};

const GATE_BITS: u8 = 13;
const TERMS: usize = 8;
const TERM_BITS: u8 = 16;

/// What the flag is predicted from.
pub struct Evidence<'a> {
    pub longest: &'a Match,
    /// The length of a match that predicts another byte, or 0.
    pub rival_len: u32,
    /// Whether a match broke at the byte that is now predicted, when that was coded.
    pub broke_here: bool,
    /// The last 8 bytes, the latest lowest.
    pub recent: u64,
    /// Where in its structure the data is.
    pub situation: u64,
}

/// The entries that made the last prediction, which are to learn from its outcome.
#[derive(Clone, Default)]
struct Lookup {
    gate: usize,
    is_gated: bool,
    terms: [u16; TERMS],
}

#[derive(Clone)]
pub struct LzpModel {
    /// The chance that the match is right, and the number of flags seen.
    gates: Table<[f32; 2]>,
    terms: Table<i16>,
    lookup: Restorable<Lookup>,
    tuning: LzpTuning,
    /// The learning rate, in units of a logit.
    rate: i32,
}

impl LzpModel {
    pub const BYTES: u64 = Table::<[f32; 2]>::bytes(GATE_BITS) + Table::<i16>::bytes(TERM_BITS);

    pub fn new(tuning: LzpTuning) -> Result<Self, OutOfMemory> {
        let (gates, terms) = (Table::new(GATE_BITS)?, Table::new(TERM_BITS)?);
        let rate = (tuning.rate * NAT as f32) as i32;
        Ok(Self { gates, terms, lookup: Restorable::default(), tuning, rate })
    }

    /// The chance that the match is right, in units of 1/65536. Never 0.
    #[inline(always)]
    pub fn predict(&mut self, gate_threshold: f32, evidence: Evidence) -> u16 {
        let Evidence { longest, rival_len, broke_here, recent, situation } = evidence;
        let (lookup, expected) = (&mut *self.lookup, u64::from(longest.expected));
        let len_and_risk = (len_class(longest.len) / 2 * 4
            + usize::from(rival_len > 0) * 2
            + usize::from(broke_here)) as u64;
        lookup.gate = (len_and_risk << 8 | expected) as usize;
        let [hit, _] = self.gates[lookup.gate];
        lookup.is_gated = hit > 1.0 - gate_threshold;
        if lookup.is_gated {
            return (hit * 65535.0) as u16;
        }

        let risk = len_class(rival_len) * 2 + usize::from(broke_here);
        let contexts = [
            (state(longest) << 5 | risk) as u64,
            u64::from(longest.misses) << 8 | u64::from(longest.len.min(64)),
            len_and_risk << 8 | expected,
            (recent & 0xFF) << 8 | expected,
            (recent & 0xFF_FFFF) << 8 | expected,
            recent << 8 | expected,
            situation,
            situation ^ expected << 8 ^ recent << 16 & 0xFF_0000,
        ];
        let (terms, mut sum) = (&self.terms.entries()[..1 << TERM_BITS], 0);
        for ((term, context), odd) in lookup.terms.iter_mut().zip(contexts).zip((1..).step_by(2)) {
            let multiplier = 0x9E37_79B9_7F4A_7C15u64.wrapping_mul(odd);
            *term = (context.wrapping_mul(multiplier) >> (64 - TERM_BITS)) as u16;
            sum += i32::from(terms[usize::from(*term)]);
        }
        squash(sum.clamp(i16::MIN.into(), i16::MAX.into()) as i16)
    }

    /// Learns whether the match was right, when its chance was put at `hit`.
    #[inline(always)]
    pub fn learn(&mut self, hit: u16, right: bool) {
        let Lookup { gate, is_gated, ref terms } = *self.lookup;
        let [mean, count] = self.gates[gate];
        let mean = mean + (f32::from(u8::from(right)) - mean) / (count + 1.2);
        self.gates.set(
            gate,
            [
                if mean > 1e-6 { mean } else { 1e-6 },
                count + f32::from(u8::from(count < self.tuning.gate_memory)),
            ],
        );
        if !is_gated {
            let error = (i32::from(right) << 16) - i32::from(hit);
            let change = ((error * self.rate + (1 << 15)) >> 16) as i16;
            let (entries, journal) = self.terms.open();
            let entries = &mut entries[..1 << TERM_BITS];
            journal.note(|| terms.map(usize::from).map(|term| (term, entries[term])));
            for &term in terms {
                entries[usize::from(term)] = entries[usize::from(term)].wrapping_add(change);
            }
        }
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.gates.checkpoint(step);
        self.terms.checkpoint(step);
        self.lookup.checkpoint(step);
    }
}
