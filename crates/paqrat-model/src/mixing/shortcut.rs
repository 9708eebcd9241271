//! The path through long matches: a small model of whether the next byte is the predicted one.
//!
//! Where it is nearly sure, the byte costs one decision in place of eight, and no context is
//! looked up. Elsewhere it only watches and learns. It has two tiers: a single counter, and a
//! mixer that is asked when that counter has doubts.

use super::recipe::Shortcutting;
use crate::parts::counters::{Counter, Counters};
use crate::parts::fold;
use crate::parts::lanes::{Lanes, WIDTH};
use crate::parts::matcher::Match;
use crate::parts::mixer::{Mixer, SummingMixer};
use crate::parts::table::{OutOfMemory, Rehearsal, Restorable, Table};

const SET_BITS: u8 = 7;
const GATE_BITS: u8 = 13;

/// How many flags a gate remembers.
const GATE_MEMORY: f32 = 8000.0;

/// What the flag is predicted from.
pub struct Evidence {
    pub lead: Match,
    /// The length class of the longest match that predicts another byte, or 0.
    pub dissent: usize,
    /// Whether a match broke at the byte that is now predicted, when that was coded.
    pub broke_here: bool,
    pub recent: u64,
    pub situation: u64,
}

/// What bore on the last prediction, and so is to learn from the outcome.
#[derive(Clone, Default)]
struct Question {
    gate: usize,
    mixed: bool,
    counters: [usize; WIDTH],
    sets: [usize; 2],
}

#[derive(Clone)]
pub struct Shortcut {
    /// The first tier: the chance that the match is right, and the number of flags seen.
    gates: Table<Counter>,
    counters: Counters,
    mixer: SummingMixer<1>,
    question: Restorable<Question>,
    tuning: Shortcutting,
}

impl Shortcut {
    pub fn bytes(bits: u8) -> u64 {
        Table::<Counter>::bytes(GATE_BITS)
            + Counters::bytes(bits)
            + <SummingMixer<1> as Mixer<1, 2>>::bytes(SET_BITS)
    }

    pub fn new(bits: u8, tuning: Shortcutting) -> Result<Self, OutOfMemory> {
        Ok(Self {
            gates: Table::new(GATE_BITS)?,
            counters: Counters::new(bits)?,
            mixer: SummingMixer::new(SET_BITS, tuning.learning)?,
            question: Restorable::default(),
            tuning,
        })
    }

    /// The chance that the match is right.
    #[inline(always)]
    pub fn predict<L: Lanes>(&mut self, evidence: Evidence) -> f32 {
        let Evidence { lead, dissent, broke_here, recent, situation } = evidence;
        let (question, expected) = (&mut *self.question, u64::from(lead.expected));
        let warning = dissent * 2 + usize::from(broke_here);
        let caution = (lead.len_class() / 2 * 4 + warning.min(3)) as u64;
        question.gate = (fold(0, caution << 8 | expected) >> 40) as usize;
        let [trust, _] = self.gates[question.gate];
        question.mixed = trust < 1.0 - self.tuning.gate_doubt;
        if !question.mixed {
            return trust;
        }

        let contexts = [
            (lead.grade() << 5 | warning) as u64,
            u64::from(lead.misses) << 8 | u64::from(lead.len.min(64)),
            caution << 8 | expected,
            (recent & 0xFF) << 8 | expected,
            (recent & 0xFF_FFFF) << 8 | expected,
            recent << 8 | expected,
            situation,
            situation ^ expected << 8 ^ recent << 16 & 0xFF_0000,
        ];
        for (lane, context) in contexts.into_iter().enumerate() {
            question.counters[lane] = (fold(fold(0, lane as u64), context) >> 48) as usize;
        }
        question.sets = [lead.grade(), Match::GRADES + warning];
        let inputs = [self.counters.read::<L>(&question.counters).inputs(self.tuning.lean_gain)];
        self.mixer.mix(&inputs, &question.sets).one.first()
    }

    /// Learns whether the match of the last prediction was right.
    #[inline(always)]
    pub fn learn<L: Lanes>(&mut self, right: bool) {
        let Question { gate, mixed, counters, sets } = &*self.question;
        let [trust, count] = self.gates[*gate];
        let trust = trust + (f32::from(u8::from(right)) - trust) / (count + 1.2);
        self.gates.set(*gate, [trust.max(1e-6), (count + 1.0).min(GATE_MEMORY)]);
        if *mixed {
            let reading = self.counters.read::<L>(counters);
            let inputs = [reading.inputs(self.tuning.lean_gain)];
            let mixed = self.mixer.mix(&inputs, sets);
            self.mixer.learn(&inputs, sets, mixed, right);
            self.counters.learn(counters, reading, L::splat(self.tuning.memory), right);
        }
    }

    pub fn rehearse(&mut self, step: Rehearsal) {
        self.gates.rehearse(step);
        self.counters.rehearse(step);
        Mixer::<1, 2>::rehearse(&mut self.mixer, step);
        self.question.rehearse(step);
    }
}
