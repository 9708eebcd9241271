//! Finds data that no model can shrink, in about a nanosecond a byte.

use super::Histogram;
use crate::frozen::parts::match_model::anchors;

/// Fewer bytes than this say too little about their own distribution.
const LEAST_NOISE: usize = 1024;

/// Whether the bytes, and the steps between them, are about as even as chance would have them.
pub fn is_flat(bytes: &[u8], histogram: &Histogram) -> bool {
    if bytes.len() < LEAST_NOISE || !histogram.is_even() {
        return false;
    }
    let middle = &bytes[(bytes.len() - LEAST_NOISE) / 2..][..LEAST_NOISE];
    [1, 2, 3, 4].into_iter().all(|distance| {
        let steps: [u8; LEAST_NOISE - 4] =
            std::array::from_fn(|at| middle[at + distance].wrapping_sub(middle[at]));
        Histogram::of(&steps).is_even()
    })
}

impl Histogram {
    /// Chi-square is 255 by chance, give or take 23. A further `total` / 40 stands for about
    /// 0.2% of the size, which a model would lose again in learning.
    fn is_even(&self) -> bool {
        let squares: u64 = self.counts.iter().map(|&count| u64::from(count).pow(2)).sum();
        let total = self.total as u64;
        squares * 256 / total - total < 400 + total / 40
    }
}

/// Fingerprints of noise at its anchors, to tell when noise comes a second time.
pub struct SeenNoise {
    fingerprints: Vec<u32>,
    bits: u8,
}

impl SeenNoise {
    /// Remembers about the last 2^`scale` bytes.
    pub fn new(scale: u8) -> Self {
        Self { fingerprints: Vec::new(), bits: scale.max(16) - 8 }
    }

    pub const fn bytes(scale: u8) -> u64 {
        (1 << 10) + (1 << scale) / 64
    }

    /// Notes `bytes`, and says whether a sixteenth of them or more have been seen before.
    pub fn check(&mut self, bytes: &[u8]) -> bool {
        self.fingerprints.resize(1 << self.bits, 0);
        let mut seen = 0;
        for word in anchors(bytes).filter_map(|at| bytes[at..].first_chunk()) {
            let hash = crate::frozen::parts::fold(0, u64::from_le_bytes(*word));
            let (place, fingerprint) = ((hash >> (64 - self.bits)) as usize, (hash >> 8) as u32);
            let before = std::mem::replace(&mut self.fingerprints[place], fingerprint);
            seen += usize::from(before == fingerprint);
        }
        seen > bytes.len() / (256 * 16)
    }
}
