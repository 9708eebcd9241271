//! Floats that are alike only in scale, such as the weights of a neural network.
//!
//! One symbol codes the exponent, against the usual one. Another codes the sign and the top three
//! bits of the mantissa. The rest is noise, and is not modelled.

use bytemuck::Zeroable;

use super::layout::{Layout, MOST_COLUMNS};
use crate::light::symbols::{Coder, Logits, Vector, code_with};

/// The symbols for an exponent of 0, and for one that follows plainly. Those between count from
/// `BELOW` under the usual one.
const ZERO: usize = 0;
const ESCAPE: usize = 15;
const BELOW: i32 = 9;

/// The rates of the tables in [`WeightModel`], in their order.
const EXPONENT_RATES: [i16; 4] = [42, 88, 93, 20];
const TOP_RATES: [i16; 3] = [10, 88, 10];

/// The means move by 2^-this of each difference.
const USUAL_SHIFT: u32 = 5;
const LATELY_SHIFT: u32 = 2;
const COLUMN_SHIFT: u32 = 4;

/// A *level* is the logarithm of a magnitude, as its bits give it: the exponent in 1/256.
#[derive(Zeroable)]
pub struct WeightModel {
    /// The mean level of many numbers, and of the last few.
    usual: i32,
    lately: i32,
    /// How far each column's levels lie above the usual one.
    columns: [i16; MOST_COLUMNS],
    column: usize,
    exponent_by_column: [Logits; 128],
    exponent_by_lately: [Logits; 128],
    exponent_by_neighbours: [Logits; 256],
    exponent_by_above: [Logits; 256],
    top_by_exponent: [[Logits; 16]; 16],
    top_by_neighbours: [[Logits; 16]; 64],
    top_by_above: [[Logits; 16]; 32],
}

impl WeightModel {
    /// Codes the number that ends `bytes`, and returns it.
    #[inline(always)]
    pub fn code<V: Vector>(
        &mut self,
        path: V,
        coder: &mut impl Coder,
        bytes: &[u8],
        layout: Layout,
    ) -> u64 {
        let (width, exponent_bits) =
            (layout.number.width(), layout.number.exponent_bits().unwrap_or(8));
        let word = |back: usize| layout.last(&bytes[..bytes.len().saturating_sub(back)]);
        let level = |word: u64| (word << 1 >> (56 - exponent_bits)) as i32;
        let row = if layout.row == 0 { 3 * width } else { layout.row };
        let (wanted, last, above) = (word(0), word(width), word(row));
        let kin = word(layout.channels.max(2) * width);
        self.column = if (self.column + 1) * width >= row { 0 } else { self.column + 1 };
        let column = &mut self.columns[self.column % MOST_COLUMNS];

        // Code the exponent.
        let expected = self.usual + i32::from(*column);
        let lowest = (expected >> 8) - BELOW;
        let near = |word: u64| ((level(word) >> 8) - lowest).clamp(0, 15) as usize;
        let fine =
            |level: i32| ((level - lowest * 256 - (BELOW - 4) * 256) >> 4).clamp(0, 127) as usize;
        let symbol = match level(wanted) >> 8 {
            0 => ZERO,
            exponent if (1..15).contains(&(exponent - lowest)) => (exponent - lowest) as usize,
            _ => ESCAPE,
        };
        let contexts = [
            &mut self.exponent_by_column
                [((expected >> 5 & 7) + (i32::from(*column >> 7) + 8).clamp(0, 15) * 8) as usize],
            &mut self.exponent_by_lately[fine(self.lately + i32::from(*column))],
            &mut self.exponent_by_neighbours[near(last) * 16 + near(kin)],
            &mut self.exponent_by_above[near(above) * 16 + near(word(2 * row))],
        ];
        let symbol = code_with(path, coder, contexts, EXPONENT_RATES, symbol);
        let exponent = match symbol {
            ZERO => 0,
            ESCAPE => coder.bits((level(wanted) >> 8) as u64, exponent_bits),
            _ => (lowest + symbol as i32) as u64 & ((1 << exponent_bits) - 1),
        };

        // Code the sign and the mantissa.
        let signed = |word: u64| {
            (word >> 63) as usize * 4 + (near(word) as i32 - BELOW + 2).clamp(0, 3) as usize
        };
        let contexts = [
            &mut self.top_by_exponent[fine(expected) % 16][symbol],
            &mut self.top_by_neighbours[signed(last) * 8 + signed(kin)][symbol],
            &mut self.top_by_above[signed(above) * 4 + signed(word(2 * row)) / 2][symbol],
        ];
        let (top_at, spare) = (60 - exponent_bits, 64 - layout.bits());
        let top = (wanted >> 63 << 3 | wanted >> top_at & 7) as usize;
        let top = code_with(path, coder, contexts, TOP_RATES, top) as u64;
        // A true zero has no noise.
        let is_bare = symbol == ZERO && coder.flag(u16::MAX - 255, wanted << (64 - top_at) == 0);
        let rest = if is_bare { 0 } else { coder.bits(wanted >> spare, top_at - spare) };
        let coded = top >> 3 << 63 | (exponent << 3 | top & 7) << top_at | rest << spare;

        // Learn. Values near 0 say little about the scale, and would drag the means down.
        if symbol != ZERO {
            let own = level(coded).max(expected - BELOW * 256) - i32::from(*column);
            if layout.row != 0 {
                *column = column
                    .saturating_add(((own - self.usual).clamp(-1024, 1024) >> COLUMN_SHIFT) as i16)
                    .clamp(-4096, 4096);
            }
            self.usual += (own - self.usual + (1 << USUAL_SHIFT >> 1)) >> USUAL_SHIFT;
            self.lately += (own - self.lately) >> LATELY_SHIFT;
        }
        coded
    }
}
