//! Codes the quality scores of FASTQ reads, from the scores before and the place in the read.
//!
//! Scores are numbered as they first appear. Most instruments use few, and each then takes one
//! symbol.

use bytemuck::Zeroable;

use crate::frozen::parts::fold;
use crate::light::symbols::{Coder, Logits, Vector, code_with};

/// Numbers below this are a symbol. Each of the next three symbols leads to 16 further numbers.
const DIRECT: usize = 12;
const NUMBERS: usize = DIRECT + 3 * 16;

/// The symbol for a score without a number, which follows in plain bits.
const NEW: usize = 15;

const TABLE_BITS: u32 = 12;

/// For the last three scores, their level and unrest, and the place in the read.
const RATES: [i16; 3] = [183, 87, 93];

#[derive(Zeroable)]
pub struct QualityModel {
    /// Each score's number plus 1, or 0.
    numbers: [u8; 256],
    scores: [u8; NUMBERS],
    count: usize,
    tables: [[Logits; 1 << TABLE_BITS]; 3],
}

impl QualityModel {
    /// Codes the scores of one read.
    #[inline(always)]
    pub fn code<V: Vector>(&mut self, path: V, coder: &mut impl Coder, read: &mut [u8]) {
        // The mean is in 1/16 of a score. Unrest is how much the scores have been changing.
        let ([mut last, mut second, mut third], mut mean, mut unrest) = ([0u8; 3], 0u64, 0u64);
        for (at, score) in read.iter_mut().enumerate() {
            let hashes = [
                u64::from(u32::from_le_bytes([last, second, third / 4, 0])),
                (mean >> 4) << 16 | u64::from(last / 4) << 8 | u64::from((unrest + 1).ilog2()),
                at.min(1023) as u64,
            ];
            let places = hashes.map(|context| (fold(1, context) >> (64 - TABLE_BITS)) as usize);
            *score = self.code_score(path, coder, places, *score);

            let level = u64::from(*score) << 4;
            mean = if at == 0 { level } else { (mean * 7 + level) / 8 };
            unrest = unrest - unrest / 16 + if at == 0 { 0 } else { last.abs_diff(*score).into() };
            (last, second, third) = (*score, last, second);
        }
    }

    #[inline(always)]
    fn code_score<V: Vector>(
        &mut self,
        path: V,
        coder: &mut impl Coder,
        places: [usize; 3],
        score: u8,
    ) -> u8 {
        let (first, second) = match usize::from(self.numbers[usize::from(score)]).checked_sub(1) {
            None => (NEW, 0),
            Some(number @ ..DIRECT) => (number, 0),
            Some(number) => (DIRECT + (number - DIRECT) / 16, (number - DIRECT) % 16),
        };
        match self.code_symbol(path, coder, places, 0, first) {
            number @ ..DIRECT => self.scores[number],
            NEW => {
                let score = coder.bits(score.into(), 8) as u8;
                if let Some(free) = self.scores.get_mut(self.count) {
                    self.count += 1;
                    (*free, self.numbers[usize::from(score)]) = (score, self.count as u8);
                }
                score
            }
            group => {
                let group = group - DIRECT;
                self.scores
                    [DIRECT + group * 16 + self.code_symbol(path, coder, places, group + 1, second)]
            }
        }
    }

    #[inline(always)]
    fn code_symbol<V: Vector>(
        &mut self,
        path: V,
        coder: &mut impl Coder,
        places: [usize; 3],
        step: usize,
        symbol: usize,
    ) -> usize {
        let [a, b, c] = &mut self.tables;
        let contexts =
            [&mut a[places[0] ^ step], &mut b[places[1] ^ step], &mut c[places[2] ^ step]];
        code_with(path, coder, contexts, RATES, symbol)
    }
}
