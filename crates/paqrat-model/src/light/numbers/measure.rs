//! What an encoder measures of an array in order to choose its layout. None of this is format.

use super::layout::{Layout, MOST_CHANNELS};
use crate::frozen::parts::fold;

/// How many numbers stand for all in an estimate.
const SAMPLES: usize = 24;

/// The longest row that is looked for, in numbers, and how many numbers are compared.
const LONGEST_ROW: usize = 8192;
const COMPARED: usize = 2048;

/// Some bytes, taken as numbers.
pub struct Array<'a> {
    bytes: &'a [u8],
    layout: Layout,
    len: usize,
}

fn size(step: i64) -> u32 {
    u64::BITS - step.unsigned_abs().leading_zeros()
}

impl<'a> Array<'a> {
    pub fn new(bytes: &'a [u8], layout: Layout) -> Self {
        Self { bytes, layout, len: bytes.len() / layout.number.width() }
    }

    /// Number `index` in the top of a word.
    #[inline]
    fn word(&self, index: usize) -> u64 {
        let end = (index + 1) * self.layout.number.width();
        if end >= 8 {
            return self.layout.last(&self.bytes[..end]);
        }
        let mut padded = [0; 8];
        padded[8 - end..].copy_from_slice(&self.bytes[..end]);
        self.layout.last(&padded)
    }

    /// Number `index` less the one `back` before it.
    #[inline]
    fn step(&self, index: usize, back: usize) -> i64 {
        let [this, that] =
            [index, index - back].map(|index| self.layout.integer_of(self.word(index)));
        this.wrapping_sub(that) as i64 >> (64 - self.layout.bits())
    }

    /// About `count` places from `first` on. They come in fours, to take in every channel.
    fn samples(&self, first: usize, count: usize) -> impl Iterator<Item = usize> + Clone {
        let spacing = (self.len.saturating_sub(first) * 4 / count).max(4) | 1;
        (first..self.len.saturating_sub(3)).step_by(spacing).flat_map(|start| start..start + 4)
    }

    /// How many low bits are 0 in every number, if that is more than chance.
    pub fn zero_bits(&self) -> u32 {
        let any = (0..self.len).fold(0, |any, index| any | self.word(index));
        let zeros = any.trailing_zeros() - (64 - self.layout.bits());
        zeros.min(self.layout.most_zero_bits())
    }

    /// Whether every number comes back from its integer.
    pub fn is_exact(&self) -> bool {
        let mut words = (0..self.len).map(|index| self.word(index));
        words.all(|word| self.layout.word_of(self.layout.integer_of(word)) == word)
    }

    /// The distance at which numbers are closest, and the mean bits in their difference.
    pub fn best_channels(&self) -> (usize, f32) {
        let (mut totals, mut count) = ([0; MOST_CHANNELS], 0);
        for index in self.samples(MOST_CHANNELS, SAMPLES.max(self.len / 512).min(512)) {
            count += 1;
            let this = self.layout.integer_of(self.word(index));
            for (back, total) in (1..).zip(&mut totals) {
                let that = self.layout.integer_of(self.word(index - back));
                *total += size(this.wrapping_sub(that) as i64 >> (64 - self.layout.bits()));
            }
        }
        // More channels must earn a bit a number.
        let least = totals.iter().min().copied().unwrap_or(0);
        let best = totals.iter().position(|&total| total <= least + count).unwrap_or(0);
        (best + 1, if count == 0 { 64.0 } else { totals[best] as f32 / count as f32 })
    }

    /// Whether each step is about as large as the last in its channel, as measured values' are.
    pub fn is_even(&self) -> bool {
        let channels = self.layout.channels;
        let samples = self.samples(2 * channels, 256);
        let is_odd = |&index: &usize| {
            let [this, last] =
                [index, index - channels].map(|index| size(self.step(index, channels)));
            this.abs_diff(last) > 4 || this == 0
        };
        samples.clone().filter(is_odd).count() * 5 < samples.count()
    }

    /// Whether the lowest six bits of the steps are as even as noise.
    pub fn ends_in_noise(&self) -> bool {
        let mut counts = [0u64; 64];
        let steps =
            (self.layout.channels..self.len).map(|index| self.step(index, self.layout.channels));
        steps.filter(|&step| step != 0).take(1024).for_each(|step| counts[step as usize % 64] += 1);
        let pairs = |count: u64| count * count.saturating_sub(1);
        counts.into_iter().map(pairs).sum::<u64>() * 64 * 2 < pairs(counts.iter().sum()) * 3
    }

    /// Whether both signs are common.
    pub fn has_both_signs(&self) -> bool {
        let negative = (0..self.len).filter(|&index| self.word(index) >> 63 == 1).count();
        negative.min(self.len - negative) * 10 > self.len
    }

    /// What share of the values are new, given that each has about `bits` of news. Those that only
    /// stay as they were cost little and do not count; but it is 0 if they are common in every channel.
    pub fn novelty(&self, bits: f32) -> f32 {
        let channels = self.layout.channels;
        let group = ((18.0 / bits.max(2.0)).ceil() as usize).min(8);
        let mut seen = [0u16; 4096];
        let (mut changes, mut recurrences) = (0, 0);
        for index in (channels + group..self.len).filter(|&index| self.step(index, channels) != 0) {
            let hash =
                (0..group).fold(1, |hash, back| fold(hash, self.word(index - back).swap_bytes()));
            let hash = fold(hash, 0);
            let check = (hash >> 32) as u16;
            recurrences +=
                usize::from(std::mem::replace(&mut seen[(hash >> 52) as usize], check) == check);
            changes += 1;
        }
        let is_lively = changes * 5 > self.len && changes * channels * 4 > self.len * 3;
        if is_lively { 1.0 - recurrences as f32 / changes as f32 } else { 0.0 }
    }

    /// The layout, with the row if there is one. Weights also get the near distance at which they
    /// are most alike, such as the size of a kernel.
    pub fn with_rows(&self) -> Layout {
        let (mut layout, width) = (self.layout, self.layout.number.width());
        let reach = LONGEST_ROW.min(self.len / 4);
        let compared = if layout.is_smooth() { COMPARED } else { 4 * COMPARED }.min(self.len / 2);
        if reach < 4 * MOST_CHANNELS {
            return layout;
        }
        let first = (self.len - reach - compared) / 2;
        let features = self.features(first..first + reach + compared);
        let unlikeness = |back: usize| -> u32 {
            let pairs = features[reach..].iter().zip(&features[reach - back..]);
            pairs.map(|(&a, &b)| (i32::from(a) - i32::from(b)).unsigned_abs()).sum()
        };
        if !layout.is_smooth() {
            layout.channels = (2..=MOST_CHANNELS).min_by_key(|&back| unlikeness(back)).unwrap_or(1);
        }
        let (step, reach) =
            if layout.is_smooth() { (layout.channels, reach) } else { (1, reach.min(2048)) };
        let rows = ((2 * MOST_CHANNELS).next_multiple_of(step)..reach).step_by(step);
        let scores: Vec<_> = rows.map(|row| (unlikeness(row), row)).collect();
        let mean = (scores.iter().map(|&(score, _)| u64::from(score)).sum::<u64>()
            / scores.len() as u64) as u32;
        let best = scores.iter().min().map_or(mean, |&(score, _)| score);
        // Any multiple of the row does about as well for weights, so the least is taken.
        let (margin, slack) =
            if layout.is_smooth() { (mean / 8, 0) } else { (mean / 32, (mean - best) / 4) };
        let row = scores.iter().find(|&&(score, _)| score <= best + slack && best + margin < mean);
        Layout { row: row.map_or(0, |&(_, row)| row * width), ..layout }
    }

    /// A byte for each number in `range`, which is like that of the number above it.
    fn features(&self, range: std::ops::Range<usize>) -> Vec<u8> {
        if self.layout.is_smooth() {
            let steps: Vec<_> = range.map(|index| self.step(index, self.layout.channels)).collect();
            let sizes = steps.iter().filter(|&&step| step != 0).map(|&step| size(step));
            let usual = sizes.clone().sum::<u32>() / sizes.count().max(1) as u32;
            let scaled = |step: i64| (i128::from(step) << 4 >> usual).clamp(-128, 127) + 128;
            steps.into_iter().map(|step| scaled(step) as u8).collect()
        } else {
            let shift = 61 - self.layout.number.exponent_bits().unwrap_or(0);
            let levels: Vec<_> =
                range.map(|index| (self.word(index) << 1 >> shift) as i32).collect();
            let usual = levels.iter().sum::<i32>() / levels.len() as i32;
            levels.into_iter().map(|level| ((level - usual).clamp(-16, 64) + 16) as u8).collect()
        }
    }
}
