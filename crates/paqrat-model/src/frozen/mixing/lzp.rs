//! The LZP model: the probability that the next byte is the one that the longest match predicts.
//!
//! Where that is high, the byte is coded as one flag in place of eight bits, and no context is
//! looked up. Elsewhere the model only learns. It has two tiers: a single counter, the gate, and a
//! small mixer that is asked unless the gate is nearly sure.

use super::recipe::LzpTuning;
use crate::frozen::parts::counters::{Counter, Counters};
use crate::frozen::parts::fold;
use crate::frozen::parts::lanes::{Lanes, WIDTH};
use crate::frozen::parts::match_model::Match;
use crate::frozen::parts::mixer::{Mixer, SummingMixer};
use crate::frozen::parts::table::{Checkpoint, OutOfMemory, Restorable, Table};

const SET_BITS: u8 = 7;
const GATE_BITS: u8 = 13;

/// The limit on a gate's count, and so about how many flags it averages.
const GATE_MEMORY: f32 = 8000.0;

/// What the flag is predicted from.
pub struct Evidence {
    pub longest: Match,
    /// The length class of the longest match that predicts another byte, or 0.
    pub rival_len: usize,
    /// Whether a match broke at the byte that is now predicted, when that was coded.
    pub broke_here: bool,
    pub recent: u64,
    pub situation: u64,
}

/// The entries that made the last prediction, which are to learn from its outcome.
#[derive(Clone, Default)]
struct Lookup {
    gate: usize,
    mixed: bool,
    counters: [usize; WIDTH],
    sets: [usize; 2],
}

#[derive(Clone)]
pub struct LzpModel {
    /// The first tier: the chance that the match is right, and the number of flags seen.
    gates: Table<Counter>,
    counters: Counters,
    mixer: SummingMixer<1>,
    lookup: Restorable<Lookup>,
    tuning: LzpTuning,
}

impl LzpModel {
    pub fn bytes(bits: u8) -> u64 {
        Table::<Counter>::bytes(GATE_BITS)
            + Counters::bytes(bits)
            + <SummingMixer<1> as Mixer<1, 2>>::bytes(SET_BITS)
    }

    pub fn new(bits: u8, tuning: LzpTuning) -> Result<Self, OutOfMemory> {
        Ok(Self {
            gates: Table::new(GATE_BITS)?,
            counters: Counters::new(bits)?,
            mixer: SummingMixer::new(SET_BITS, tuning.learning)?,
            lookup: Restorable::default(),
            tuning,
        })
    }

    /// The chance that the match is right.
    #[inline(always)]
    pub fn predict<L: Lanes>(&mut self, evidence: Evidence) -> f32 {
        let Evidence { longest, rival_len, broke_here, recent, situation } = evidence;
        let (lookup, expected) = (&mut *self.lookup, u64::from(longest.expected));
        let risk = rival_len * 2 + usize::from(broke_here);
        let len_and_risk = (longest.len_class() / 2 * 4 + risk.min(3)) as u64;
        lookup.gate = (fold(0, len_and_risk << 8 | expected) >> 40) as usize;
        let [hit_probability, _] = self.gates[lookup.gate];
        lookup.mixed = hit_probability < 1.0 - self.tuning.gate_threshold;
        if !lookup.mixed {
            return hit_probability;
        }

        let contexts = [
            (longest.state() << 5 | risk) as u64,
            u64::from(longest.misses) << 8 | u64::from(longest.len.min(64)),
            len_and_risk << 8 | expected,
            (recent & 0xFF) << 8 | expected,
            (recent & 0xFF_FFFF) << 8 | expected,
            recent << 8 | expected,
            situation,
            situation ^ expected << 8 ^ recent << 16 & 0xFF_0000,
        ];
        for (lane, context) in contexts.into_iter().enumerate() {
            lookup.counters[lane] = (fold(fold(0, lane as u64), context) >> 48) as usize;
        }
        lookup.sets = [longest.state(), Match::STATES + risk];
        let inputs = [self.counters.read::<L>(&lookup.counters).inputs(self.tuning.centred_gain)];
        self.mixer.mix(&inputs, &lookup.sets).one.first()
    }

    /// Learns whether the match of the last prediction was right.
    #[inline(always)]
    pub fn learn<L: Lanes>(&mut self, right: bool) {
        let Lookup { gate, mixed, counters, sets } = &*self.lookup;
        let [hit_probability, count] = self.gates[*gate];
        let hit_probability =
            hit_probability + (f32::from(u8::from(right)) - hit_probability) / (count + 1.2);
        self.gates.set(*gate, [hit_probability.max(1e-6), (count + 1.0).min(GATE_MEMORY)]);
        if *mixed {
            let reading = self.counters.read::<L>(counters);
            let inputs = [reading.inputs(self.tuning.centred_gain)];
            let mixed = self.mixer.mix(&inputs, sets);
            self.mixer.learn(&inputs, sets, mixed, right);
            self.counters.learn(counters, reading, L::splat(self.tuning.memory), right);
        }
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.gates.checkpoint(step);
        self.counters.checkpoint(step);
        Mixer::<1, 2>::checkpoint(&mut self.mixer, step);
        self.lookup.checkpoint(step);
    }
}
