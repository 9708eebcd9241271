//! Numbers that are close to their neighbours: grids, series, pixels and samples.
//!
//! Each channel predicts by whichever of eight formulas has lately done best. The error is coded
//! as its number of bits, then its sign and top three bits. The rest is noise, and is not modelled.

use bytemuck::Zeroable;

use super::layout::{Layout, MOST_CHANNELS};
use crate::light::symbols::{Coder, Logits, Vector, code_with};

const FORMULAS: usize = 8;

/// The symbols for no error, and for a number of bits that follows plainly. Those between count
/// from `BELOW` under the usual number.
const EXACT: usize = 0;
const ESCAPE: usize = 15;
const BELOW: i32 = 9;

/// The rates of the tables in [`SmoothModel`], in their order.
const SIZE_RATES: [i16; 3] = [100, 70, 58];
const TOP_RATES: [i16; 2] = [30, 22];

/// A channel's means move by 2^-this of each difference.
const SCORE_SHIFT: u32 = 4;
const USUAL_SHIFT: u32 = 2;

#[derive(Clone, Copy, Zeroable)]
struct Channel {
    /// The mean number of bits in each formula's error, in 1/256.
    scores: [i32; FORMULAS],
    /// The same for the errors that were coded and were not 0.
    usual: i32,
    /// The last two numbers of bits, and whether the last error was negative.
    sizes: [i32; 2],
    was_negative: bool,
}

/// What is learnt about errors, named by context.
#[derive(Zeroable)]
pub struct SmoothModel {
    channels: [Channel; MOST_CHANNELS],
    size_by_usual: [Logits; 512],
    size_by_sizes: [Logits; 256],
    size_by_slope: [[Logits; 16]; MOST_CHANNELS],
    top_by_size: [[Logits; 16]; 5],
    top_by_sign: [Logits; 2 * FORMULAS],
}

/// The bits in the magnitude of `value`.
#[inline(always)]
fn size(value: i64) -> i32 {
    (u64::BITS - value.unsigned_abs().leading_zeros()) as i32
}

impl SmoothModel {
    /// Codes the number that ends `bytes`, which is of `channel`, and returns it.
    #[inline(always)]
    pub fn code<V: Vector>(
        &mut self,
        path: V,
        coder: &mut impl Coder,
        bytes: &[u8],
        layout: Layout,
        channel: usize,
    ) -> u64 {
        // Predict. All values are differences from the neighbour to the west.
        let (spare, width) = (64 - layout.bits(), layout.number.width());
        let (record, row) = (layout.channels * width, layout.row);
        let word = |back: usize| {
            layout.integer_of(layout.last(&bytes[..bytes.len().saturating_sub(back)]))
        };
        let west = word(record);
        let at = |back: usize| word(back).wrapping_sub(west) as i64 >> spare;
        let (west2, west3) = (at(2 * record), at(3 * record));
        let other_channel = at(width).wrapping_sub(at(width + record));
        let curve = west3.wrapping_sub(west2.wrapping_mul(3));
        let [plane, blend, bent_plane] = if row == 0 {
            [
                west2 / 2,
                (west2 / 2).wrapping_add(west3 / 4),
                west2
                    .wrapping_mul(-6)
                    .wrapping_add(west3.wrapping_mul(4))
                    .wrapping_sub(at(4 * record)),
            ]
        } else {
            let (north, north_west) = (at(row), at(row + record));
            let plane = north.wrapping_sub(north_west);
            let bend = at(row + 2 * record).wrapping_sub(north_west).wrapping_sub(west2);
            [plane, north / 2 + at(row - record) / 8 - north_west / 8, plane.wrapping_add(bend)]
        };
        let zero = west.wrapping_neg() as i64 >> spare;
        let guesses =
            [0, zero, west2.wrapping_neg(), curve, other_channel, plane, blend, bent_plane];
        let state = &mut self.channels[channel % MOST_CHANNELS];
        let best = (0..FORMULAS).map(|formula| state.scores[formula] << 3 | formula as i32).min();
        let best = best.unwrap_or(0) as usize % FORMULAS;

        // Code the size of the error.
        let error_of = |value: i64, guess: i64| value.wrapping_sub(guess) << spare >> spare;
        let error = error_of(at(0), guesses[best]);
        let lowest = ((state.usual >> 8) - BELOW).max(0);
        let symbol_of = |size: i32| match size - lowest {
            _ if size == 0 => EXACT,
            symbol @ 1..15 => symbol as usize,
            _ => ESCAPE,
        };
        let slope = size(error_of(plane, guesses[best]));
        let contexts = [
            &mut self.size_by_usual[(state.usual >> 5) as usize % 512],
            &mut self.size_by_sizes[symbol_of(state.sizes[0]) * 16 + symbol_of(state.sizes[1])],
            &mut self.size_by_slope[channel % MOST_CHANNELS][symbol_of(slope)],
        ];
        let symbol = code_with(path, coder, contexts, SIZE_RATES, symbol_of(size(error)));
        let bits = match symbol {
            EXACT => 0,
            ESCAPE => coder.bits(size(error).wrapping_sub(1) as u64, 6) as i32 + 1,
            _ => (lowest + symbol as i32).min(64),
        };

        // Code the error.
        let mut coded = 0;
        if bits > 0 {
            let (shown, plain) = ((bits as u32 - 1).min(3), (bits as u32).saturating_sub(4));
            let (magnitude, mask) = (error.unsigned_abs(), (1 << shown) - 1);
            let contexts = [
                &mut self.top_by_size[(bits as usize - 1).min(4)][symbol],
                &mut self.top_by_sign[best * 2 + usize::from(state.was_negative)],
            ];
            let top = usize::from(error < 0) << 3 | (magnitude >> plain & mask) as usize;
            let top = code_with(path, coder, contexts, TOP_RATES, top);
            let magnitude =
                (mask + 1 + (top as u64 & mask)) << plain | coder.bits(magnitude, plain);
            state.was_negative = top >= 8;
            coded = if state.was_negative { magnitude.wrapping_neg() } else { magnitude } as i64;
            state.usual += (bits * 256 + 128 - state.usual) >> USUAL_SHIFT;
        }

        // Learn.
        let value = guesses[best].wrapping_add(coded);
        for (score, guess) in state.scores.iter_mut().zip(guesses) {
            *score += (size(error_of(value, guess)) * 256 - *score) >> SCORE_SHIFT;
        }
        state.sizes = [bits, state.sizes[0]];
        // What lies before an array may have low bits where its numbers have none. The difference
        // from such a neighbour was rounded down, so the sum is rounded up.
        let low_bits = (1 << spare) - 1;
        let sum = west.wrapping_add((value << spare) as u64);
        layout.word_of(sum.wrapping_add(low_bits) & !low_bits)
    }
}
