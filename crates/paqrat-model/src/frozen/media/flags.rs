//! Codes single decisions from eight contexts.

use crate::frozen::coder::BitCoder;
use crate::frozen::parts::counters::Counters;
use crate::frozen::parts::fold;
use crate::frozen::parts::lanes::{Lanes, WIDTH, probability};
use crate::frozen::parts::mixer::{Learning, Mixer, SummingMixer};
use crate::frozen::parts::table::OutOfMemory;

const LEARNING: Learning = Learning {
    first_weight: 0.15,
    rate: 0.002,
    early_rate: 0.01,
    early_span: 2000.0,
    least_error: 0.0002,
};
const MIXER_BITS: u8 = 10;
const COUNTER_LIMIT: f32 = 1023.0;
const CENTRED_GAIN: f32 = 2.0;

/// What a decision is about. Each has counters and weights of its own.
#[derive(Clone, Copy)]
pub enum Question {
    /// Is the pixel its candidate, in this situation?
    Repeat(u8),
    /// Is the one-bit pixel set, with these nearest neighbours and this place in its byte?
    Dot(u8),
    /// Are the next eight one-bit pixels like those around them?
    Blank,
    /// Are the sample's low bits still zero?
    IdleBits,
    /// Is the bit set, in a byte that belongs to no whole pixel or sample?
    Loose,
}

impl Question {
    /// A number for the topic, and one above 0 for the mixer's set of weights.
    #[inline(always)]
    fn topic_and_set(self) -> (u64, usize) {
        match self {
            Self::Blank => (1, 1),
            Self::IdleBits => (2, 2),
            Self::Loose => (3, 3),
            Self::Repeat(situation) => (4, 256 + usize::from(situation)),
            Self::Dot(pattern) => (5, 512 + usize::from(pattern)),
        }
    }
}

pub struct FlagCoder {
    counters: Counters,
    mixer: SummingMixer<1>,
}

impl FlagCoder {
    pub fn bytes(bits: u8) -> u64 {
        Counters::bytes(bits) + <SummingMixer<1> as Mixer<1, 2>>::bytes(MIXER_BITS)
    }

    /// A coder with 2^`bits` counters.
    pub fn new(bits: u8) -> Result<Self, OutOfMemory> {
        Ok(Self { counters: Counters::new(bits)?, mixer: SummingMixer::new(MIXER_BITS, LEARNING)? })
    }

    /// Codes `bit` and returns it.
    #[inline(always)]
    pub fn code<L: Lanes, C: BitCoder>(
        &mut self,
        coder: &mut C,
        question: Question,
        contexts: [u64; WIDTH],
        bit: bool,
    ) -> bool {
        let (topic, set) = question.topic_and_set();
        let mut indices = [0; WIDTH];
        for lane in 0..WIDTH {
            indices[lane] =
                (fold(fold(0, contexts[lane]), topic << 3 | lane as u64) >> 32) as usize;
        }
        let reading = self.counters.read::<L>(&indices);
        let (inputs, sets) = ([reading.inputs(CENTRED_GAIN)], [0, set]);
        let mixed = self.mixer.mix(&inputs, &sets);
        let bit = coder.code(probability(mixed.one.first()), bit);
        self.mixer.learn(&inputs, &sets, mixed, bit);
        self.counters.learn(&indices, reading, L::splat(COUNTER_LIMIT), bit);
        bit
    }

    /// Codes bytes that belong to no whole pixel or sample, each from the bits before it alone.
    #[inline(always)]
    pub fn code_loose<L: Lanes, C: BitCoder>(&mut self, coder: &mut C, bytes: &mut [u8]) {
        for byte in bytes {
            let mut known = 1u64;
            for digit in (0..8).rev() {
                let bit = self.code::<L, C>(
                    coder,
                    Question::Loose,
                    [known; WIDTH],
                    *byte >> digit & 1 == 1,
                );
                known = known << 1 | u64::from(bit);
            }
            *byte = known as u8;
        }
    }
}
