//! An earlier plane as a guide to a later one: colour tends to change where brightness does.
//!
//! Colour is often sampled half as finely. Then the guide's blocks are shrunk to match, by a linear
//! map on their coefficients that equals undoing the DCT, averaging pairs and doing it again.

use crate::frozen::photo::picture::Plane;
use crate::frozen::photo::vector::Vector;

/// Row `u` is what frequency `u` of the first of two blocks adds to each frequency of the shrunk
/// block. The second block adds the same, negated where the two frequencies have an odd sum.
#[rustfmt::skip]
const FIRST_HALF: [[f32; 8]; 8] = [
    [ 0.5000,  0.4531,  0.0000, -0.1591,  0.0000,  0.1063,  0.0000, -0.0901],
    [ 0.0000,  0.2039,  0.4904,  0.3879,  0.0000, -0.1728,  0.0000,  0.1362],
    [ 0.0000, -0.0345,  0.0000,  0.2371,  0.4619,  0.3549,  0.0000, -0.1734],
    [ 0.0000,  0.0095,  0.0000, -0.0406,  0.0000,  0.2039,  0.4157,  0.3599],
    [ 0.0000,  0.0000,  0.0000,  0.0000,  0.0000,  0.0000,  0.0000,  0.0000],
    [ 0.0000, -0.0064,  0.0000,  0.0271,  0.0000, -0.1362, -0.2778, -0.2405],
    [ 0.0000,  0.0143,  0.0000, -0.0982, -0.1913, -0.1470,  0.0000,  0.0718],
    [ 0.0000, -0.0406, -0.0975, -0.0772,  0.0000,  0.0344,  0.0000, -0.0271],
];

/// What each of `count` blocks in a line, one or two, adds to the shrunk block.
fn shrinking(count: usize) -> [[Vector<8>; 8]; 2] {
    let entry = |block: usize, from: usize, to: usize| match count {
        1 => f32::from(from == to),
        _ if block == 1 && (from + to) % 2 == 1 => -FIRST_HALF[from][to],
        _ => FIRST_HALF[from][to],
    };
    [0, 1].map(|block| std::array::from_fn(|from| Vector::from_fn(|to| entry(block, from, to))))
}

pub struct Guide<'a> {
    plane: &'a Plane,
    /// Its blocks across and down for each of the guided plane.
    counts: [usize; 2],
    across: [[Vector<8>; 8]; 2],
    down: [[Vector<8>; 8]; 2],
    steps: Vector<64>,
}

impl<'a> Guide<'a> {
    /// `None` unless `plane` is as fine as `guided`, or twice as fine, each way.
    pub fn new(plane: &'a Plane, guided: &Plane) -> Option<Self> {
        let count =
            |axis: usize| (1..=2).find(|n| n * guided.sampling[axis] == plane.sampling[axis]);
        let counts = [count(0)?, count(1)?];
        let steps = Vector(plane.steps.map(f32::from));
        Some(Self {
            plane,
            counts,
            across: shrinking(counts[0]),
            down: shrinking(counts[1]),
            steps,
        })
    }

    #[inline(always)]
    fn dequantised(&self, x: usize, y: usize) -> Vector<64> {
        Vector::of(&self.plane.blocks[y * self.plane.width + x]) * self.steps
    }

    /// The dequantised coefficients of what lies under the guided plane's block at `x` and `y`.
    #[inline(always)]
    pub fn under(&self, x: usize, y: usize) -> Vector<64> {
        let [wide, high] = self.counts;
        if self.counts == [1, 1] {
            return self.dequantised(x, y);
        }
        let mut shrunk = [Vector::<8>::ZERO; 8];
        for row in 0..high {
            let mut narrowed = [Vector::<8>::ZERO; 8];
            for column in 0..wide {
                let block = self.dequantised(x * wide + column, y * high + row);
                for u in 0..8 {
                    for v in 0..8 {
                        narrowed[v] += self.across[column][u] * block[8 * v + u];
                    }
                }
            }
            for (from, shares) in narrowed.iter().zip(&self.down[row]) {
                for (to, &share) in shrunk.iter_mut().zip(&shares.0) {
                    *to += *from * share;
                }
            }
        }
        Vector::from_fn(|place| shrunk[place / 8][place % 8])
    }
}
