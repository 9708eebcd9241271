//! Seeded inputs of every kind. Released pins hold them: add a generator, but never change one.
//!
//! They use integer arithmetic and the random numbers below, and nothing from another crate, so
//! they are the same on every machine and after every update.

pub mod binary;
pub mod code;
pub mod media;
pub mod sequences;
pub mod tables;
pub mod text;

/// SplitMix64, by Steele, Lea and Flood.
pub struct Rng(pub u64);

impl Rng {
    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    pub fn byte(&mut self) -> u8 {
        self.next() as u8
    }

    pub fn below(&mut self, limit: usize) -> usize {
        (self.next() % limit as u64) as usize
    }

    pub fn one_in(&mut self, odds: usize) -> bool {
        self.below(odds) == 0
    }

    /// A number below `limit`, with every order of magnitude about as likely, as in Zipf's law.
    pub fn skewed(&mut self, limit: usize) -> usize {
        let bits = self.below(limit.ilog2() as usize + 2);
        self.below(limit.min(1 << bits))
    }

    /// One of `items`, the first most often.
    pub fn favourite<'a, T>(&mut self, items: &'a [T]) -> &'a T {
        &items[self.skewed(items.len())]
    }
}

/// Makes an input of the given length.
pub type Generator = fn(&mut Rng, usize) -> Vec<u8>;

/// Calls `append` until there are `len` bytes.
fn fill(len: usize, mut append: impl FnMut(&mut Vec<u8>)) -> Vec<u8> {
    let mut out = Vec::new();
    while out.len() < len {
        append(&mut out);
    }
    out.truncate(len);
    out
}

/// Appends up to `longest` earlier bytes again, with a few changed. Lengths are multiples of `unit`.
fn repeat_earlier(rng: &mut Rng, out: &mut Vec<u8>, longest: usize, unit: usize) {
    let units = out.len() / unit;
    if units == 0 {
        return;
    }
    let from = (units - 1 - rng.skewed(units)) * unit;
    let spacing = 8 << rng.below(10);
    for at in from..from + (1 + rng.below(longest / unit)) * unit {
        out.push(out[at] ^ u8::from(rng.one_in(spacing)));
    }
}
