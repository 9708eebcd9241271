//! The cues of fixed-size records, and of samples in two dimensions.

use super::{Cue, Cues};
use crate::kind::Period;
use crate::parts::fold;
use crate::parts::matcher::Window;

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
    pub fn describe(&self, window: &Window, cues: &mut Cues) {
        let Self { width, row, phase, offset, records } = *self;
        let back = |distance: usize| u64::from(window.back(distance));
        let (above, above2, north) = (back(width), back(2 * width), back(row));
        cues[Cue::Phase] = self.situation();
        [cues[Cue::Record], cues[Cue::Record1]] = records;
        cues[Cue::Head1] = back(phase + width);
        cues[Cue::Head2] = back(phase + 2 * width);
        cues[Cue::Above] = above;
        cues[Cue::Above2] = above2;
        cues[Cue::AboveNext] = back(width - 1);
        cues[Cue::Step] = back(1).wrapping_sub(back(width + 1)) & 0xFF;
        cues[Cue::Trend] = (2 * above).wrapping_sub(above2) & 0xFF;
        cues[Cue::North] = north;
        cues[Cue::NorthEast] = back(row.wrapping_sub(width));
        cues[Cue::Plane] = (above + north).wrapping_sub(back(row + width)) & 0xFF;

        let place = offset % 4;
        let word = |words: usize| back(4 * words + place) | back(4 * words + place - 1) << 8;
        let sum = (word(2) + word(3) + 1) >> (8 * place) & 0xFF;
        cues[Cue::Sum] = sum << 2 | place as u64;
        cues[Cue::Pair] = back(8) << 3 | offset as u64 & 7;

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
        cues[Cue::Mean] = (byte & 0xFF | (high as i32) << 8) as u64;
        cues[Cue::RoughMean] = if high == 0 { cues[Cue::Mean] >> 3 } else { cues[Cue::Mean] };
        let activity =
            west.abs_diff(north_west) + north.abs_diff(north_west) + north.abs_diff(north_east);
        cues[Cue::Activity] = (2 * activity + 1).ilog2().into();
    }
}
