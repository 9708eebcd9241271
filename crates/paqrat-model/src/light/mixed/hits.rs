//! Whether the byte that a match predicts will come.
//!
//! Deep in a match one counter, the gate, is asked first. Only if it has doubts is the answer a sum
//! of logits, as for symbols.

use bytemuck::Zeroable;

use super::matcher::Match;

/// A gate that is this sure, in 1/65536, answers alone.
const SURE: u16 = 64500;

/// A gate moves by 2^-this of each error once it is nearly sure, and until then by a quarter.
const GATE_SHIFT: u32 = 6;
const NEARLY_SURE: u16 = 60000;

/// For how many positions it is known whether a match missed there.
const REMEMBERED: usize = 1 << 18;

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

#[derive(Zeroable)]
pub struct HitModel {
    gates: [Gate; 1 << 13],
    by_record: [i16; 256],
    by_context: [[i16; 1 << 14]; 2],
}

/// The chance of a hit, in 1/65536.
#[derive(Clone, Copy, Zeroable)]
pub struct Gate(u16);

impl Gate {
    #[inline(always)]
    pub fn sure_chance(self) -> Option<u16> {
        (self.0 >= SURE).then_some(self.0)
    }

    #[inline(always)]
    pub fn learn(&mut self, hit: bool) {
        let shift = if self.0 < NEARLY_SURE { 2 } else { GATE_SHIFT };
        self.0 =
            if hit { self.0 + ((u16::MAX - self.0) >> shift) } else { self.0 - (self.0 >> shift) };
    }
}

/// The model's answer, and the logits that gave it.
pub struct Guess {
    pub logit: i32,
    pub chance: u16,
    places: [usize; 3],
}

impl HitModel {
    /// The gate for the hash of a context, and for whether a match `missed` the predicted byte.
    #[inline(always)]
    pub fn gate(&mut self, hash: u64, missed: bool) -> &mut Gate {
        &mut self.gates[(hash >> 52) as usize * 2 + usize::from(missed)]
    }

    #[inline(always)]
    pub fn guess(&self, current: Match, missed: bool, hashes: [u64; 2]) -> Guess {
        let class = usize::from(LEN_CLASSES[current.len.min(64) as usize]);
        let misses = (current.misses as u16).count_ones().min(7) as usize;
        let places = [
            (class * 16 + misses * 2 + usize::from(missed)) % 256,
            (hashes[0] >> 50) as usize,
            (hashes[1] >> 50) as usize,
        ];
        let logit = i32::from(self.by_record[places[0]])
            + i32::from(self.by_context[0][places[1]])
            + i32::from(self.by_context[1][places[2]]);
        let step = (logit.clamp(-LOGIT_LIMIT, LOGIT_LIMIT) + LOGIT_LIMIT + 1) >> 5;
        Guess { logit, chance: CHANCES[step as usize], places }
    }

    #[inline(always)]
    pub fn learn(&mut self, guess: &Guess, hit: bool, rates: [i32; 3]) {
        let error = (i32::from(hit) << 16) - i32::from(guess.chance);
        let [first, second] = &mut self.by_context;
        let [a, b, c] = guess.places;
        for (logit, rate) in
            [&mut self.by_record[a], &mut first[b], &mut second[c]].into_iter().zip(rates)
        {
            *logit = logit.wrapping_add(((error * rate + (1 << 15)) >> 16) as i16);
        }
    }
}

/// A bit for each of the latest positions: whether a match missed there. Where one did, a field may
/// vary.
#[derive(Zeroable)]
pub struct Misses([u64; REMEMBERED / 64]);

impl Misses {
    /// Of the byte `distance` before `position`.
    #[inline(always)]
    pub fn at(&self, position: u32, distance: usize) -> bool {
        let source = (position as usize).wrapping_sub(distance) % REMEMBERED;
        (self.0[source / 64] >> (source % 64) & 1 == 1) & (distance < REMEMBERED)
    }

    #[inline(always)]
    pub fn note(&mut self, position: u32, missed: bool) {
        let word = &mut self.0[position as usize % REMEMBERED / 64];
        *word = *word & !(1 << (position % 64)) | u64::from(missed) << (position % 64);
    }
}
