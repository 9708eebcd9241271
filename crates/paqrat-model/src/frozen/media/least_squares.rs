//! A linear predictor that is fitted again and again to the recent past.
//!
//! Sums are `f64`, because neighbouring samples are so alike that `f32` cannot tell their weights
//! apart. Loops work element by element, so vectorising them changes no result.

/// How a predictor follows the signal.
#[derive(Clone, Copy)]
pub struct Fitting {
    /// Observations between fits: a multiple of [`BATCH`].
    pub interval: u32,
    /// The share of the past that each fit passes on to the next.
    pub retention: f64,
    /// Added to the diagonal, which pulls the weights towards zero.
    pub ridge: f64,
}

/// Observations are added to the sums this many at a time, which saves loads and stores.
const BATCH: usize = 4;
/// Columns are worked on in groups of this many, from the group that holds the diagonal.
const GROUP: usize = 8;

/// Predicts the last of `N` numbers from the others. `N` is a multiple of [`GROUP`].
#[derive(Clone)]
pub struct LeastSquares<const N: usize> {
    /// The upper triangle of the weighted sums of products. The last column is with the target.
    sums: [[f64; N]; N],
    /// The last is zero.
    weights: [f64; N],
    batch: [[f64; N]; BATCH],
    importance: [f64; BATCH],
    seen: u32,
}

impl<const N: usize> LeastSquares<N> {
    pub fn new() -> Self {
        Self {
            sums: [[0.0; N]; N],
            weights: [0.0; N],
            batch: [[0.0; N]; BATCH],
            importance: [0.0; BATCH],
            seen: 0,
        }
    }

    /// The prediction from all but the last of `inputs`.
    #[inline(always)]
    pub fn predict(&mut self, inputs: &[f32; N]) -> f32 {
        let observation = &mut self.batch[self.seen as usize % BATCH];
        let mut parts = [0.0; GROUP];
        for index in 0..N {
            observation[index] = inputs[index].into();
            parts[index % GROUP] += observation[index] * self.weights[index];
        }
        let half = |at: usize| (parts[at] + parts[at + 4]) + (parts[at + 2] + parts[at + 6]);
        (half(0) + half(1)) as f32
    }

    /// Learns that the last prediction should have been `target`. Its squared error counts
    /// `importance` times.
    #[inline(always)]
    pub fn learn(&mut self, target: f32, importance: f32, fitting: Fitting) {
        let slot = self.seen as usize % BATCH;
        self.batch[slot][N - 1] = target.into();
        self.importance[slot] = importance.into();
        self.seen += 1;
        if slot == BATCH - 1 {
            self.add_batch();
            if self.seen >= fitting.interval {
                self.seen = 0;
                self.fit(fitting);
            }
        }
    }

    #[inline(always)]
    fn add_batch(&mut self) {
        let mut weighted = self.batch;
        for (observation, importance) in weighted.iter_mut().zip(self.importance) {
            observation.iter_mut().for_each(|value| *value *= importance);
        }
        for group in 0..N / GROUP {
            let [a, b, c, d] = self.batch.each_ref().map(|it| it.as_chunks::<GROUP>().0[group]);
            for (row, sums) in self.sums[..(group + 1) * GROUP].iter_mut().enumerate() {
                let by = [weighted[0][row], weighted[1][row], weighted[2][row], weighted[3][row]];
                for (at, sum) in sums.as_chunks_mut::<GROUP>().0[group].iter_mut().enumerate() {
                    *sum += (a[at] * by[0] + b[at] * by[1]) + (c[at] * by[2] + d[at] * by[3]);
                }
            }
        }
    }

    /// Solves the normal equations by Gaussian elimination, which their symmetry halves.
    #[inline(always)]
    fn fit(&mut self, fitting: Fitting) {
        /// Keeps every pivot clear of the rounding errors in its row.
        const RELATIVE_RIDGE: f64 = 1e-12;
        const MAX_WEIGHT: f64 = 1e4;
        let mut rows = self.sums;
        for (index, row) in rows.iter_mut().enumerate() {
            row[index] += fitting.ridge + row[index] * RELATIVE_RIDGE;
        }
        let mut inverses = [0.0; N];
        for pivot in 0..N - 1 {
            let upper = rows[pivot];
            inverses[pivot] = 1.0 / upper[pivot].max(fitting.ridge);
            let factors = upper.map(|value| value * inverses[pivot]);
            for (group, upper) in upper.as_chunks::<GROUP>().0.iter().enumerate() {
                for row in pivot + 1..(group + 1) * GROUP {
                    let values = &mut rows[row].as_chunks_mut::<GROUP>().0[group];
                    for (value, upper) in values.iter_mut().zip(upper) {
                        *value -= upper * factors[row];
                    }
                }
            }
        }
        for pivot in (0..N - 1).rev() {
            let weight = rows[pivot][N - 1] * inverses[pivot];
            // A NaN fails this test too.
            let weight = if weight.abs() < MAX_WEIGHT { weight } else { 0.0 };
            self.weights[pivot] = weight;
            for row in &mut rows[..pivot] {
                row[N - 1] -= row[pivot] * weight;
            }
        }
        // Adding and taking away 1 flushes what has faded, before it turns subnormal and slow.
        for sum in self.sums.as_flattened_mut() {
            *sum = (*sum * fitting.retention + 1.0) - 1.0;
        }
    }
}
