//! The distribution of one coefficient, as the network's outputs describe it.
//!
//! Its centre is a weighted sum of the signed predictions, and the network chooses the weights. So
//! the network need not learn signs, only which prediction to trust. Around the centre lie four
//! logistic curves of different widths, which together can be sharp, long-tailed or both.
//! All logarithms and logits here are to the base 2.

use crate::frozen::photo::context::{PREDICTIONS, Symbol};
use crate::frozen::photo::vector::{Vector, at_least, exp2, rough_log2, squash, within};

const CURVES: usize = 4;

// Where each group of outputs starts. The weights of the predictions come first.
/// The logarithm of each curve's share, up to a constant.
const SHARES: usize = PREDICTIONS;
/// The logarithm of each curve's width.
const WIDTHS: usize = SHARES + CURVES;
/// How much further from 0 than the common centre each curve lies.
const REACHES: usize = WIDTHS + CURVES;
/// The power by which the widths grow with the centre.
const GROWTH: usize = REACHES + CURVES;
/// The logit of the block having no more coefficients but zeros.
const END: usize = GROWTH + 1;
/// Rounded up to whole vectors.
pub const OUTPUTS: usize = (END + 1).next_multiple_of(16);

/// Weights of predictions are small, and this lets them be learned at the same rate as the rest.
const WEIGHT_UNIT: f32 = 0.25;

pub struct Distribution {
    centre: f32,
    pub end_logit: f32,
    /// The logarithm of 1 more than the centre's magnitude.
    size: f32,
    reaches: Vector<CURVES>,
    /// These add up to 1.
    shares: Vector<CURVES>,
    /// One over each width.
    slopes: Vector<CURVES>,
}

impl Distribution {
    #[inline(always)]
    pub fn new(outputs: &Vector<OUTPUTS>, predictions: &Vector<PREDICTIONS>) -> Self {
        let centre = within((outputs.part(0) * *predictions).sum() * WEIGHT_UNIT, 4096.0);
        let size = rough_log2(1.0 + centre.abs());
        let shares = outputs.part(SHARES).map(exp2);
        let widths = outputs.part(WIDTHS) + outputs[GROWTH] * size * WEIGHT_UNIT;
        Self {
            centre,
            end_logit: within(outputs[END], 16.0),
            size,
            reaches: outputs.part(REACHES).within(8.0) * WEIGHT_UNIT + 1.0,
            shares: shares / shares.sum(),
            slopes: widths.map(|width| exp2(-within(width - 1.0, 9.0))),
        }
    }

    /// The probability that the value, times `sign`, is above `threshold`.
    #[inline(always)]
    pub fn tail(&self, sign: f32, threshold: f32) -> f32 {
        let logits = (self.reaches * (self.centre * sign) - threshold) * self.slopes;
        (self.shares / logits.map(|logit| 1.0 + exp2(-logit))).sum()
    }

    /// For each output, how many bits a rise of 1 would have saved on `symbol`.
    #[inline(always)]
    pub fn errors(&self, predictions: &Vector<PREDICTIONS>, symbol: Symbol) -> Vector<OUTPUTS> {
        let mut errors = Vector::ZERO;
        if let Some(ended) = symbol.ends {
            errors[END] = f32::from(ended) - squash(self.end_logit);
            if ended {
                return errors;
            }
        }
        // A curve's mass between two logits is the product of its tails beyond each, and of a
        // factor for their distance. In that form nothing cancels, however far out the value is.
        let miss = (self.reaches * -self.centre + f32::from(symbol.value)) * self.slopes;
        let (low, high) = (miss - self.slopes * 0.5, miss + self.slopes * 0.5);
        let (above_low, below_high) = ((low * -1.0).map(squash), high.map(squash));
        let growth = self.slopes.map(exp2);
        let masses = self.shares * above_low * below_high * ((growth - 1.0) / growth);
        let blame = masses / at_least(masses.sum(), 1e-30);

        // The derivatives of the mass's logarithm by each curve's centre and width. The limits keep
        // one wild value from undoing much that has been learned.
        let pull = blame * (below_high - above_low) * self.slopes;
        let widen =
            high * (below_high - 1.0) - low * (above_low - 1.0) - self.slopes / (growth - 1.0);
        let widen = (blame * widen * std::f32::consts::LN_2).within(4.0);
        let pull_on_centre = (pull * self.reaches).sum() * WEIGHT_UNIT;
        errors.set_part(0, (*predictions * pull_on_centre).within(2.0));
        errors.set_part(SHARES, blame - self.shares);
        errors.set_part(WIDTHS, widen);
        errors.set_part(REACHES, (pull * (self.centre * WEIGHT_UNIT)).within(2.0));
        errors[GROWTH] = widen.sum() * self.size * WEIGHT_UNIT;
        errors
    }
}
