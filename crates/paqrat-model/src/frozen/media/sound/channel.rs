//! Predicts one channel: least squares over recent samples, then a long filter on what is left.

use super::filter::{Filter, History};
use crate::frozen::media::least_squares::{Fitting, LeastSquares};
use crate::frozen::media::residuals::Predictions;
use crate::frozen::parts::lanes::{Lanes, WIDTH};

/// The inputs of the two linear predictors, each with a place for its target. The short one
/// follows speech, which changes too quickly for the long one.
const LONG: usize = 32;
const SHORT: usize = 16;
/// How many inputs of each come from the other channel, if there is one.
const FROM_OTHER: usize = 8;
const SHORT_FROM_OTHER: usize = 3;
const LONG_FITTING: Fitting = Fitting { interval: 64, retention: 0.95, ridge: 0.1 };
const SHORT_FITTING: Fitting = Fitting { interval: 16, retention: 0.85, ridge: 0.04 };

// The first four predictions are all the best one. They differ in how their spreads are found.
/// The share of the latest error in each prediction's average.
const RATES: [f32; WIDTH] = [0.06, 0.4, 0.02, 0.004, 0.25, 0.1, 0.015, 0.015];
/// Each spread, as a multiple of that average.
const WIDTHS: [f32; WIDTH] = [1.0, 2.0, 3.0, 3.0, 2.0, 2.0, 2.0, 2.0];
/// The share of each spread that follows the last error in the channel before.
const FROM_CHANNEL: [f32; WIDTH] = [0.0, 0.0, 0.1, 0.0, 0.0, 0.0, 0.0, 0.0];
/// Added to every error, so that no spread reaches zero.
const LEAST_ERROR: f32 = 0.02;

/// What one channel tells the next.
pub struct Hint {
    samples: [f32; FROM_OTHER],
    surprise: f32,
}

#[derive(Clone)]
pub struct Channel {
    samples: History<LONG>,
    long: LeastSquares<LONG>,
    short: LeastSquares<SHORT>,
    filter: Filter,
    /// The error of each prediction, averaged over a span of its own.
    errors: [f32; WIDTH],
    /// The last error of the best prediction, as a multiple of its average.
    surprise: f32,
}

impl Channel {
    pub fn new() -> Self {
        Self {
            samples: History::new(),
            long: LeastSquares::new(),
            short: LeastSquares::new(),
            filter: Filter::new(),
            errors: [16.0; WIDTH],
            surprise: 1.0,
        }
    }

    #[inline(always)]
    pub fn hint(&self) -> Hint {
        let mut samples = [0.0; FROM_OTHER];
        samples.copy_from_slice(&self.samples.values()[..FROM_OTHER]);
        Hint { samples, surprise: self.surprise }
    }

    /// The channel's recent samples, followed by `from_other` of another's.
    #[inline(always)]
    fn inputs<const N: usize>(&self, other: Option<&Hint>, from_other: usize) -> [f32; N] {
        let mut inputs = [0.0; N];
        inputs.copy_from_slice(&self.samples.values()[..N]);
        if let Some(other) = other {
            inputs[N - 1 - from_other..N - 1].copy_from_slice(&other.samples[..from_other]);
        }
        inputs
    }

    /// Predicts the next sample, which is no further from zero than `peak`.
    #[inline(always)]
    pub fn predict<L: Lanes>(&mut self, other: Option<&Hint>, peak: f32) -> Predictions<L> {
        let long = self.long.predict(&self.inputs(other, FROM_OTHER));
        let short = self.short.predict(&self.inputs(other, SHORT_FROM_OTHER));
        // Whichever has been nearer lately counts for more.
        let [.., of_long, of_short] = self.errors.map(|error| (error * error) * (error * error));
        let blend = long + (short - long) * (of_long / (of_long + of_short));
        let best = blend + self.filter.predict::<L>();
        let last = self.samples.values()[0];
        let centres = L::load([best, best, best, best, blend, last, long, short]).within(peak);

        let surprise = L::splat(other.map_or(self.surprise, |other| other.surprise));
        let share = L::load(FROM_CHANNEL);
        let widths = L::load(WIDTHS);
        let spreads = L::load(self.errors) * (L::splat(1.0) - share + share * surprise) * widths;
        Predictions { centres, spreads }
    }

    #[inline(always)]
    pub fn learn<L: Lanes>(&mut self, predictions: Predictions<L>, sample: f32) {
        let (errors, averages) =
            (predictions.errors(sample) + L::splat(LEAST_ERROR), L::load(self.errors));
        let rates = L::load(RATES);
        self.errors = (averages + (errors - averages) * rates).store();
        self.surprise = errors.first() / averages.first();

        // Loud passages would drown the quiet ones if all errors counted alike.
        let scale = averages.first() + errors.first() * 0.04 + 6.0;
        let importance = 1.0 / (scale * scale);
        self.long.learn(sample, importance, LONG_FITTING);
        self.short.learn(sample, importance, SHORT_FITTING);
        let [best, _, _, _, blend, ..] = predictions.centres.store();
        self.filter.learn::<L>(sample - blend, sample - best);
        self.samples.push(sample);
    }
}
