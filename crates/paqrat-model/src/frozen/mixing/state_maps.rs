//! State maps: the learned probability of a 1 for each bit history and each match state.
//!
//! A history holds only counts and recency. What it implies differs by context, so it is learned.
//! An entry is a centred probability, P(next bit = 1) - 1/2, and a fixed gain. Their product is a
//! second input to the mixer, and the gain is 0 unless the history is deterministic.

use crate::frozen::kind::Kind;
use crate::frozen::parts::bit_history::BitHistory;
use crate::frozen::parts::match_model::Match;
use crate::frozen::parts::table::{Checkpoint, Journal, OutOfMemory, Table};

/// Entries in one map: 256, padded to an odd number of cache lines, so that the commonest states of
/// different maps do not compete for one cache set.
const ROW: usize = 280;

/// A match has three maps: for when it has been proved wrong, expects a 0, and expects a 1.
const HINTS: usize = 3;

/// Where the entry for a context's history is.
#[inline(always)]
pub fn of_history(context: usize, history: BitHistory) -> usize {
    context * ROW + history.index()
}

/// Where the entry for a match is, after `N` contexts, when `passed` bits of the byte have passed.
#[inline(always)]
pub fn of_match<const N: usize>(
    match_model: usize,
    hint: usize,
    state: u8,
    passed: usize,
) -> usize {
    let entry = usize::from(state) % Match::STATES * 4 + passed / 2 % 4;
    (N + match_model * HINTS + hint.min(HINTS - 1)) * ROW + entry
}

/// The state maps of `N` contexts and `K` matches, apart for each family of kinds.
#[derive(Clone)]
pub struct StateMaps<const N: usize, const K: usize> {
    table: Table<[f32; 2]>,
    ready: [bool; Kind::FAMILIES],
}

impl<const N: usize, const K: usize> StateMaps<N, K> {
    const FAMILY: usize = (N + K * HINTS) * ROW;
    const BITS: u8 = (Kind::FAMILIES * Self::FAMILY).next_power_of_two().ilog2() as u8;
    pub const BYTES: u64 = Table::<[f32; 2]>::bytes(Self::BITS);

    pub fn new() -> Result<Self, OutOfMemory> {
        Ok(Self { table: Table::new(Self::BITS)?, ready: [false; Kind::FAMILIES] })
    }

    /// Gives the maps of a family their starting values, the first time that it comes.
    pub fn prepare(&mut self, family: usize, gain: f32) {
        if std::mem::replace(&mut self.ready[family], true) {
            return;
        }
        let entries = self.of(family).entries;
        for history in BitHistory::all() {
            let entry =
                [history.guess() - 0.5, if history.is_deterministic() { gain } else { 0.0 }];
            (0..N).for_each(|context| entries[of_history(context, history)] = entry);
        }
        for state in 0..Match::STATES as u8 {
            let centred = 0.5 - 1.0 / (3.0 + f32::from((state / 4).pow(2)));
            for (match_model, passed) in
                (0..K).flat_map(|at| (0..8).map(move |passed| (at, passed)))
            {
                entries[of_match::<N>(match_model, 1, state, passed)] = [-centred, gain];
                entries[of_match::<N>(match_model, 2, state, passed)] = [centred, gain];
            }
        }
    }

    #[inline(always)]
    pub fn of(&mut self, family: usize) -> Family<'_> {
        let (entries, journal) = self.table.open();
        let start = family * Self::FAMILY;
        Family { entries: &mut entries[start..][..Self::FAMILY], start, journal }
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.table.checkpoint(step);
    }
}

/// The state maps of one family. Its length is a constant, so places need no bounds checks.
pub struct Family<'a> {
    entries: &'a mut [[f32; 2]],
    start: usize,
    journal: &'a mut Journal<[f32; 2]>,
}

impl Family<'_> {
    /// The centred probability and the gain.
    #[inline(always)]
    pub fn get(&self, place: usize) -> [f32; 2] {
        self.entries[place]
    }

    #[inline(always)]
    pub fn set(&mut self, place: usize, centred: f32) {
        self.entries[place][0] = centred;
    }

    #[inline(always)]
    pub fn is_journaling(&self) -> bool {
        self.journal.is_open()
    }

    /// Records the old value, for a rollback.
    #[inline(always)]
    pub fn will_change(&mut self, place: usize) {
        self.journal.note(|| [(self.start + place, self.entries[place])]);
    }
}
