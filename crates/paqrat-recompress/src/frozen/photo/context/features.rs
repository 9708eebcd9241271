//! The features of the next coefficient: hints at its value, and measures of how large it may be.
//!
//! All count in that coefficient's quantiser step, and magnitudes go to the network as logarithms.
//! So what it has learned at one quality carries over to the others.

use super::borders::Border;
use super::fit::{FITTED, Fit};
use super::surroundings::{Summary, Surroundings};
use crate::frozen::photo::picture::place;
use crate::frozen::photo::vector::{Vector, at_most, rough_log2, within};

const HINTS: usize = 24;
pub const PREDICTIONS: usize = HINTS + FITTED;
pub const INPUTS: usize = 80;

#[repr(C, align(64))]
pub struct Features {
    /// Numbers of the order of 1, for the network: magnitudes and correlations, not signs.
    pub inputs: Vector<INPUTS>,
    /// The hints, and then the first few again, each times its fitted factor.
    pub predictions: Vector<PREDICTIONS>,
}

/// Zeros above and to the left of [`Progress::values`], so that every place has neighbours.
const MARGIN: usize = 4;
const STRIDE: usize = 8 + MARGIN;

/// A block as far as it has been coded.
///
/// Several vectors have a lane for each of eight *sources*: the block itself, the blocks above and
/// to the left, `near`, `wide`, the two guides, and the block above and to the right. Where the
/// block has so far been twice as busy as a source, it is likely to go on so.
#[repr(C, align(64))]
pub struct Progress {
    /// This block's `wide` for its neighbours.
    wide: Vector<64>,
    /// Each source's magnitude at the next coefficient.
    next: Vector<8>,
    /// Their mean over the last few coefficients.
    recent: Vector<8>,
    /// The mean of their logarithms over most of the block.
    overall: Vector<8>,
    /// How many coefficients that are not zero each has to come.
    to_come: Vector<8>,
    /// The recent magnitudes of the block and of `near` in each column, and then in each row.
    lines: [[f32; 2]; 16],
    /// Dequantised.
    values: [f32; STRIDE * (STRIDE + 1)],
    top: Border,
    side: Border,
    fit: Fit,
    /// The mean magnitude of the coefficients around the next.
    local: f32,
    /// Zeros in a row.
    run: f32,
    /// The rank of the last coefficient so far.
    last: f32,
    /// `last` of the blocks above and to the left.
    lasts: [f32; 2],
}

#[inline(always)]
fn cell(place: usize) -> usize {
    (place / 8 + MARGIN) * STRIDE + place % 8 + MARGIN
}

/// Counts coefficients that are not zero. A mean below 1 counts as its share.
#[inline(always)]
fn count(values: &Vector<64>) -> f32 {
    values.map(|value| at_most(value.abs(), 1.0)).sum()
}

/// The logarithm of a magnitude, scaled to suit the network. Magnitudes below `floor` look alike.
#[inline(always)]
fn logarithms<const N: usize>(values: Vector<N>, floor: f32) -> Vector<N> {
    values.map(|value| rough_log2(value.abs() + floor) * 0.35)
}

impl Progress {
    #[inline(always)]
    pub fn new(around: &Surroundings) -> Self {
        let [above, left] = around.beside();
        let dc = f32::from(around.base) * around.steps[0];
        Self {
            // The small constant keeps it from fading into denormal floats, which are slow.
            wide: around.wide * 0.8 + 1e-6,
            next: Vector::ZERO,
            recent: Vector::ZERO,
            overall: Vector::ZERO,
            to_come: Vector([
                0.0,
                count(&around.above),
                count(&around.left),
                count(&around.near),
                count(&around.wide),
                count(&around.under[0].values),
                count(&around.under[1].values),
                count(&around.above_right),
            ]),
            lines: [[0.0; 2]; _],
            values: [0.0; _],
            top: Border::new(above.map(|it| &it.bottom), dc),
            side: Border::new(left.map(|it| &it.right), dc),
            fit: Fit::ZERO,
            local: 0.0,
            run: 0.0,
            last: 0.0,
            lasts: [above.or(left), left.or(above)].map(|it| it.map_or(0.0, |it| it.last)),
        }
    }

    /// Works out the features of the coefficient at `rank`, which must be the next.
    #[inline(always)]
    pub fn describe(&mut self, around: &Surroundings, rank: usize, out: &mut Features) {
        let at = place(rank);
        let (u, v, scale) = (at % 8, at / 8, around.scales[at]);
        // The coefficient of this block at lower frequencies, or 0 if it is still to come.
        let lower = |du: isize, dv: isize| {
            self.values[cell(at).wrapping_add_signed(-du - dv * STRIDE as isize)] * scale
        };
        let Surroundings { near, wide, under: [first, second], .. } = around;
        let (above, left) = (around.above[at], around.left[at]);
        let (top_gap, side_gap) = (self.top.gap(u) * scale, self.side.gap(v) * scale);
        let diagonal = lower(1, -1) + lower(-1, 1);

        // Hints at the value. Without a guide, its four lanes go to other neighbours.
        let guided = if around.is_guided() {
            [first.values[at], first.changes[at], second.values[at], second.changes[at]]
        } else {
            [lower(2, 0), lower(0, 2), above, left]
        };
        let plane = above + left - around.above_left[at];
        let [g0, g1, g2, g3] = guided;
        let fitted =
            Vector([top_gap, side_gap, diagonal, lower(1, 1), g0, g1, g2, g3]).within(2048.0);
        let plain = Vector([
            above,
            left,
            around.above_right[at],
            plane,
            lower(1, 0),
            lower(0, 1),
            top_gap + side_gap,
            top_gap - side_gap,
        ]);
        let fit = self.fit.plus(&around.fit, 1.0);
        let (scaled, correlations) = (fitted * fit.factors(), fit.correlations());
        out.predictions.set_part(0, fitted);
        out.predictions.set_part(8, plain);
        out.predictions.set_part(16, self.top.hints(u) * scale);
        out.predictions.set_part(20, self.side.hints(v) * scale);
        out.predictions.set_part(HINTS, scaled);

        // Measures of its size.
        let trusted = scaled * correlations * correlations;
        self.next = Vector([
            0.0,
            above,
            left,
            near[at],
            wide[at],
            first.values[at],
            second.values[at],
            plain[2],
        ])
        .abs();
        self.local = (lower(1, 0).abs() + lower(0, 1).abs()) * 0.25
            + ((lower(2, 0).abs() + lower(0, 2).abs()) + (lower(1, 1).abs() + diagonal.abs()))
                * 0.125;
        let higher = [at + usize::from(u < 7), at + 8 * usize::from(v < 7)].map(|it| it % 64);
        let lowers = [at - usize::from(u > 0), at - 8 * usize::from(v > 0)].map(|it| it % 64);
        let mean = |of: &Vector<64>, [a, b]: [usize; 2]| (of[a].abs() + of[b].abs()) * 0.5;
        let (column, row) = (self.lines[u], self.lines[8 + v]);
        let sizes = Vector([
            column[0],
            column[1],
            row[0],
            row[1],
            near[at],
            wide[at],
            mean(near, higher),
            mean(near, lowers),
            mean(wide, higher),
            mean(wide, lowers),
            mean(&first.values, higher),
            self.local,
            self.run,
            trusted.sum(),
            self.top.total_gap * scale * 0.25,
            self.side.total_gap * scale * 0.25,
        ]);

        // The quantiser, the brightness, how far the neighbours went, and which hints have held.
        let beyond = |last: f32| {
            let distance = last - rank as f32;
            rough_log2(1.0 + distance.abs()).copysign(distance) * 0.2
        };
        let own = self.fit.correlations();
        let others = Vector([
            rough_log2(around.steps[at]) * 0.4 - 1.0,
            within(f32::from(around.base) * around.steps[0] * (1.0 / 512.0), 2.0),
            beyond(self.lasts[0]),
            beyond(self.lasts[1]),
            own[0] + own[1],
            own[2] + own[3],
            own[4].abs() + own[5].abs(),
            own[6].abs() + own[7].abs(),
        ]);
        out.inputs.set_part(0, logarithms(out.predictions.part::<HINTS>(0), 0.5));
        out.inputs.set_part(24, correlations * 1.5);
        out.inputs.set_part(32, logarithms(sizes, 0.125));
        out.inputs.set_part(48, logarithms(self.recent, 0.125));
        out.inputs.set_part(56, logarithms(self.overall, 0.125));
        out.inputs.set_part(64, logarithms(self.to_come, 0.25) - 0.4);
        out.inputs.set_part(72, others);
    }

    /// Takes in the `value` of the coefficient that has just been described.
    #[inline(always)]
    pub fn add(&mut self, around: &Surroundings, rank: usize, features: &Features, value: f32) {
        let at = place(rank);
        let (u, v, size) = (at % 8, at / 8, value.abs());
        let dequantised = value * around.steps[at];
        self.values[cell(at)] = dequantised;
        self.top.add(u, v, dequantised);
        self.side.add(v, u, dequantised);

        // Weighing by one over the variance keeps a few large coefficients from deciding the fit.
        let spread = (size + around.near[at] + self.local) * (1.0 / 3.0);
        let sums = Fit::of(features.predictions.part(0), value);
        self.fit = Fit::FLOOR.plus(&self.fit, 0.97).plus(&sums, 1.0 / (0.5 + spread * spread));

        self.wide[at] += size * 0.2;
        for line in [u, 8 + v] {
            let [own, near] = self.lines[line];
            self.lines[line] = [own * 0.6 + size * 0.4, near * 0.6 + around.near[at] * 0.4];
        }
        self.to_come = self.to_come - self.next.map(|size| at_most(size, 1.0));
        self.to_come[0] += at_most(size, 1.0);
        let sizes = Vector::from_fn(|source| if source == 0 { size } else { self.next[source] });
        self.recent += (sizes - self.recent) * (1.0 / rank.clamp(1, 4) as f32);
        let logarithms = sizes.map(|size| rough_log2(1.0 + size));
        self.overall += (logarithms - self.overall) * (1.0 / (rank.min(16) + 1) as f32);
        self.run = (self.run + 1.0) * (1.0 - at_most(size, 1.0));
        self.last = rank as f32;
    }

    /// What the finished block leaves for its neighbours.
    #[inline(always)]
    pub fn summary(&self, around: &Surroundings) -> Summary {
        Summary {
            wide: self.wide,
            bottom: self.top.far_edge(),
            right: self.side.far_edge(),
            fit: self.fit.plus(&around.fit, 1.0),
            last: self.last,
        }
    }
}
