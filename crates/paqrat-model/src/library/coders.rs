//! Coders that write nothing: one adds up costs, the other takes the likelier path.

use crate::frozen::coder::{BitCoder, Probability};

/// Adds up the information in the decisions that it is given.
pub(crate) struct Meter {
    bits: f64,
    /// The probability of the decisions that are not in `bits` yet. Multiplying is much quicker
    /// than taking a logarithm for each.
    pending: f64,
}

impl Meter {
    pub fn new() -> Self {
        Self { bits: 0.0, pending: 1.0 }
    }

    pub fn bits(&self) -> f64 {
        self.bits - self.pending.log2()
    }
}

impl BitCoder for Meter {
    const KNOWS_INPUT: bool = true;

    #[inline(always)]
    fn code(&mut self, one: Probability, bit: bool) -> bool {
        let one = f64::from(one.units()) / 65536.0;
        self.pending *= std::hint::select_unpredictable(bit, one, 1.0 - one);
        if self.pending < 1e-250 {
            *self = Self { bits: self.bits(), pending: 1.0 };
        }
        bit
    }
}

/// Decodes the likelier side of every decision.
pub(super) struct Greedy;

impl BitCoder for Greedy {
    const KNOWS_INPUT: bool = false;

    #[inline(always)]
    fn code(&mut self, one: Probability, _: bool) -> bool {
        one > Probability::EVEN
    }
}
