//! Codes DNA two bases at a time, from the bases before and from a match on either strand.
//!
//! A base is a number: A, C, G and T are 0 to 3, so its complement is its two bits inverted. The
//! model sees bases alone, so a match runs on across line breaks.

use bytemuck::Zeroable;

use crate::frozen::parts::fold;
use crate::frozen::parts::table::{OutOfMemory, Table};
use crate::light::symbols::{Coder, Logits, Vector, code_with};
use crate::light::zeroed;

/// How many bases are hashed. So many must agree before a match is followed.
const HASHED: u32 = 14;

/// A match without a miss for this many steps is not challenged, and its bases are not indexed.
const SETTLED: u32 = 8;

/// A match is dropped when more of its last 16 steps than this have missed.
const MOST_MISSES: u32 = 11;

/// The rates of the tables in [`Pairs`], in their order.
const PAIR_RATES: [i16; 3] = [14, 61, 122];
const SINGLE_RATE: i16 = 200;

/// The cache misses of a search pass while this many steps are coded.
const DELAY: usize = 2;

/// An entry of the index is a position under a check.
const POSITION: u32 = (1 << 26) - 1;

/// What is learnt about pairs of bases, named by context.
#[derive(Zeroable)]
struct Pairs {
    by_two: [Logits; 1 << 4],
    by_six: [Logits; 1 << 12],
    by_match: [[Logits; 16]; 256],
    /// For a last base that has no partner.
    single_by_match: [[Logits; 4]; 256],
}

#[derive(Clone, Copy, Default)]
struct Match {
    /// The position of the base that predicts the next.
    source: u32,
    /// 1 on the same strand; -1 on the other, which is read backwards; 0 if there is no match.
    direction: i32,
    /// A 1 for each step that missed, the latest lowest.
    misses: u32,
}

impl Match {
    /// How well it has done, below 256. Only no match gives 0.
    #[inline(always)]
    fn state(self) -> usize {
        let (lately, ever) = (self.misses & 7, (self.misses >> 3).count_ones().min(14));
        if self.direction == 0 { 0 } else { ((ever + 1) * 8 + lately) as usize }
    }
}

pub struct BaseModel {
    pairs: Box<Pairs>,
    /// The latest bases, 32 to a word, the first highest.
    history: Table<u64>,
    /// Where each hash last ended. A stretch and its reverse complement have the same hash.
    index: Table<u32>,
    /// How many bases there have been, modulo 2^32.
    position: u32,
    /// The last 32 bases, the latest lowest.
    recent: u64,
    current: Match,
    /// The hashes that wait to be looked up, and where each ended.
    waiting: [(u64, u32); DELAY],
}

/// The reverse complement of 32 bases.
#[inline(always)]
fn other_strand(bases: u64) -> u64 {
    const NIBBLES: u64 = 0x0F0F_0F0F_0F0F_0F0F;
    const BASES: u64 = 0x3333_3333_3333_3333;
    let bases = !bases.swap_bytes();
    let bases = (bases & NIBBLES) << 4 | bases >> 4 & NIBBLES;
    (bases & BASES) << 2 | bases >> 2 & BASES
}

impl BaseModel {
    /// The sizes of the history and the index.
    fn bits(scale: u8) -> [u8; 2] {
        [scale.clamp(16, 26) - 5, scale.clamp(16, 25) - 2]
    }

    pub fn bytes(scale: u8) -> u64 {
        let [history, index] = Self::bits(scale);
        size_of::<Pairs>() as u64 + Table::<u64>::bytes(history) + Table::<u32>::bytes(index)
    }

    pub fn new(scale: u8) -> Result<Self, OutOfMemory> {
        let [history, index] = Self::bits(scale);
        Ok(Self {
            pairs: zeroed()?,
            history: Table::new(history)?,
            index: Table::new(index)?,
            position: 0,
            recent: 0,
            current: Match::default(),
            waiting: [(0, 0); DELAY],
        })
    }

    /// Says that another sequence begins.
    pub fn restart(&mut self) {
        self.current = Match::default();
    }

    /// Codes `letters`, which are all in `alphabet`: the four bases in one case.
    #[inline(always)]
    pub fn code<V: Vector>(
        &mut self,
        path: V,
        coder: &mut impl Coder,
        letters: &mut [u8],
        alphabet: [u8; 4],
    ) {
        // These bits of a letter tell the four apart, in either case.
        let base = |letter: u8| usize::from((letter >> 1 ^ letter >> 2) & 3);
        let (pairs, single) = letters.as_chunks_mut();
        for pair in pairs {
            let expected = self.expected();
            let contexts = [
                &mut self.pairs.by_two[self.recent as usize & 0xF],
                &mut self.pairs.by_six[self.recent as usize & 0xFFF],
                &mut self.pairs.by_match[self.current.state()][expected],
            ];
            let symbol =
                code_with(path, coder, contexts, PAIR_RATES, base(pair[0]) << 2 | base(pair[1]));
            *pair = [alphabet[symbol >> 2], alphabet[symbol & 3]];
            self.push(symbol, 2, symbol == expected);
            self.search();
        }
        if let [letter] = single {
            let expected = self.expected() >> 2;
            let context = &mut self.pairs.single_by_match[self.current.state()][expected];
            let symbol = code_with(path, coder, [context], [SINGLE_RATE], base(*letter)) & 3;
            *letter = alphabet[symbol];
            self.push(symbol, 1, symbol == expected);
        }
    }

    /// The 32 bases from `position` on, the first highest.
    #[inline(always)]
    fn bases_from(&self, position: u32) -> u64 {
        let word = (position / 32) as usize;
        let both = u128::from(self.history[word]) << 64 | u128::from(self.history[word + 1]);
        (both << (position % 32 * 2) >> 64) as u64
    }

    /// The pair that the match predicts, or 0.
    #[inline(always)]
    fn expected(&self) -> usize {
        match self.current.direction {
            0 => 0,
            1 => (self.bases_from(self.current.source) >> 60) as usize,
            _ => {
                let pair = (!self.bases_from(self.current.source.wrapping_sub(1)) >> 60) as usize;
                (pair & 3) << 2 | pair >> 2
            }
        }
    }

    /// Appends `count` bases, and moves the match on.
    #[inline(always)]
    fn push(&mut self, bases: usize, count: u32, hit: bool) {
        self.recent = self.recent << (2 * count) | bases as u64;
        let first = self.position;
        self.position = first.wrapping_add(count);
        // The word of the first base may have been filled before the second came.
        let (word, held) = ((self.position / 32) as usize, self.position % 32);
        self.history[word] = self.recent << 1 << (63 - 2 * held);
        if held < count {
            let filled = &mut self.history[(first / 32) as usize];
            *filled |= self.recent >> (2 * held) & 0xF;
        }

        let current = &mut self.current;
        current.source = current.source.wrapping_add_signed(current.direction * count as i32);
        current.misses = current.misses << 1 | u32::from(!hit);
        if (current.misses as u16).count_ones() > MOST_MISSES {
            current.direction = 0;
        }
    }

    /// Indexes the latest bases, and looks for a better match.
    #[inline(always)]
    fn search(&mut self) {
        if self.current.direction != 0 && self.current.misses.trailing_zeros() >= SETTLED {
            return;
        }
        // Of the two stretches that this step completed, the one with the lower hash. So a repeat
        // makes the same choice two times in three even if it is paired off the other way.
        let reversed = other_strand(self.recent);
        let hash = |older: u32| {
            let this = self.recent >> (2 * older) & ((1 << (2 * HASHED)) - 1);
            fold(1, this.min(reversed << (2 * older) >> (64 - 2 * HASHED)))
        };
        let (newer, older) = (hash(0), hash(1));
        let chosen = (newer.min(older), self.position.wrapping_sub(u32::from(older < newer)));
        let place = |hash: u64| (hash >> 36) as usize;
        self.index.prefetch(place(chosen.0));

        let (hash, end) = self.waiting[0];
        self.waiting = std::array::from_fn(|at| *self.waiting.get(at + 1).unwrap_or(&chosen));
        let new = hash as u32 & !POSITION | end & POSITION;
        let old = std::mem::replace(&mut self.index[place(hash)], new);
        if old ^ new <= POSITION && old != new && old != 0 {
            self.challenge(old & POSITION, self.position.wrapping_sub(end));
        }
    }

    /// Follows the stretch that ended at `end` if it has done better than the match, on either
    /// strand. The stretch that found it ended `since` bases ago.
    #[inline(always)]
    fn challenge(&mut self, end: u32, since: u32) {
        let same = end.wrapping_add(since);
        let other = end.wrapping_sub(HASHED).wrapping_sub(since);
        let candidates = [
            (same, 1, self.bases_from(same.wrapping_sub(32))),
            (other.wrapping_sub(1), -1, other_strand(self.bases_from(other))),
        ];
        for (source, direction, bases) in candidates {
            let len = (bases ^ self.recent).trailing_zeros() / 2;
            let rival = if self.current.direction == 0 {
                0
            } else {
                2 * self.current.misses.trailing_zeros() + 2
            };
            if len >= HASHED.max(rival) {
                // A short match starts with a blemish, so that its worth is learnt apart.
                let misses = if len < 32 { 1 << (len / 2) } else { 0 };
                self.current = Match { source, direction, misses };
            }
        }
    }
}
