//! The samples along a block's borders, which are the best hint at the signs of its coefficients.
//!
//! A picture seldom jumps where two blocks meet. The DCT is separable, so this can be said of each
//! horizontal frequency on its own: its strength in the top row of a block is near its strength in
//! the bottom row of the block above. That strength is a weighted sum of one column of
//! coefficients. So whatever gap the coefficients coded so far leave, the rest of the column is
//! likely to close. The same holds for rows of coefficients and the block to the left.

use crate::frozen::photo::vector::Vector;

/// Each cosine of the DCT at samples 0, 1, 6 and 7, scaled so that the first is 1.
const COSINES: [Vector<4>; 8] = [
    Vector([1.0, 1.0, 1.0, 1.0]),
    Vector([1.387, 1.1759, -1.1759, -1.387]),
    Vector([1.3066, 0.5412, 0.5412, 1.3066]),
    Vector([1.1759, -0.2759, 0.2759, -1.1759]),
    Vector([1.0, -1.0, -1.0, 1.0]),
    Vector([0.7857, -1.387, 1.387, -0.7857]),
    Vector([0.5412, -1.3066, -1.3066, 0.5412]),
    Vector([0.2759, -0.7857, 0.7857, -0.2759]),
];

/// The last line of a block, by the frequencies along it.
#[derive(Clone, Copy)]
pub struct Edge {
    level: Vector<8>,
    /// The rise from the line before.
    slope: Vector<8>,
}

impl Edge {
    pub const ZERO: Self = Self { level: Vector::ZERO, slope: Vector::ZERO };

    /// The mean that the samples would have half a line further on.
    #[inline(always)]
    pub fn mean_beyond(&self) -> f32 {
        self.level[0] + 0.5 * self.slope[0]
    }
}

/// Where the block being coded meets the one above, or the one to the left.
pub struct Border {
    beyond: Edge,
    /// For each frequency along the border, lines 0, 1, 6 and 7 of the block as far as it is known.
    lines: [Vector<4>; 8],
    /// The neighbour's edge less line 0, with a 0 on either side.
    gaps: [f32; 10],
    /// The sum of the gaps' magnitudes.
    pub total_gap: f32,
}

impl Border {
    /// The border of a block that is flat at `dc`, the dequantised guess at its DC. At the edge of
    /// the picture, the block is taken to meet a flat one.
    #[inline(always)]
    pub fn new(beyond: Option<&Edge>, dc: f32) -> Self {
        let mut border = Self {
            beyond: *beyond.unwrap_or(&Edge::ZERO),
            lines: [Vector::ZERO; 8],
            gaps: [0.0; 10],
            total_gap: 0.0,
        };
        border.lines[0] = COSINES[0] * dc;
        let mut gaps = border.beyond.level;
        gaps[0] = if beyond.is_some() { gaps[0] - dc } else { 0.0 };
        border.gaps[1..9].copy_from_slice(&gaps.0);
        border.total_gap = gaps.abs().sum();
        border
    }

    #[inline(always)]
    pub fn gap(&self, along: usize) -> f32 {
        self.gaps[along + 1]
    }

    /// The slopes on both sides of the border, and the gaps at the frequencies on either side.
    /// The last tell of features that cross the border at a slant.
    #[inline(always)]
    pub fn hints(&self, along: usize) -> Vector<4> {
        let inner_slope = self.lines[along][1] - self.lines[along][0];
        Vector([self.beyond.slope[along], inner_slope, self.gaps[along], self.gaps[along + 2]])
    }

    /// Takes in a dequantised coefficient with these frequencies along and across the border.
    #[inline(always)]
    pub fn add(&mut self, along: usize, across: usize, value: f32) {
        let (change, before) = (COSINES[across] * value, self.gap(along));
        self.lines[along] += change;
        self.gaps[along + 1] = before - change[0];
        self.total_gap += (before - change[0]).abs() - before.abs();
    }

    /// The opposite edge of the finished block.
    #[inline(always)]
    pub fn far_edge(&self) -> Edge {
        let level = Vector::from_fn(|along| self.lines[along][3]);
        Edge { level, slope: level - Vector::from_fn(|along| self.lines[along][2]) }
    }
}
