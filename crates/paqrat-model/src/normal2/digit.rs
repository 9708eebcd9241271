//! A digit is one choice among 16, coded as four decisions down a binary tree.
//!
//! The tree's 15 nodes are lanes 1 to 15 of a vector: the root is 1, and node `n` leads to `2n`
//! on a 0 and to `2n + 1` on a 1. So one vector operation predicts, or trains, all of a digit.

use super::shorts::{Choice, LANES, NO_CHOICE, Row, Shorts, choice};
use crate::frozen::coder::{BitCoder, Probability};

/// Logits are natural, in units of 1/2048. So an `i16` holds those from -16 to 16.
pub const NAT: i32 = 2048;

/// In place of a digit, where there is no prediction.
pub const NO_DIGIT: usize = 16;

/// P(1) in units of 1/65536, for the top 12 bits of a logit.
static SQUASH: [u16; 4096] = {
    // e^(1/256): the ratio of odds across half a step.
    const HALF_STEP: f64 = 1.003_913_889_338_347_5;
    let (mut table, mut odds, mut step) = ([0; 4096], HALF_STEP, 0);
    while step < 2048 {
        let rarer = (65536.0 / (1.0 + odds) + 0.5) as u16;
        table[4095 - step] = if rarer == 0 { 1 } else { rarer };
        table[step] = table[4095 - step].wrapping_neg();
        (odds, step) = (odds * HALF_STEP * HALF_STEP, step + 1);
    }
    table
};

/// P(1) in units of 1/65536, and never 0.
#[inline(always)]
pub fn squash(logit: i16) -> u16 {
    SQUASH[usize::from(logit as u16 >> 4)]
}

/// The four nodes on the way to each digit. Other lanes, and all of [`NO_DIGIT`]'s, hold nothing.
#[repr(align(32))]
struct Paths {
    /// 1 where the way takes a 1, and -1 where it takes a 0.
    signs: [Row; 32],
    depths: [[Choice; LANES]; 16],
}

static PATHS: Paths = {
    let (mut paths, mut at) = (Paths { signs: [[0; _]; _], depths: [[NO_CHOICE; _]; _] }, 0);
    while at < 16 * 4 {
        let (digit, depth) = (at / 4, at % 4);
        let node = (16 + digit) >> (4 - depth);
        paths.signs[digit][node] = (digit >> (3 - depth) & 1) as i16 * 2 - 1;
        paths.depths[digit][node] = choice(depth as u8);
        at += 1;
    }
    paths
};

/// For the nodes on the way to `digit`, 1 where it takes a 1 and -1 where it takes a 0. 0
/// elsewhere.
#[inline(always)]
pub fn signs<S: Shorts>(digit: usize) -> S {
    S::load(&PATHS.signs[digit % 32])
}

/// Codes `digit` with a logit for each node. Returns it, and the error of each node on its path:
/// the bit less its probability, as a fraction of 2^15.
#[inline(always)]
pub fn code<S: Shorts, C: BitCoder>(coder: &mut C, logits: S, digit: usize) -> (usize, S) {
    let (logits, mut ones, mut node) = (logits.row(), [0; 4], 1);
    for (depth, half) in ones.iter_mut().enumerate() {
        let one = squash(logits[node]);
        let bit = coder.code(Probability::nonzero(one), digit >> (3 - depth) & 1 == 1);
        *half = (one >> 1) as i16;
        node = node * 2 + usize::from(bit);
    }
    let digit = node - 16;
    let bits = signs::<S>(digit).at_least(S::splat(0));
    (digit, S::splat(i16::MAX).signed(bits).minus(S::spread(ones, &PATHS.depths[digit])))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn squash_follows_the_logistic_curve_and_is_never_certain() {
        for logit in i16::MIN..=i16::MAX {
            let exact = 65536.0 / (1.0 + (-f64::from(logit) / f64::from(NAT)).exp());
            let rarer = exact.min(65536.0 - exact);
            assert!((f64::from(squash(logit)) - exact).abs() <= 1.0 + rarer / 250.0, "{logit}");
            assert_ne!(squash(logit), 0);
        }
    }
}
