//! The path through long matches: a small model of whether the next byte is the predicted one.
//!
//! Where it is nearly sure, the byte costs one decision in place of eight, and no context is
//! looked up. Elsewhere it only watches and learns.

use super::recipe::Shortcutting;
use crate::parts::counters::Counters;
use crate::parts::fold;
use crate::parts::lanes::{Lanes, WIDTH};
use crate::parts::matcher::Match;
use crate::parts::mixer::{Mixer, SummingMixer};
use crate::parts::table::{OutOfMemory, Rehearsal};

const SET_BITS: u8 = 7;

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

/// The counters and weights that bear on one flag.
#[derive(Clone, Copy)]
pub struct Question {
    counters: [usize; WIDTH],
    sets: [usize; 2],
}

impl Question {
    #[inline(always)]
    pub fn new(Evidence { lead, dissent, broke_here, recent, situation }: Evidence) -> Self {
        let expected = u64::from(lead.expected);
        let warning = dissent * 2 + usize::from(broke_here);
        let contexts = [
            (lead.grade() << 5 | warning) as u64,
            u64::from(lead.misses) << 8 | u64::from(lead.len.min(64)),
            expected << 8 | warning.min(3) as u64,
            recent << 56 | expected,
            recent << 40 | expected,
            recent << 8 | expected,
            situation,
            situation ^ expected << 32 ^ recent << 56,
        ];
        let mut counters = [0; WIDTH];
        for lane in 0..WIDTH {
            counters[lane] =
                (fold(fold(lane as u64, 0), contexts[lane] ^ contexts[lane] >> 32) >> 40) as usize;
        }
        Self { counters, sets: [lead.grade(), Match::GRADES + warning] }
    }
}

#[derive(Clone)]
pub struct Shortcut {
    counters: Counters,
    mixer: SummingMixer<1>,
    memory: f32,
}

impl Shortcut {
    pub fn bytes(bits: u8) -> u64 {
        Counters::bytes(bits) + <SummingMixer<1> as Mixer<1, 2>>::bytes(SET_BITS)
    }

    pub fn new(bits: u8, tuning: &Shortcutting) -> Result<Self, OutOfMemory> {
        let mixer = SummingMixer::new(SET_BITS, tuning.learning)?;
        Ok(Self { counters: Counters::new(bits)?, mixer, memory: tuning.memory })
    }

    /// The chance that the match is right.
    #[inline(always)]
    pub fn predict<L: Lanes>(&self, question: &Question) -> f32 {
        let inputs = [self.counters.read::<L>(&question.counters).inputs(4.0)];
        self.mixer.mix(&inputs, &question.sets).one.first()
    }

    #[inline(always)]
    pub fn learn<L: Lanes>(&mut self, question: &Question, right: bool) {
        let reading = self.counters.read::<L>(&question.counters);
        let inputs = [reading.inputs(4.0)];
        let mixed = self.mixer.mix(&inputs, &question.sets);
        self.mixer.learn(&inputs, &question.sets, mixed, right);
        self.counters.learn(&question.counters, reading, L::splat(self.memory), right);
    }

    pub fn rehearse(&mut self, step: Rehearsal) {
        self.counters.rehearse(step);
        Mixer::<1, 2>::rehearse(&mut self.mixer, step);
    }
}
