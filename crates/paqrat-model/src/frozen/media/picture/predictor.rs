//! Predicts a sample from its neighbours, and tracks how far out each prediction has been nearby.

use super::shape::{MAX_CHANNELS, Neighbours, Pixel};
use crate::frozen::media::least_squares::{Fitting, LeastSquares};
use crate::frozen::media::residuals::Predictions;
use crate::frozen::parts::lanes::{Lanes, WIDTH};

/// The neighbours in the sample's own channel, then five values from each of two other channels.
/// The last place is the target's.
const INPUTS: usize = 24;
const OWN: usize = 12;
const PER_OTHER: usize = 5;
const FITTING: Fitting = Fitting { interval: 64, retention: 0.89, ridge: 3.0 };

// The first three predictions are all the fitted one. They differ in how their spreads are found.
/// What the errors at the four nearest samples, and the average of the area, add to each spread.
const FROM_NEAR: [f32; WIDTH] = [0.13, 0.02, 0.6, 0.37, 0.37, 0.37, 0.37, 0.37];
const FROM_AROUND: [f32; WIDTH] = [0.6, 1.5, 0.1, 0.35, 0.35, 0.35, 0.35, 0.35];
/// The share of each spread that follows the error in the channel before.
const FROM_CHANNEL: [f32; WIDTH] = [0.5, 0.0, 0.5, 0.85, 0.85, 0.85, 0.85, 0.85];
const DIAGONAL_WEIGHT: f32 = 0.7;
const LEAST_SPREAD: f32 = 0.05;
/// The share of a sample's own error in the average of its area.
const AREA_RATE: f32 = 0.25;

/// The errors of the eight predictions of one sample.
#[derive(Clone, Copy)]
struct Errors {
    here: [f32; WIDTH],
    /// An average over the area above and to the left.
    around: [f32; WIDTH],
}

/// The predictions of one sample, with what is needed to learn from it.
pub struct Prediction<L> {
    pub all: Predictions<L>,
    channel: usize,
    /// The sample's place in a row of errors.
    at: usize,
    /// What the linear predictor's inputs and result are measured from.
    base: f32,
    around: L,
}

#[derive(Default)]
pub struct SamplePredictor {
    channels: usize,
    predictors: Vec<LeastSquares<INPUTS>>,
    /// For this row and the one above, with a pixel of margin at either end.
    errors: [Vec<Errors>; 2],
}

impl SamplePredictor {
    /// The memory for rows of up to `samples`.
    pub const fn bytes(samples: usize) -> u64 {
        let errors = 2 * (samples + 2 * MAX_CHANNELS) * size_of::<Errors>();
        (errors + MAX_CHANNELS * size_of::<LeastSquares<INPUTS>>()) as u64
    }

    pub fn new(width: usize, channels: usize) -> Self {
        let unsure = Errors { here: [4.0; WIDTH], around: [4.0; WIDTH] };
        let errors = [(); 2].map(|()| vec![unsure; (width + 2) * channels]);
        Self { channels, predictors: vec![LeastSquares::new(); channels], errors }
    }

    pub fn next_row(&mut self) {
        self.errors.swap(0, 1);
        let ([row, above], channels) = (&mut self.errors, self.channels);
        row[..channels].copy_from_slice(&above[channels..2 * channels]);
        let end = above.len() - channels;
        above.copy_within(end - channels..end, end);
    }

    /// Predicts `channel` of pixel `x`, whose earlier channels are in `known`.
    #[inline(always)]
    pub fn predict<L: Lanes>(
        &mut self,
        neighbours: &Neighbours,
        known: Pixel,
        x: usize,
        channel: usize,
    ) -> Prediction<L> {
        let level = |index: usize, channel| neighbours[index].sample(channel) as i32 as f32;
        let nearest = |it| [level(0, it), level(1, it), level(2, it), level(3, it)];
        let [mut w, mut n, mut nw, mut ne] = nearest(channel);
        let base = (w + n) * 0.5;
        let mut inputs = [0.0; INPUTS];
        for (index, input) in inputs[..OWN].iter_mut().enumerate() {
            *input = level(index, channel) - base;
        }
        for back in 1..self.channels.min(3) {
            let other = channel.checked_sub(back).unwrap_or(channel + self.channels - back);
            let near = nearest(other);
            let base = (near[0] + near[1]) * 0.5;
            let here = if other < channel { known.sample(other) as i32 as f32 } else { base };
            let far = (level(4, other) + level(5, other)) * 0.5;
            let others = [here - base, near[0] - base, near[2] - base, near[3] - base, far - base];
            inputs[OWN + PER_OTHER * (back - 1)..][..PER_OTHER].copy_from_slice(&others);
            if back == 1 && channel > 0 {
                // The simple predictions keep each neighbour's hue, not its brightness.
                (w, n) = (w + here - near[0], n + here - near[1]);
                (nw, ne) = (nw + here - near[2], ne + here - near[3]);
            }
        }
        let fitted = base + self.predictors[channel].predict(&inputs);
        let plane = w + n - nw;
        let median = plane.max(w.min(n)).min(w.max(n));
        let centres = L::load([fitted, fitted, fitted, plane, median, w, n, (w + ne) * 0.5]);

        let at = (x + 1) * self.channels + channel;
        let (spreads, around) = self.spreads(at, channel);
        Prediction { all: Predictions { centres, spreads }, channel, at, base, around }
    }

    /// The spread of each prediction of the sample `at`, and their errors in the area before it.
    #[inline(always)]
    fn spreads<L: Lanes>(&self, at: usize, channel: usize) -> (L, L) {
        let [row, above] = &self.errors;
        let (left, right) = (at - self.channels, at + self.channels);
        let beside = L::load(row[left].here) + L::load(above[at].here);
        let diagonal = L::load(above[left].here) + L::load(above[right].here);
        let near = beside + diagonal * L::splat(DIAGONAL_WEIGHT);
        let around = (L::load(row[left].around) + L::load(above[right].around)) * L::splat(0.5);
        let mut spreads = near * L::load(FROM_NEAR) + around * L::load(FROM_AROUND);
        if channel > 0 {
            // Where the channel before was harder than usual, this one will be too.
            let before = &row[at - 1];
            let ease = L::splat(0.5);
            let surprise = (L::load(before.here) + ease) / (L::load(before.around) + ease);
            let share = L::load(FROM_CHANNEL);
            spreads = spreads * (L::splat(1.0) - share + surprise * share);
        }
        (spreads + L::splat(LEAST_SPREAD), around)
    }

    #[inline(always)]
    pub fn learn<L: Lanes>(&mut self, prediction: &Prediction<L>, sample: u32) {
        let sample = sample as i32 as f32;
        let here = prediction.all.errors(sample);
        // The small constant keeps a flat area from fading into subnormal numbers.
        let around =
            prediction.around + (here + L::splat(1e-3) - prediction.around) * L::splat(AREA_RATE);
        self.errors[0][prediction.at] = Errors { here: here.store(), around: around.store() };

        // Edges and noise would drown the smooth areas if all errors counted alike.
        let scale = prediction.all.spreads.first() + here.first() * 0.4 + 0.08;
        self.predictors[prediction.channel].learn(
            sample - prediction.base,
            1.0 / (scale * scale),
            FITTING,
        );
    }

    /// Notes that pixel `x` needed no prediction. It inherits the errors above it.
    #[inline(always)]
    pub fn skip(&mut self, x: usize) {
        let [row, above] = &mut self.errors;
        let pixel = (x + 1) * self.channels..(x + 2) * self.channels;
        row[pixel.clone()].copy_from_slice(&above[pixel]);
    }
}
