//! Codes the output of the Burrows-Wheeler transform as runs: a rank in a move-to-front list, and
//! a length.
//!
//! Ranks alone forget which byte they stand for. So two vectors of logits move with the list, and
//! learn how likely each of its bytes is just now: one quickly, one slowly.

use bytemuck::Zeroable;

use crate::light::symbols::{self, Coder, Logits, NumberModel, Vector, code_with};

/// The symbol for a byte that is not in the list, and for a run longer than the classes reach.
const ESCAPE: usize = 15;

/// The shortest run of each class. A class is as wide as a power of two.
const CLASSES: [u32; 16] = [1, 2, 3, 4, 5, 6, 7, 8, 9, 11, 15, 23, 39, 71, 135, 263];

/// Ranks and classes, reduced to eight levels.
const LEVELS: [usize; 16] = [0, 1, 2, 3, 3, 4, 4, 4, 5, 5, 5, 6, 6, 6, 6, 7];

/// How one vector of logits that moves with the list behaves.
struct Following {
    rate: i16,
    /// What its logits lose after each run, in 1/32768.
    decay: i16,
    /// The logit of a byte that enters the list.
    entry: i16,
}

const QUICK: Following = Following { rate: 250, decay: 1500, entry: -100 };
const SLOW: Following = Following { rate: 150, decay: 44, entry: -1700 };

/// The rates of the tables in [`RunModel`], in their order.
const RANK_RATES: [i16; 3] = [20, 20, 44];
const STRANGER_RATES: [i16; 2] = [210, 126];
const CLASS_RATES: [i16; 4] = [30, 30, 46, 12];

/// How quickly the means of all runs move, and that of one byte's, in 1/256.
const MEAN_RATE: i32 = 11;
const BYTE_MEAN_RATE: i32 = 58;

/// What is learnt about runs, named by context.
#[derive(Zeroable)]
pub struct RunModel {
    rank_by_byte: [Logits; 256],
    rank_by_ranks: [Logits; 256],
    rank_by_means: [Logits; 256],
    /// For the two nibbles of a byte that is not in the list.
    stranger: [Logits; 17],
    stranger_by_byte: [[Logits; 17]; 256],
    class: Logits,
    class_by_byte: [Logits; 256],
    class_by_its_mean: [Logits; 256],
    class_by_classes: [Logits; 512],
    long_runs: NumberModel,
}

/// Moves `mean`, in 1/256 of a symbol, `rate` / 256 of the way to the middle of `symbol`.
#[inline(always)]
fn towards(mean: i32, symbol: usize, rate: i32) -> i32 {
    mean + (((symbol as i32 * 256 + 128 - mean) * rate) >> 8)
}

impl RunModel {
    /// Codes `bytes`, and returns how often each value occurs. `None` means damage.
    #[inline(always)]
    pub fn code<V: Vector, C: Coder>(
        &mut self,
        path: V,
        coder: &mut C,
        bytes: &mut [u8],
    ) -> Option<[u32; 256]> {
        let mut counts = [0; 256];
        // The byte of the last run cannot come next, so it waits outside the list with its logits.
        let (mut byte, mut quick_waiting, mut slow_waiting) = (0, 0, 0);
        let (mut list, mut quick, mut slow) = (V::splat(-1), V::splat(0), V::splat(0));
        let (mut ranks, mut classes, mut mean_rank, mut mean_class) = (0, 0, 0, 0);
        let mut mean_classes = [0; 256];
        let mut at = 0;
        while at < bytes.len() {
            // The byte.
            let wanted = bytes[at];
            let by_byte = &mut self.rank_by_byte[usize::from(byte)];
            let by_ranks = &mut self.rank_by_ranks[((ranks & 63) * 4 + (classes & 7).min(3)) % 256];
            let by_means =
                &mut self.rank_by_means[((mean_rank >> 8) * 16 + (mean_class >> 8)) as usize % 256];
            let tables = V::load(by_byte).add(V::load(by_ranks)).add(V::load(by_means));
            let rank = if C::ENCODES { list.position(wanted.into()).min(ESCAPE) } else { 0 };
            let outcome = symbols::code(coder, quick.add(slow).add(tables), rank);
            *by_byte = outcome.step(V::load(by_byte), RANK_RATES[0]).store();
            *by_ranks = outcome.step(V::load(by_ranks), RANK_RATES[1]).store();
            *by_means = outcome.step(V::load(by_means), RANK_RATES[2]).store();
            (quick, slow) = (outcome.leap(quick, QUICK.rate), outcome.leap(slow, SLOW.rate));

            let rank = outcome.symbol;
            let entering = (byte, quick_waiting, slow_waiting);
            (byte, quick_waiting, slow_waiting) = match rank {
                ESCAPE => (self.code_stranger(path, coder, byte, wanted), QUICK.entry, SLOW.entry),
                _ => (list.store().0[rank] as u8, quick.store().0[rank], slow.store().0[rank]),
            };
            let dropped = rank.min(ESCAPE - 1);
            list = list.push_front(entering.0.into(), dropped);
            quick = quick.sub(quick.scale(QUICK.decay)).push_front(entering.1, dropped);
            slow = slow.sub(slow.scale(SLOW.decay)).push_front(entering.2, dropped);

            // The length.
            let wanted = if C::ENCODES { run_len(&bytes[at..]) } else { 1 };
            let its_mean = &mut mean_classes[usize::from(byte)];
            let contexts = [
                &mut self.class,
                &mut self.class_by_byte[usize::from(byte)],
                &mut self.class_by_its_mean[((*its_mean >> 7) as usize * 8 + LEVELS[rank]) % 256],
                &mut self.class_by_classes[(classes & 63) * 8 + LEVELS[rank]],
            ];
            let class = code_with(path, coder, contexts, CLASS_RATES, class_of(wanted));
            let extra = wanted.wrapping_sub(CLASSES[class]);
            let extra = match class {
                ..8 => 0,
                ESCAPE => self.long_runs.code(path, coder, extra),
                _ => coder.bits(extra.into(), class as u32 - 7) as u32,
            };
            let len = CLASSES[class].checked_add(extra)?;
            let end = at.checked_add(len as usize).filter(|&end| end <= bytes.len())?;
            if !C::ENCODES {
                fill(&mut bytes[at..], byte, len as usize);
            }
            at = end;
            counts[usize::from(byte)] += len;

            *its_mean = towards(*its_mean, class, BYTE_MEAN_RATE);
            (mean_rank, mean_class) =
                (towards(mean_rank, rank, MEAN_RATE), towards(mean_class, class, MEAN_RATE));
            (ranks, classes) = (ranks << 3 | LEVELS[rank], classes << 3 | LEVELS[class]);
        }
        Some(counts)
    }

    /// Codes a byte that is not in the list, after a run of `before`.
    #[inline(always)]
    fn code_stranger<V: Vector>(
        &mut self,
        path: V,
        coder: &mut impl Coder,
        before: u8,
        byte: u8,
    ) -> u8 {
        let (any, after) = (&mut self.stranger, &mut self.stranger_by_byte[usize::from(before)]);
        let (byte, rates) = (usize::from(byte), STRANGER_RATES);
        let high = code_with(path, coder, [&mut any[16], &mut after[16]], rates, byte >> 4);
        let low = code_with(path, coder, [&mut any[high], &mut after[high]], rates, byte & 15);
        (high << 4 | low) as u8
    }
}

#[inline(always)]
fn class_of(len: u32) -> usize {
    let wide = (7 + (len.max(8) - 7).ilog2()).min(ESCAPE as u32);
    std::hint::select_unpredictable(len <= 8, len - 1, wide) as usize
}

/// How many of `bytes` equal the first, in a row.
#[inline(always)]
fn run_len(bytes: &[u8]) -> u32 {
    let (words, rest) = bytes.as_chunks();
    let run = u64::from_le_bytes([bytes[0]; 8]);
    for (index, word) in words.iter().enumerate() {
        let differing = u64::from_le_bytes(*word) ^ run;
        if differing != 0 {
            return index as u32 * 8 + differing.trailing_zeros() / 8;
        }
    }
    (words.len() * 8 + rest.iter().take_while(|&&byte| byte == bytes[0]).count()) as u32
}

/// Sets the first `len` of `bytes`, and perhaps more: one wide store is quicker than an exact one.
#[inline(always)]
fn fill(bytes: &mut [u8], byte: u8, len: usize) {
    match bytes.first_chunk_mut::<32>() {
        Some(chunk) if len <= 32 => *chunk = [byte; 32],
        _ => bytes[..len].fill(byte),
    }
}
