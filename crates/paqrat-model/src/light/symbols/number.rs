//! Lengths, counts and distances: the number of bits, then the top bits, then the rest as they are.

use bytemuck::Zeroable;

use super::{Coder, Logits, Vector, code_with};

const RATE: i16 = 100;

/// Learns how the numbers of one sort are distributed.
#[derive(Clone, Default, Zeroable)]
pub struct NumberModel {
    /// Bit counts, 15 to a vector. The last symbol leads on to the next.
    counts: [Logits; 3],
    /// The three bits below the leading one, for each small bit count.
    tops: [Logits; 12],
}

impl NumberModel {
    #[inline(always)]
    pub fn code<V: Vector>(&mut self, path: V, coder: &mut impl Coder, number: u32) -> u32 {
        let wanted = (u32::BITS - number.leading_zeros()) as usize;
        let mut count = 0;
        for logits in &mut self.counts {
            let symbol = wanted.saturating_sub(count).min(15);
            let symbol = code_with(path, coder, [logits], [RATE], symbol);
            count += symbol;
            if symbol < 15 {
                break;
            }
        }
        let Some(below) = (count as u32).min(u32::BITS).checked_sub(1) else { return 0 };
        let (mut top, mut plain) = (1, below);
        if let Some(logits) = self.tops.get_mut((below as usize).wrapping_sub(1)) {
            plain = below.saturating_sub(3);
            let mask = (1 << (below - plain)) - 1;
            let symbol =
                code_with(path, coder, [logits], [RATE], (number >> plain & mask) as usize);
            top = mask + 1 + (symbol as u32 & mask);
        }
        top << plain | coder.bits(number.into(), plain) as u32
    }
}
