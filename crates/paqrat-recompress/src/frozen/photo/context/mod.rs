//! What the model knows when it comes to a coefficient.
//!
//! Planes are coded one after another, their blocks row by row, and a block's coefficients in
//! zigzag order, whichever order the file has. So a progressive picture costs the same as a
//! sequential one.

mod borders;
mod features;
mod fit;
mod guide;
mod surroundings;

use features::Progress;
pub use features::{Features, INPUTS, PREDICTIONS};
use surroundings::Surroundings;

use super::kernel::{Kernel, Simd};
use super::picture::{Block, Plane, place};
use super::vector::{Vector, rough_log2};

/// Which coefficient comes next.
#[derive(Clone, Copy)]
pub struct Position {
    /// Below 4.
    pub plane: usize,
    /// In zigzag order.
    pub rank: usize,
}

/// What a block has at a position.
#[derive(Clone, Copy)]
pub struct Symbol {
    /// Whether it has only zeros from here on. As in JPEG, that is asked only after the DC and
    /// after a value that is not zero.
    pub ends: Option<bool>,
    /// Zero if the block ends.
    pub value: i16,
}

/// How many contexts [`Visitor::repeat`] can be given.
pub const CALM_CONTEXTS: usize = 4 * 16 * 8;

/// Takes the symbols of a picture in order: the model, or training. Each method is told what the
/// planes hold and returns what they are to hold, so that a decoder can fill blank ones.
pub trait Visitor {
    /// Among flat blocks that are all alike, whether this is another. That spares the network the
    /// skies and backgrounds that would take much of its time and few of the bits.
    fn repeat(&mut self, context: usize, repeats: bool) -> bool;

    fn symbol(&mut self, simd: Simd, at: Position, features: &Features, symbol: Symbol) -> Symbol;

    /// Whether there is no use in going on.
    fn has_failed(&self) -> bool;
}

/// Shows all of `planes` to `visitor`.
pub struct Walk<'a, V> {
    pub planes: &'a mut [Plane],
    pub visitor: &'a mut V,
}

impl<V: Visitor> Kernel for Walk<'_, V> {
    type Output = ();

    #[inline(always)]
    fn run(self, simd: Simd) {
        for index in 0..self.planes.len() {
            let (earlier, later) = self.planes.split_at_mut(index);
            let plane = &mut later[0];
            let mut around = Surroundings::new(plane, earlier);
            for y in 0..plane.blocks.len() / plane.width {
                for x in 0..plane.width {
                    if self.visitor.has_failed() {
                        return;
                    }
                    around.move_to(plane, x, y);
                    let block = &mut plane.blocks[y * plane.width + x];
                    block[0] = block[0].wrapping_sub(around.base);
                    visit_block(simd, self.visitor, &mut around, index, block);
                    block[0] = block[0].wrapping_add(around.base);
                }
            }
        }
    }
}

#[inline(always)]
fn visit_block(
    simd: Simd,
    visitor: &mut impl Visitor,
    around: &mut Surroundings,
    plane: usize,
    block: &mut Block,
) {
    let mut progress = Progress::new(around);
    let is_calm = around.near.sum() == 0.0;
    if is_calm && visitor.repeat(calm_context(around, plane), *block == [0; 64]) {
        block[0] = 0;
    } else {
        let mut features = Features { inputs: Vector::ZERO, predictions: Vector::ZERO };
        // How many coefficients to come are not zero. The DC always counts.
        let mut left = 1 + block[1..].iter().map(|&it| i16::from(it != 0)).sum::<i16>();
        let mut may_end = false;
        for rank in 0..64 {
            progress.describe(around, rank, &mut features);
            let symbol = Symbol { ends: may_end.then_some(left == 0), value: block[place(rank)] };
            let symbol = visitor.symbol(simd, Position { plane, rank }, &features, symbol);
            if symbol.ends == Some(true) {
                break;
            }
            block[place(rank)] = symbol.value;
            progress.add(around, rank, &features, symbol.value.into());
            may_end = symbol.value != 0 || rank == 0;
            left -= i16::from(may_end);
        }
    }
    around.keep(progress.summary(around));
}

/// How calm it is further away, and how much the guide changes here, both as logarithms.
#[inline(always)]
fn calm_context(around: &Surroundings, plane: usize) -> usize {
    let wide = rough_log2(around.wide.sum() * 1024.0 + 1.0) as usize;
    let guide = rough_log2(around.under[0].changes.abs().sum() * 4.0 + 1.0) as usize;
    (plane * 16 + wide.min(15)) * 8 + guide.min(7)
}
