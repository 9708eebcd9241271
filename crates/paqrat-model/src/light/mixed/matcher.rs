//! The match model: follows an earlier occurrence of the latest bytes, and learns how far to trust
//! the byte that it predicts.

use bytemuck::Zeroable;

use crate::frozen::parts::fold;
use crate::light::window::{LEAD_IN, word_before};

/// The index is small, to stay in the cache. What lies further back is for the list of repeats.
const INDEX_BITS: u32 = 16;

/// A match of this length is not challenged, and the bytes that it covers are indexed sparsely.
const SETTLED: u32 = 16;

/// The hit model's logits are in 1/1024 of a bit, and within this.
const LOGIT_LIMIT: i32 = (16 << 10) - 1;

/// Lengths up to 64 in 13 classes.
static LEN_CLASSES: [u8; 65] = {
    let (mut classes, mut len) = ([0; 65], 0);
    while len < classes.len() {
        classes[len] = match len {
            0..4 => len,
            _ => 2 * len.ilog2() as usize + (len >> (len.ilog2() - 1) & 1),
        } as u8;
        len += 1;
    }
    classes
};

/// The chance of a hit in 1/65536, for logits in steps of 1/32 of a bit.
static CHANCES: [u16; 1024] = {
    // 2^(-1/32), and the odds against a hit at the middle of the first step.
    let (step, mut odds) = (0.978_572_062_087_7, 65536.0 * 0.989_228_013_194);
    let (mut chances, mut at) = ([0; 1024], 0);
    while at < chances.len() {
        chances[at] = (65536.0 / (1.0 + odds)) as u16;
        odds *= step;
        at += 1;
    }
    chances
};

/// The match that is being followed.
#[derive(Clone, Copy, Zeroable)]
pub struct Match {
    pub distance: usize,
    /// Bytes since the last miss.
    len: u32,
    /// A 1 for each miss, the latest lowest.
    misses: u32,
}

impl Match {
    /// The match that a repeat leaves: one that is about to miss.
    pub fn after_repeat(distance: usize) -> Self {
        Self { distance, len: 0, misses: 0 }
    }

    /// Keeps its place through misses, since a changed field is usually followed by more of the
    /// same.
    #[inline(always)]
    pub fn advance(&mut self, hit: bool) {
        self.misses = self.misses << 1 | u32::from(!hit);
        self.len = if hit { (self.len + 1).min(64) } else { 0 };
    }
}

/// The last position at which each hash of the latest bytes was seen, in the low 24 bits, under a
/// check.
#[derive(Zeroable)]
pub struct Index([u32; 1 << INDEX_BITS]);

impl Index {
    /// Notes that `bytes[..end]` end at `position` with the bytes of `recent`, and moves `current`
    /// to a longer match of at least `least` bytes, if there is one.
    #[inline(always)]
    pub fn search(
        &mut self,
        bytes: &[u8],
        end: usize,
        position: u32,
        recent: u64,
        least: u32,
        current: &mut Match,
    ) {
        let long = fold(word_before(bytes, end - 4) << 32, recent);
        if current.len >= SETTLED {
            self.0[(long >> (64 - INDEX_BITS)) as usize] = entry(long, position);
            return;
        }
        for hash in [long, fold(1, recent << (64 - 8 * least) >> 8)] {
            let new = entry(hash, position);
            let old = std::mem::replace(&mut self.0[(hash >> (64 - INDEX_BITS)) as usize], new);
            let distance = (new.wrapping_sub(old) & 0xFF_FFFF) as usize;
            let is_valid = (old ^ new < 1 << 24) & (distance.wrapping_sub(1) < end - LEAD_IN);
            if is_valid & (distance != current.distance) {
                let len = common_len(bytes, end - distance, end);
                if len > current.len.max(least - 1) {
                    *current = Match { distance, len, misses: 0 };
                }
            }
        }
    }
}

#[inline(always)]
fn entry(hash: u64, position: u32) -> u32 {
    ((hash >> 40) as u32) << 24 | position & 0xFF_FFFF
}

/// How many bytes before `a` equal those before `b`, up to 24.
#[inline(always)]
fn common_len(bytes: &[u8], a: usize, b: usize) -> u32 {
    let (a, b) = (&bytes[a - 24..a], &bytes[b - 24..b]);
    let [near, middle, far] =
        [24, 16, 8].map(|end| (word_before(a, end) ^ word_before(b, end)).trailing_zeros() / 8);
    near + near / 8 * (middle + middle / 8 * far)
}

/// Whether the predicted byte will come: a sum of logits, as for symbols.
#[derive(Zeroable)]
pub struct HitModel {
    by_record: [i16; 256],
    by_byte: [i16; 4096],
    by_context: [[i16; 1 << 14]; 2],
    /// Whether a match missed at each of the latest positions. Where one did, a field may vary.
    missed: [u64; 1 << 13],
}

/// The model's answer, and the logits that gave it.
pub struct Guess {
    pub logit: i32,
    pub chance: u16,
    places: [usize; 4],
}

impl HitModel {
    /// Of `expected`, which `current` predicts for `position`, given the hashes of two contexts.
    #[inline(always)]
    pub fn guess(&self, current: Match, position: u32, expected: u8, hashes: [u64; 2]) -> Guess {
        let source = position.wrapping_sub(current.distance as u32) as usize;
        let word = self.missed[source / 64 % self.missed.len()];
        let missed = (word >> (source % 64)) as usize & usize::from(current.distance < 1 << 19);
        let class = usize::from(LEN_CLASSES[current.len.min(64) as usize]);
        let places = [
            (class * 16 + current.misses.count_ones().min(7) as usize * 2 + missed) % 256,
            ((class & 14 | missed) << 8 | usize::from(expected)) % 4096,
            (hashes[0] >> 50) as usize,
            (hashes[1] >> 50) as usize,
        ];
        let logit = i32::from(self.by_record[places[0]])
            + i32::from(self.by_byte[places[1]])
            + i32::from(self.by_context[0][places[2]])
            + i32::from(self.by_context[1][places[3]]);
        let step = (logit.clamp(-LOGIT_LIMIT, LOGIT_LIMIT) + LOGIT_LIMIT + 1) >> 5;
        Guess { logit, chance: CHANCES[step as usize], places }
    }

    #[inline(always)]
    pub fn learn(&mut self, guess: &Guess, position: u32, hit: bool, rates: [i32; 4]) {
        let error = (i32::from(hit) << 16) - i32::from(guess.chance);
        let [first, second] = &mut self.by_context;
        let logits = [
            &mut self.by_record[guess.places[0]],
            &mut self.by_byte[guess.places[1]],
            &mut first[guess.places[2]],
            &mut second[guess.places[3]],
        ];
        for (logit, rate) in logits.into_iter().zip(rates) {
            *logit = logit.saturating_add(((error * rate + (1 << 15)) >> 16) as i16);
        }
        let word = &mut self.missed[position as usize / 64 % self.missed.len()];
        *word = *word & !(1 << (position % 64)) | u64::from(!hit) << (position % 64);
    }
}
