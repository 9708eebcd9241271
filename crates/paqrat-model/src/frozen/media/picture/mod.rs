//! Pictures of two bits a pixel or more.
//!
//! In a photograph each sample is found by a search from the best prediction. In a drawing one decision
//! says whether the pixel repeats as expected, and if not its samples are coded in digits.

mod predictor;
mod repeats;
mod shape;
mod style;

use super::digits::Evidence;
use super::flags::Question;
use super::{Coders, MAX_ROW};
use crate::frozen::coder::BitCoder;
use crate::frozen::parts::fold;
use crate::frozen::parts::lanes::Lanes;
use crate::frozen::parts::table::OutOfMemory;
use predictor::SamplePredictor;
use repeats::{Candidate, Repeats};
pub use shape::Shape;
use shape::{Neighbours, Pixel};
use style::Style;

/// Pixels kept beyond either end of a row.
const MARGIN: usize = 2;

#[derive(Clone, Copy, Default)]
struct Cell {
    pixel: Pixel,
    /// Whether the pixel was the expected one.
    repeated: bool,
}

/// A pixel that is about to be coded.
struct Site {
    x: usize,
    neighbours: Neighbours,
    /// Unknown to a decoder.
    pixel: Pixel,
}

pub struct Picture {
    shape: Shape,
    /// Keeps apart the statistics of pictures whose samples mean different things.
    salt: u64,
    /// This row and the two above it.
    rows: [Vec<Cell>; 3],
    style: Style,
    predictor: SamplePredictor,
    repeats: Repeats,
    /// The most samples to a row that there is memory for.
    max_row: usize,
}

impl Picture {
    /// A short stream has no room for a long row.
    fn max_row(bits: u8) -> usize {
        MAX_ROW.min(1 << bits)
    }

    pub fn bytes(bits: u8) -> u64 {
        let rows = 3 * (Self::max_row(bits) + 2 * MARGIN) * size_of::<Cell>();
        rows as u64 + SamplePredictor::bytes(Self::max_row(bits)) + Repeats::bytes(bits)
    }

    /// A model that remembers 2^`bits` neighbourhoods.
    pub fn new(bits: u8) -> Result<Self, OutOfMemory> {
        Ok(Self {
            shape: Shape::default(),
            salt: 0,
            rows: Default::default(),
            style: Style::new(),
            predictor: SamplePredictor::default(),
            repeats: Repeats::new(bits)?,
            max_row: Self::max_row(bits),
        })
    }

    fn start(&mut self, shape: Shape) {
        // The old rows go first, so that there is never more than one set.
        (self.rows, self.predictor) = Default::default();
        self.rows = [(); 3].map(|()| vec![Cell::default(); shape.width() + 2 * MARGIN]);
        self.predictor = SamplePredictor::new(shape.width(), shape.channels);
        self.style = Style::new();
        self.salt =
            fold(fold(shape.indexed.into(), shape.channels as u64), shape.bits_per_sample as u64);
        self.shape = shape;
    }

    /// Moves down a row. The margins repeat the nearest pixel that is known.
    fn next_row(&mut self) {
        self.rows.rotate_right(1);
        let [row, above, _] = &mut self.rows;
        let end = above.len() - MARGIN;
        let (first, last) = (above[MARGIN], above[end - 1]);
        row[..MARGIN].fill(first);
        above[end..].fill(last);
        self.predictor.next_row();
    }

    #[inline(always)]
    pub fn code<L: Lanes, C: BitCoder>(
        &mut self,
        coder: &mut C,
        coders: &mut Coders,
        shape: Shape,
        offset: u64,
        mut bytes: &mut [u8],
    ) {
        if offset == 0 || shape != self.shape {
            // Starting takes time by the width, which a few bytes must not be able to demand.
            if bytes.len() < shape.stride / 64 || shape.width() * shape.channels > self.max_row {
                return coders.flags.code_loose::<L, C>(coder, bytes);
            }
            self.start(shape);
        }
        // A unit is the fewest bytes that hold whole pixels.
        let (bits, unit_len) = (shape.bits_per_pixel(), shape.bits_per_pixel().div_ceil(8));
        let mut at = (offset % shape.stride as u64) as usize;
        while !bytes.is_empty() {
            let (row, later) = bytes.split_at_mut(bytes.len().min(shape.stride - at));
            let end = at + row.len();
            let (head, row) = row.split_at_mut(row.len().min(at.next_multiple_of(unit_len) - at));
            coders.flags.code_loose::<L, C>(coder, head);
            let mut x = (at + head.len()) * 8 / bits;
            let mut units = row.chunks_exact_mut(unit_len);
            for unit in &mut units {
                let packed = unit.iter().fold(0, |packed, &byte| packed << 8 | u64::from(byte));
                let (mut coded, mut left) = (0, 8 * unit_len);
                while left > 0 {
                    left -= bits;
                    let pixel = shape.unpack(packed >> left);
                    coded = shape.pack(coded, self.code_pixel::<L, C>(coder, coders, x, pixel));
                    x += 1;
                }
                for byte in unit.iter_mut().rev() {
                    (*byte, coded) = (coded as u8, coded >> 8);
                }
            }
            coders.flags.code_loose::<L, C>(coder, units.into_remainder());
            if end == shape.stride {
                self.next_row();
            }
            (bytes, at) = (later, 0);
        }
    }

    #[inline(always)]
    fn code_pixel<L: Lanes, C: BitCoder>(
        &mut self,
        coder: &mut C,
        coders: &mut Coders,
        x: usize,
        pixel: Pixel,
    ) -> Pixel {
        /// The row and the column of each of the [`Neighbours`], from the left of the margin.
        const PLACES: [[usize; 2]; 12] = [
            [0, 1],
            [1, 2],
            [1, 1],
            [1, 3],
            [0, 0],
            [2, 2],
            [1, 0],
            [1, 4],
            [2, 1],
            [2, 3],
            [2, 0],
            [2, 4],
        ];
        let window = |row: usize| &self.rows[row][x..=x + 2 * MARGIN];
        let rows = [window(0), window(1), window(2)];
        let (mut site, mut hits) = (Site { x, neighbours: Neighbours::default(), pixel }, 0);
        for (index, [row, column]) in PLACES.into_iter().enumerate() {
            site.neighbours[index] = rows[row][column].pixel;
            hits |= u16::from(rows[row][column].repeated) << index;
        }

        let (pixel, expected) = if self.style.is_photographic(self.shape, hits) {
            (self.search::<L, C>(coder, coders, &site), repeats::along_edge(&site.neighbours))
        } else {
            let candidate = self.repeats.candidate(&site.neighbours, hits, self.salt);
            let is_right = candidate.is_likely() && {
                let contexts = candidate.contexts(&site.neighbours, hits, x);
                let question = Question::Repeat(candidate.situation);
                coders.flags.code::<L, C>(coder, question, contexts, pixel == candidate.pixel)
            };
            let pixel = if is_right {
                self.predictor.skip(x);
                candidate.pixel
            } else {
                self.code_digits::<L, C>(coder, coders, &site, &candidate)
            };
            self.repeats.learn(&candidate, pixel);
            (pixel, candidate.pixel)
        };
        self.style.learn(pixel, pixel == expected);
        self.rows[0][x + MARGIN] = Cell { pixel, repeated: pixel == expected };
        pixel
    }

    #[inline(always)]
    fn search<L: Lanes, C: BitCoder>(
        &mut self,
        coder: &mut C,
        coders: &mut Coders,
        site: &Site,
    ) -> Pixel {
        let mut known = Pixel(0);
        for channel in 0..self.shape.channels {
            let prediction = self.predictor.predict::<L>(&site.neighbours, known, site.x, channel);
            let (kind, sample) = (self.shape.kind(channel), site.pixel.sample(channel));
            let sample = coders.search.code(coder, prediction.all, kind, 8, sample);
            self.predictor.learn(&prediction, sample);
            known.set(channel, sample);
        }
        known
    }

    /// Codes each sample in digits.
    #[inline(always)]
    fn code_digits<L: Lanes, C: BitCoder>(
        &mut self,
        coder: &mut C,
        coders: &mut Coders,
        site: &Site,
        candidate: &Candidate,
    ) -> Pixel {
        let [west, north, ..] = site.neighbours;
        let (mut known, mut confidence) = (Pixel(0), candidate.confidence());
        for channel in 0..self.shape.channels {
            let prediction = self.predictor.predict::<L>(&site.neighbours, known, site.x, channel);
            let own = fold(self.salt, channel as u64);
            let so_far = fold(own, known.0);
            let [fitted, _, _, _, median, ..] = prediction.all.centres.store();
            let evidence = Evidence {
                predictions: prediction.all,
                contexts: [
                    so_far,
                    fold(so_far, west.0),
                    fold(so_far, north.0),
                    fold(fold(so_far, west.0), north.0),
                    fold(so_far, candidate.hashes[1]),
                    if self.shape.bits_per_sample == 8 {
                        fold(own, (fitted + 0.5) as u64)
                    } else {
                        own
                    },
                    fold(own, median as u64),
                ],
                candidate: candidate.pixel.sample(channel),
                confidence,
                kind: self.shape.kind(channel),
            };
            let digits = self.shape.bits_per_sample as u32;
            let sample = coders.digits.code(coder, &evidence, digits, site.pixel.sample(channel));
            self.predictor.learn(&prediction, sample);
            known.set(channel, sample);
            if sample != evidence.candidate {
                confidence = 1;
            }
        }
        known
    }
}
