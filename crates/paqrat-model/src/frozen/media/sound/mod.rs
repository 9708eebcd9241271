//! PCM sound. Each sample is found by a search from its channel's best prediction.

mod channel;
mod filter;

use super::Coders;
use super::flags::Question;
use super::residuals::{KINDS, Predictions};
use crate::frozen::coder::BitCoder;
use crate::frozen::parts::lanes::{Lanes, WIDTH};
use channel::Channel;

const MAX_CHANNELS: usize = 8;
/// The last two kinds of number are the first channel and the others.
const FIRST_KIND: usize = KINDS - 2;

/// How samples lie in bytes: little-endian, and signed unless they have 8 bits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Pcm {
    channels: usize,
    bytes_per_sample: usize,
}

impl Pcm {
    pub fn new(channels: u8, bits_per_sample: u8) -> Option<Self> {
        let pcm =
            Self { channels: channels.into(), bytes_per_sample: (bits_per_sample / 8).into() };
        ((1..=MAX_CHANNELS).contains(&pcm.channels) && [8, 16, 24].contains(&bits_per_sample))
            .then_some(pcm)
    }
}

/// Finds low bits that are always zero, as in 16-bit sound that was saved with 24.
#[derive(Default)]
struct UsedBits {
    /// The bits that were set in this stretch of samples, and in the one before.
    stretches: [u32; 2],
    seen: u8,
}

impl UsedBits {
    /// How many low bits have been zero, of a sample with `digits`. None, in silence.
    #[inline(always)]
    fn idle(&self, digits: u32) -> u32 {
        let idle = (self.stretches[0] | self.stretches[1]).trailing_zeros();
        if idle < digits - 1 { idle } else { 0 }
    }

    #[inline(always)]
    fn learn(&mut self, value: u32) {
        self.stretches[0] |= value;
        self.seen = self.seen.wrapping_add(1);
        if self.seen == 0 {
            self.stretches = [0, self.stretches[0]];
        }
    }
}

#[derive(Default)]
pub struct Sound {
    pcm: Pcm,
    channels: Vec<Channel>,
    used_bits: UsedBits,
}

impl Sound {
    /// For one recording and the next.
    pub const BYTES: u64 = (2 * MAX_CHANNELS * size_of::<Channel>()) as u64;

    #[inline(always)]
    pub fn code<L: Lanes, C: BitCoder>(
        &mut self,
        coder: &mut C,
        coders: &mut Coders,
        pcm: Pcm,
        offset: u64,
        bytes: &mut [u8],
    ) {
        if offset == 0 || pcm != self.pcm {
            *self = Self { pcm, channels: vec![Channel::new(); pcm.channels], ..Self::default() };
        }
        let width = pcm.bytes_per_sample;
        let at = (offset % (width * pcm.channels) as u64) as usize;
        let (head, bytes) = bytes.split_at_mut(bytes.len().min(at.next_multiple_of(width) - at));
        coders.flags.code_loose::<L, C>(coder, head);
        // Flipping the sign bit puts the samples in the order of their values.
        let sign = if width == 1 { 0 } else { 1 << (8 * width - 1) };
        let channels = (0..pcm.channels).cycle().skip(at.div_ceil(width));
        let mut samples = bytes.chunks_exact_mut(width);
        for (sample, channel) in (&mut samples).zip(channels) {
            let value = sample.iter().rev().fold(0, |value, &byte| value << 8 | u32::from(byte));
            let value = self.code_sample::<L, C>(coder, coders, channel, value ^ sign) ^ sign;
            for (byte, coded) in sample.iter_mut().zip(value.to_le_bytes()) {
                *byte = coded;
            }
        }
        coders.flags.code_loose::<L, C>(coder, samples.into_remainder());
    }

    /// Codes a sample of channel `index`, counted up from the lowest there can be.
    #[inline(always)]
    fn code_sample<L: Lanes, C: BitCoder>(
        &mut self,
        coder: &mut C,
        coders: &mut Coders,
        index: usize,
        value: u32,
    ) -> u32 {
        let digits = 8 * self.pcm.bytes_per_sample as u32;
        let silence = (1 << (digits - 1)) as f32;
        let other = index.checked_sub(1).unwrap_or(self.pcm.channels - 1);
        let hint = (other != index).then(|| self.channels[other].hint());
        let predictions = self.channels[index].predict::<L>(hint.as_ref(), silence);

        let mut idle = self.used_bits.idle(digits);
        if idle > 0 {
            let are_zero = value.trailing_zeros() >= idle;
            if !coders.flags.code::<L, C>(coder, Question::IdleBits, [idle.into(); WIDTH], are_zero)
            {
                idle = 0;
            }
        }
        let scale = L::splat(1.0 / (1 << idle) as f32);
        let centres = (predictions.centres + L::splat(silence)) * scale;
        let scaled = Predictions { centres, spreads: predictions.spreads * scale };
        let kind = FIRST_KIND + index.min(1);
        let value = coders.search.code(coder, scaled, kind, digits - idle, value >> idle) << idle;

        self.used_bits.learn(value);
        self.channels[index].learn(predictions, value as i32 as f32 - silence);
        value
    }
}
