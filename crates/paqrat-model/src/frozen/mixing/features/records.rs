//! The features of fixed-size records, and of samples in two dimensions.

use super::{Feature, Features};
use crate::frozen::kind::Period;
use crate::frozen::parts::fold;
use crate::frozen::parts::match_model::Window;

#[derive(Clone)]
pub struct Records {
    width: usize,
    row: usize,
    phase: usize,
    /// The place in the file.
    offset: usize,
    /// Hashes of the record so far, and of the one before.
    records: [u64; 2],
}

impl Records {
    pub fn new(period: Period, offset: u32) -> Self {
        let (width, row) = (usize::from(period.width), period.row.into());
        Self {
            width,
            row,
            phase: offset as usize % width,
            offset: offset as usize,
            records: [0; 2],
        }
    }

    #[inline(always)]
    pub fn situation(&self) -> u64 {
        (self.width << 16 | self.phase) as u64
    }

    #[inline(always)]
    pub fn advance(&mut self, byte: u8) {
        self.phase += 1;
        self.records[0] = fold(self.records[0], u64::from(byte) + 1);
        self.offset = self.offset.wrapping_add(1);
        if self.phase == self.width {
            (self.phase, self.records) = (0, [0, self.records[0]]);
        }
    }

    #[inline(always)]
    pub fn describe(&self, window: &Window, features: &mut Features) {
        let Self { width, row, phase, offset, records } = *self;
        let back = |distance: usize| u64::from(window.back(distance));
        let (above, above2, north) = (back(width), back(2 * width), back(row));
        features[Feature::Phase] = self.situation();
        [features[Feature::Record], features[Feature::Record1]] = records;
        features[Feature::Head1] = back(phase + width);
        features[Feature::Head2] = back(phase + 2 * width);
        features[Feature::Above] = above;
        features[Feature::Above2] = above2;
        features[Feature::AboveNext] = back(width - 1);
        features[Feature::Step] = back(1).wrapping_sub(back(width + 1)) & 0xFF;
        features[Feature::Trend] = (2 * above).wrapping_sub(above2) & 0xFF;
        features[Feature::North] = north;
        features[Feature::NorthEast] = back(row.wrapping_sub(width));
        features[Feature::Plane] = (above + north).wrapping_sub(back(row + width)) & 0xFF;

        let place = offset % 4;
        let word = |words: usize| back(4 * words + place) | back(4 * words + place - 1) << 8;
        let sum = (word(2) + word(3) + 1) >> (8 * place) & 0xFF;
        features[Feature::Sum] = sum << 2 | place as u64;
        features[Feature::Pair] = back(8) << 3 | offset as u64 & 7;

        let high = phase & 1;
        let sample = |distance: usize| {
            let low = distance.wrapping_add(high);
            (back(low) | back(low.wrapping_sub(1)) << 8) as i32
        };
        let (west, north) = (sample(width), sample(row));
        let (north_west, north_east) = (sample(row + width), sample(row.wrapping_sub(width)));
        let mean = (5 * west + 4 * north + north_east - 2 * north_west + 4).max(0) / 8;
        // Given the low byte, the high one is whichever comes closest to the mean.
        let byte = if high == 0 { mean } else { (mean - back(1) as i32 + 128) >> 8 };
        features[Feature::Mean] = (byte & 0xFF | (high as i32) << 8) as u64;
        features[Feature::RoughMean] =
            if high == 0 { features[Feature::Mean] >> 3 } else { features[Feature::Mean] };
        let activity =
            west.abs_diff(north_west) + north.abs_diff(north_west) + north.abs_diff(north_east);
        features[Feature::Activity] = (2 * activity + 1).ilog2().into();
    }
}
