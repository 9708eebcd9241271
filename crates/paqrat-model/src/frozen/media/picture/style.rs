//! Tells photographs from drawings as a picture goes by, from what both sides have seen of it.

use super::shape::{Pixel, Shape};

/// Averages are in these units, over about 2^[`SPAN`] pixels.
const ALWAYS: u32 = 1 << 24;
const SPAN: u32 = 9;

pub struct Style {
    /// How often pixels have repeated lately.
    repetition: u32,
    /// How often the level beside a pixel's own has never been seen, as after a contrast stretch.
    gaps: u32,
    seen: [bool; 256],
}

impl Style {
    pub fn new() -> Self {
        Self { repetition: ALWAYS, gaps: 0, seen: [false; 256] }
    }

    /// Whether exact contexts would add little here, so that the quicker search will do. `hits`
    /// has a bit for each neighbour that repeated.
    #[inline(always)]
    pub fn is_photographic(&self, shape: Shape, hits: u16) -> bool {
        // One channel alone often repeats by chance.
        let (most_hits, most_percent) = if shape.channels == 1 { (10, 60) } else { (5, 30) };
        !shape.indexed
            && shape.bits_per_sample == 8
            && hits.count_ones() < most_hits
            && self.repetition < ALWAYS / 100 * most_percent
            && self.gaps < ALWAYS / 8
    }

    #[inline(always)]
    pub fn learn(&mut self, pixel: Pixel, repeated: bool) {
        let level = pixel.0 as u8;
        self.seen[usize::from(level)] = true;
        let is_gap = !self.seen[usize::from(level ^ 1)];
        for (average, event) in [(&mut self.repetition, repeated), (&mut self.gaps, is_gap)] {
            *average = *average - (*average >> SPAN) + u32::from(event) * (ALWAYS >> SPAN);
        }
    }
}
