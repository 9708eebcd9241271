//! Regression on the spot: how well, and by what factor, each of some hints has foretold the
//! coefficients nearby. So a red edge on white and a blue edge on black each get their own factor
//! from brightness to colour.

use crate::frozen::photo::vector::Vector;

/// How many hints are fitted, each on its own.
pub const FITTED: usize = 8;

/// Weighted sums over recent coefficients.
#[derive(Clone, Copy)]
pub struct Fit {
    hint_by_value: Vector<FITTED>,
    hint_squared: Vector<FITTED>,
    value_squared: f32,
}

impl Fit {
    pub const ZERO: Self =
        Self { hint_by_value: Vector::ZERO, hint_squared: Vector::ZERO, value_squared: 0.0 };
    /// Added to sums that fade from block to block, since arithmetic on denormal floats is slow.
    pub const FLOOR: Self = Self {
        hint_by_value: Vector([1e-9; FITTED]),
        hint_squared: Vector([1e-9; FITTED]),
        value_squared: 1e-9,
    };

    /// The sums of one coefficient.
    #[inline(always)]
    pub fn of(hints: Vector<FITTED>, value: f32) -> Self {
        Self {
            hint_by_value: hints * value,
            hint_squared: hints * hints,
            value_squared: value * value,
        }
    }

    /// These sums, and `weight` times those of `other`.
    #[inline(always)]
    pub fn plus(&self, other: &Self, weight: f32) -> Self {
        Self {
            hint_by_value: self.hint_by_value + other.hint_by_value * weight,
            hint_squared: self.hint_squared + other.hint_squared * weight,
            value_squared: self.value_squared + other.value_squared * weight,
        }
    }

    /// The least-squares factor for each hint, drawn towards 0 while there is little to go by.
    #[inline(always)]
    pub fn factors(&self) -> Vector<FITTED> {
        self.hint_by_value / (self.hint_squared + 2.0)
    }

    /// In `-1.0..=1.0`.
    #[inline(always)]
    pub fn correlations(&self) -> Vector<FITTED> {
        self.hint_by_value / (self.hint_squared * self.value_squared + 1.0).map(f32::sqrt)
    }
}
