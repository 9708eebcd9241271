//! Expects pixels to repeat exactly, as they do in drawings, text and flat areas.

use super::shape::{Neighbours, Pixel};
use crate::frozen::media::digits::CONFIDENCE_LEVELS;
use crate::frozen::parts::fold;
use crate::frozen::parts::lanes::WIDTH;
use crate::frozen::parts::table::{OutOfMemory, Table};

/// How many of the nearest neighbours make up the small context. The large one has them all.
const SMALL_ORDER: usize = 4;
/// The hit rate above which a candidate is asked about, in units of 1/65536.
const LIKELY: u16 = 52000;

/// The pixel that continues an edge: one that runs down if the row starts like the row above.
#[inline(always)]
pub fn along_edge(&[west, north, north_west, ..]: &Neighbours) -> Pixel {
    if west == north_west { north } else { west }
}

/// The pixel that is most likely to come next.
pub struct Candidate {
    pub pixel: Pixel,
    /// The hashes of the large context and the small one.
    pub hashes: [u64; 2],
    /// Which contexts support it, and which of the nearest neighbours were their own candidates.
    pub situation: u8,
    /// How often a candidate has been right in this situation, in units of 1/65536.
    hit_rate: u16,
}

impl Candidate {
    /// Whether it is likely enough to be worth a decision of its own.
    #[inline(always)]
    pub fn is_likely(&self) -> bool {
        self.hit_rate > LIKELY
    }

    /// How far a coder of digits should trust it: not at all once it has been asked and refused.
    #[inline(always)]
    pub fn confidence(&self) -> usize {
        if self.is_likely() {
            0
        } else {
            1 + usize::from(self.hit_rate) * (CONFIDENCE_LEVELS - 1) / 65536
        }
    }

    /// The contexts in which to ask whether it is right at column `x`.
    #[inline(always)]
    pub fn contexts(&self, neighbours: &Neighbours, hits: u16, x: usize) -> [u64; WIDTH] {
        let (expected, support) = (self.pixel.0, u64::from(self.situation >> 5));
        let equal =
            neighbours.iter().fold(0, |equal, &it| equal << 1 | u64::from(it == self.pixel));
        [
            self.situation.into(),
            u64::from(hits) << 3 | support,
            equal << 3 | support,
            fold(self.hashes[0], expected),
            fold(self.hashes[1], expected),
            fold(expected, support),
            fold(fold(neighbours[0].0, neighbours[1].0), expected),
            (x as u64) << 5 | u64::from(hits & 3) << 3 | support,
        ]
    }
}

pub struct Repeats {
    /// A context's hash, and the pixel that followed it last.
    followers: Table<[u64; 2]>,
    hit_rates: [u16; 256],
}

impl Repeats {
    pub fn bytes(bits: u8) -> u64 {
        Table::<[u64; 2]>::bytes(bits)
    }

    /// Remembers 2^`bits` contexts.
    pub fn new(bits: u8) -> Result<Self, OutOfMemory> {
        Ok(Self { followers: Table::new(bits)?, hit_rates: [1 << 15; 256] })
    }

    /// `hits` has a bit for each neighbour that was its own candidate. `salt` tells kinds of
    /// picture apart, so that a candidate always has this picture's shape.
    #[inline(always)]
    pub fn candidate(&self, neighbours: &Neighbours, hits: u16, salt: u64) -> Candidate {
        let hash = |seed, pixels: &[Pixel]| pixels.iter().fold(seed, |hash, it| fold(hash, it.0));
        let small = hash(salt, &neighbours[..SMALL_ORDER]);
        let hashes = [hash(small, &neighbours[SMALL_ORDER..]), small];
        let follower = |hash: u64| {
            let [check, pixel] = self.followers[(hash >> 32) as usize];
            (check == hash).then_some(Pixel(pixel))
        };
        let (large, small, edge) = (follower(hashes[0]), follower(small), along_edge(neighbours));
        let pixel = large.or(small).unwrap_or(edge);
        let signs = [large.is_some(), small == Some(pixel), edge == pixel, hits >> 4 == 0xff];
        let signs = signs.into_iter().fold(0, |signs, sign| signs << 1 | u8::from(sign));
        let situation = signs << 4 | hits as u8 & 15;
        Candidate { pixel, hashes, situation, hit_rate: self.hit_rates[usize::from(situation)] }
    }

    #[inline(always)]
    pub fn learn(&mut self, candidate: &Candidate, pixel: Pixel) {
        let target = if pixel == candidate.pixel { 65535 } else { 0 };
        self.hit_rates[usize::from(candidate.situation)] =
            ((u32::from(candidate.hit_rate) * 63 + target) / 64) as u16;
        for hash in candidate.hashes {
            self.followers[(hash >> 32) as usize] = [hash, pixel.0];
        }
    }
}
