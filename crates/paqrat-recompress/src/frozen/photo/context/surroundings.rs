//! What is known before a block is coded: the blocks above it and to its left, and the blocks of
//! earlier planes that lie under it. All coefficients here count in the plane's quantiser steps.

use super::borders::Edge;
use super::fit::Fit;
use super::guide::Guide;
use crate::frozen::photo::picture::Plane;
use crate::frozen::photo::vector::Vector;

/// What a finished block leaves for its neighbours.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
pub struct Summary {
    /// See [`Surroundings::wide`].
    pub wide: Vector<64>,
    pub bottom: Edge,
    pub right: Edge,
    pub fit: Fit,
    /// The rank of its last coefficient that is not 0.
    pub last: f32,
}

/// What a guide has under the block.
#[derive(Clone, Copy)]
pub struct Under {
    /// The DC is less what its neighbours would suggest.
    pub values: Vector<64>,
    /// The same less the mean of the blocks above and to the left.
    pub changes: Vector<64>,
}

#[repr(C, align(64))]
pub struct Surroundings<'a> {
    pub steps: Vector<64>,
    /// One over each step.
    pub scales: Vector<64>,
    // Each neighbour's DC is less `base`. At the picture's edges, one stands in for another.
    pub above: Vector<64>,
    pub left: Vector<64>,
    pub above_left: Vector<64>,
    pub above_right: Vector<64>,
    /// The mean magnitude of each coefficient in six blocks nearby.
    pub near: Vector<64>,
    /// The same over all earlier blocks, with weights that fade over about five blocks.
    pub wide: Vector<64>,
    /// From the first plane, and from the one before this if that is another. Else zeros.
    pub under: [Under; 2],
    /// What the blocks nearby have found of the hints.
    pub fit: Fit,
    /// The guess at the DC, from which it is coded as a difference.
    pub base: i16,
    /// The last block of each column: this row's up to the block, and then the row above.
    summaries: Vec<Summary>,
    /// Each guide, and what it had under those blocks.
    guides: [Option<(Guide<'a>, Vec<Vector<64>>)>; 2],
    /// The DC that each guide had under the block above and to the left.
    corners: [f32; 2],
    x: usize,
    y: usize,
}

impl<'a> Surroundings<'a> {
    pub fn new(plane: &Plane, earlier: &'a [Plane]) -> Self {
        let steps = Vector(plane.steps.map(f32::from));
        let guides = [earlier.first(), earlier.iter().skip(1).next_back()];
        let summary = Summary {
            wide: Vector::ZERO,
            bottom: Edge::ZERO,
            right: Edge::ZERO,
            fit: Fit::ZERO,
            last: 0.0,
        };
        Self {
            steps,
            scales: steps.map(|step| 1.0 / step),
            above: Vector::ZERO,
            left: Vector::ZERO,
            above_left: Vector::ZERO,
            above_right: Vector::ZERO,
            near: Vector::ZERO,
            wide: Vector::ZERO,
            under: [Under { values: Vector::ZERO, changes: Vector::ZERO }; 2],
            fit: Fit::ZERO,
            base: 0,
            summaries: vec![summary; plane.width],
            guides: guides
                .map(|it| Some((Guide::new(it?, plane)?, vec![Vector::ZERO; plane.width]))),
            corners: [0.0; 2],
            x: 0,
            y: 0,
        }
    }

    pub fn is_guided(&self) -> bool {
        self.guides[0].is_some()
    }

    /// The summaries of the blocks above and to the left.
    #[inline(always)]
    pub fn beside(&self) -> [Option<&Summary>; 2] {
        let left = self.summaries[..self.x].last();
        [(self.y > 0).then_some(&self.summaries[self.x]), left]
    }

    /// Moves to the block at `x` and `y`, which must be the next in its plane.
    #[inline(always)]
    pub fn move_to(&mut self, plane: &Plane, x: usize, y: usize) {
        (self.x, self.y) = (x, y);
        let dc = match self.beside() {
            [Some(above), Some(left)] => {
                0.5 * (above.bottom.mean_beyond() + left.right.mean_beyond())
            }
            [Some(above), None] => above.bottom.mean_beyond(),
            [None, Some(left)] => left.right.mean_beyond(),
            [None, None] => 0.0,
        };
        self.base = (dc * self.scales[0] + 0.5f32.copysign(dc)) as i16;
        self.load_neighbours(plane);

        // Columns in `summaries`.
        let left = x.saturating_sub(1);
        let [above, right] = if y > 0 { [x, (x + 1).min(plane.width - 1)] } else { [left; 2] };
        let (a, l, r) = (&self.summaries[above], &self.summaries[left], &self.summaries[right]);
        self.wide = l.wide * 0.4 + a.wide * 0.25 + r.wide * 0.35;
        self.fit = Fit::FLOOR.plus(&a.fit, 0.3).plus(&l.fit, 0.3).plus(&r.fit, 0.15);

        for index in 0..2 {
            let Some((guide, row)) = &mut self.guides[index] else { continue };
            let (under, corner) = (&mut self.under[index], &mut self.corners[index]);
            let values = guide.under(x, y) * self.scales;
            *under = Under { values, changes: values - (row[above] + row[left]) * 0.5 };
            under.values[0] -= row[above][0] + if x > 0 { row[left][0] - *corner } else { 0.0 };
            (*corner, row[x]) = (row[above][0], values);
        }
    }

    #[inline(always)]
    fn load_neighbours(&mut self, plane: &Plane) {
        let at = |right: isize, up: usize| {
            let x = self.x.checked_add_signed(right).filter(|&x| x < plane.width)?;
            plane.blocks.get(self.y.checked_sub(up)? * plane.width + x)
        };
        let above = at(0, 1).or(at(-1, 0)).unwrap_or(&[0; 64]);
        let left = at(-1, 0).unwrap_or(above);
        let (two_above, two_left) = (at(0, 2).unwrap_or(above), at(-2, 0).unwrap_or(left));
        let mut base = Vector::ZERO;
        base[0] = self.base.into();
        self.above_left = Vector::of(at(-1, 1).unwrap_or(above)) - base;
        self.above_right = Vector::of(at(1, 1).unwrap_or(above)) - base;
        (self.above, self.left) = (Vector::of(above) - base, Vector::of(left) - base);
        self.near = (self.above.abs() + self.left.abs()) * 0.3
            + (self.above_left.abs() + self.above_right.abs()) * 0.125
            + ((Vector::of(two_above) - base).abs() + (Vector::of(two_left) - base).abs()) * 0.075;
    }

    /// Keeps what the block at hand leaves.
    #[inline(always)]
    pub fn keep(&mut self, summary: Summary) {
        self.summaries[self.x] = summary;
    }
}
