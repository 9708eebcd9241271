//! What each bit history, and each grade of match, has come to foretell.
//!
//! A meaning is a lean, P(next bit = 1) - 1/2, which starts from a guess and adapts. Beside it is
//! a fixed gain that makes the lean a second mixer input where the evidence is unanimous. One
//! load fetches both.

use crate::kind::Kind;
use crate::parts::bit_history::BitHistory;
use crate::parts::matcher::Match;
use crate::parts::table::{Journal, OutOfMemory, Rehearsal, Table};

/// Meanings in a row: 256, and an odd number of cache lines in all, so that the favourite states
/// of different rows do not compete for one cache set.
const ROW: usize = 280;

/// A match has a row for when it has been proved wrong, one for hinting at 0 and one for 1.
const HINTS: usize = 3;

/// Where the meaning of a context's history is.
#[inline(always)]
pub fn of_history(context: usize, history: BitHistory) -> usize {
    context * ROW + history.index()
}

/// Where the meaning of a match is, after `N` contexts, when `passed` bits of the byte have passed.
#[inline(always)]
pub fn of_match<const N: usize>(matcher: usize, hint: usize, grade: u8, passed: usize) -> usize {
    let state = usize::from(grade) % Match::GRADES * 4 + passed / 2 % 4;
    (N + matcher * HINTS + hint.min(HINTS - 1)) * ROW + state
}

/// The meanings of `N` contexts and `K` matches, apart for each family of kinds.
#[derive(Clone)]
pub struct Meanings<const N: usize, const K: usize> {
    table: Table<[f32; 2]>,
    ready: [bool; Kind::FAMILIES],
}

impl<const N: usize, const K: usize> Meanings<N, K> {
    const FAMILY: usize = (N + K * HINTS) * ROW;
    const BITS: u8 = (Kind::FAMILIES * Self::FAMILY).next_power_of_two().ilog2() as u8;
    pub const BYTES: u64 = Table::<[f32; 2]>::bytes(Self::BITS);

    pub fn new() -> Result<Self, OutOfMemory> {
        Ok(Self { table: Table::new(Self::BITS)?, ready: [false; Kind::FAMILIES] })
    }

    /// Makes the first guesses for a family, unless it has come before.
    pub fn prepare(&mut self, family: usize, gain: f32) {
        if std::mem::replace(&mut self.ready[family], true) {
            return;
        }
        let meanings = self.of(family).entries;
        for history in BitHistory::all() {
            let meaning = [history.guess() - 0.5, if history.is_unanimous() { gain } else { 0.0 }];
            (0..N).for_each(|context| meanings[of_history(context, history)] = meaning);
        }
        for grade in 0..Match::GRADES as u8 {
            let lean = 0.5 - 1.0 / (3.0 + f32::from((grade / 4).pow(2)));
            for (matcher, passed) in (0..K).flat_map(|at| (0..8).map(move |passed| (at, passed))) {
                meanings[of_match::<N>(matcher, 1, grade, passed)] = [-lean, gain];
                meanings[of_match::<N>(matcher, 2, grade, passed)] = [lean, gain];
            }
        }
    }

    #[inline(always)]
    pub fn of(&mut self, family: usize) -> Family<'_> {
        let (entries, journal) = self.table.open();
        let start = family * Self::FAMILY;
        Family { entries: &mut entries[start..][..Self::FAMILY], start, journal }
    }

    pub fn rehearse(&mut self, step: Rehearsal) {
        self.table.rehearse(step);
    }
}

/// The meanings of one family. Its length is a constant, so places need no bounds checks.
pub struct Family<'a> {
    entries: &'a mut [[f32; 2]],
    start: usize,
    journal: &'a mut Journal<[f32; 2]>,
}

impl Family<'_> {
    /// The lean and the gain.
    #[inline(always)]
    pub fn get(&self, place: usize) -> [f32; 2] {
        self.entries[place]
    }

    #[inline(always)]
    pub fn set(&mut self, place: usize, lean: f32) {
        self.entries[place][0] = lean;
    }

    #[inline(always)]
    pub fn is_rehearsing(&self) -> bool {
        self.journal.is_open()
    }

    /// Announces a change, in a rehearsal.
    #[inline(always)]
    pub fn will_change(&mut self, place: usize) {
        self.journal.note(|| [(self.start + place, self.entries[place])]);
    }
}
