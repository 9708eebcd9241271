//! What a context has seen, in one byte: counts of zeros and ones, and which came last.
//!
//! A bit discounts the count of its opposite, so that recent bits weigh more. States are numbered
//! in the order in which they can first be reached, so a higher number has seen more.

use bytemuck::{Pod, Zeroable};

/// The highest count of one bit, for each count of the rarer one.
const COUNT_LIMITS: [u8; 7] = [40, 26, 16, 10, 8, 7, 6];

/// What remains of a count when the opposite bit comes.
const fn discount(count: u8) -> u8 {
    match count {
        0..=3 => count,
        4..=5 => count - 1,
        6..=8 => 5,
        9..=14 => 6,
        15..=25 => 7,
        _ => 8,
    }
}

#[derive(Clone, Copy)]
struct State {
    counts: [u8; 2],
    last: usize,
}

impl State {
    const fn after(self, bit: usize) -> Self {
        let (mut same, mut opposite) = (self.counts[bit] + 1, discount(self.counts[1 - bit]));
        if !Self::fits(same, opposite) {
            // At the edge, give up an opposite bit and keep about the same ratio.
            if opposite > 1 || (opposite == 1 && same <= opposite) {
                opposite -= 1;
                same =
                    ((same as u32 * (2 * opposite as u32 + 1)) / (2 * opposite as u32 + 2)) as u8;
            }
            while !Self::fits(same, opposite) {
                same -= 1;
            }
        }
        Self { counts: if bit == 0 { [same, opposite] } else { [opposite, same] }, last: bit }
    }

    const fn fits(a: u8, b: u8) -> bool {
        let (rarer, commoner) = if a < b { (a as usize, b) } else { (b as usize, a) };
        rarer < COUNT_LIMITS.len() && commoner <= COUNT_LIMITS[rarer]
    }

    const fn equals(self, other: Self) -> bool {
        self.counts[0] == other.counts[0]
            && self.counts[1] == other.counts[1]
            && self.last == other.last
    }
}

struct Machine {
    states: [State; 256],
    next: [[u8; 256]; 2],
}

/// Every state that can be reached from the empty one, breadth first.
static MACHINE: Machine = {
    let mut states = [State { counts: [0, 0], last: 0 }; 256];
    let mut next = [[0; 256]; 2];
    let (mut edge, mut len) = (0, 1);
    while edge < 2 * len {
        let (from, bit) = (edge / 2, edge % 2);
        let target = states[from].after(bit);
        let mut to = 0;
        while to < len && !states[to].equals(target) {
            to += 1;
        }
        if to == len {
            states[to] = target;
            len += 1;
        }
        next[bit][from] = to as u8;
        edge += 1;
    }
    Machine { states, next }
};

/// The bits seen in one context. Zero is the empty history.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Pod, Zeroable)]
#[repr(transparent)]
pub struct BitHistory(u8);

impl BitHistory {
    pub const EMPTY: Self = Self(0);

    pub fn all() -> impl Iterator<Item = Self> {
        (0..=u8::MAX).map(Self)
    }

    #[inline(always)]
    pub fn after(self, bit: bool) -> Self {
        Self(MACHINE.next[usize::from(bit)][self.index()])
    }

    /// The state's number, below 256.
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0.into()
    }

    /// Whether there have been bits, and all of them the same.
    pub fn is_deterministic(self) -> bool {
        let [zeros, ones] = MACHINE.states[self.index()].counts;
        (zeros == 0) != (ones == 0)
    }

    /// A first guess at P(next bit = 1), until a counter has learnt better.
    pub fn guess(self) -> f32 {
        let [zeros, ones] = MACHINE.states[self.index()].counts.map(f32::from);
        let unseen = if zeros == 0.0 || ones == 0.0 { 0.15 } else { 0.5 };
        (ones + unseen) / (zeros + ones + 2.0 * unseen)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(bits: &str) -> BitHistory {
        bits.bytes().fold(BitHistory::EMPTY, |history, bit| history.after(bit == b'1'))
    }

    #[test]
    fn zeros_and_ones_are_treated_alike() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut history, mut mirror) = (BitHistory::EMPTY, BitHistory::EMPTY);
        for step in 0..100_000 {
            let bit = rng.u32(..100) < step / 1000;
            (history, mirror) = (history.after(bit), mirror.after(!bit));
            assert_ne!(history, BitHistory::EMPTY);
            assert!((history.guess() + mirror.guess() - 1.0).abs() < 1e-6);
        }
    }

    #[test]
    fn recent_bits_weigh_more_and_longer_histories_rank_higher() {
        assert!(after("0000000011111111").guess() > 0.6);
        assert_ne!(after("01"), after("10"));
        assert!(after("000") > after("11"));
    }
}
