//! Corrects the probability of a decision by how that decision has gone before in this picture.
//!
//! The network's curves are smooth, and some pictures are not. One that was compressed twice has
//! gaps in its histograms: at some frequency, a 3 may never occur. So each decision counts how
//! often it went either way, and how often it was expected to. Their ratios scale the two chances.

use super::coder::Coder;
use crate::frozen::photo::context::Position;
use crate::frozen::photo::vector::{Vector, at_least};

/// Later decisions share the last one's counts.
const DECISIONS: usize = 128;
/// Four planes of 64 frequencies.
const POSITIONS: usize = 256;
/// What every count starts at, and what it fades to.
const START: f32 = 6.0;
const FLOOR: f32 = 2.0;
/// The share of a count that fades each time.
const FADING: f32 = 0.001;

/// For each decision and position: how often true and false came, and how often each was expected.
pub struct Refiner(Vec<Vector<4>>);

impl Refiner {
    pub fn new() -> Self {
        Self(vec![Vector([START; 4]); DECISIONS * POSITIONS])
    }

    /// Codes `bit` as decision number `decision` at `at`. `chances` are those of true and false, in
    /// any unit. Rounding may have made them negative.
    #[inline(always)]
    pub fn code(
        &mut self,
        coder: &mut Coder,
        at: Position,
        decision: usize,
        chances: [f32; 2],
        bit: bool,
    ) -> bool {
        let [yes, no] = chances.map(|chance| at_least(chance, 1e-12));
        let counts = &mut self.0[decision.min(DECISIONS - 1) * POSITIONS + at.plane * 64 + at.rank];
        let [trues, falses, expected_trues, expected_falses] = counts.0;
        let (more_yes, more_no) = (yes * (trues * expected_falses), no * (falses * expected_trues));
        let bit = coder.code(more_yes / (more_yes + more_no), bit);
        let (seen, expected) = (f32::from(bit), yes / (yes + no));
        let news = Vector([seen, 1.0 - seen, expected, 1.0 - expected]);
        *counts = *counts * (1.0 - FADING) + (news + FLOOR * FADING);
        bit
    }
}
