//! State maps: what each bit history, and each state of a guess, has come to mean.
//!
//! An entry gives the mixer two inputs. One is the logit of how often a 1 has followed. The other
//! is a free number that is trained with the mixer's weights, on the final error, so it learns
//! what the state adds to all the other inputs.

use super::class::Class;
use crate::frozen::parts::bit_history::BitHistory;
use crate::frozen::parts::table::{Checkpoint, Journal, OutOfMemory, Table};

/// Entries in one map: 256, padded to an odd number of cache lines.
const ROW: usize = 264;

/// A guess has a map for when it has been proved wrong, expects a 0, and expects a 1.
const HINTS: usize = 3;

/// How many states a guess has.
pub const STATES: usize = 64;

/// P(next bit = 1) - 1/2, and the trained input.
pub type Entry = [f32; 2];

/// The maps of `N` contexts and `G` guesses, apart for each family of classes.
#[derive(Clone)]
pub struct StateMaps<const N: usize, const G: usize> {
    table: Table<Entry>,
    ready: [bool; Class::FAMILIES],
}

impl<const N: usize, const G: usize> StateMaps<N, G> {
    const FAMILY: usize = (N + G * HINTS) * ROW;
    const BITS: u8 = (Class::FAMILIES * Self::FAMILY).next_power_of_two().ilog2() as u8;
    pub const BYTES: u64 = Table::<Entry>::bytes(Self::BITS);

    pub fn new() -> Result<Self, OutOfMemory> {
        Ok(Self { table: Table::new(Self::BITS)?, ready: [false; Class::FAMILIES] })
    }

    #[inline(always)]
    pub fn of_history(context: usize, history: BitHistory) -> usize {
        context * ROW + history.index()
    }

    /// `passed` bits of the byte have passed.
    #[inline(always)]
    pub fn of_guess(guess: usize, hint: usize, state: u8, passed: usize) -> usize {
        let entry = usize::from(state) % STATES * 4 + passed / 2 % 4;
        (N + guess * HINTS + hint.min(HINTS - 1)) * ROW + entry
    }

    /// Gives the maps of a family their starting values, the first time that it comes. The first
    /// `matches` guesses are matches.
    pub fn prepare(&mut self, family: usize, matches: usize, gain: f32) {
        if std::mem::replace(&mut self.ready[family], true) {
            return;
        }
        let (entries, _) = self.of(family);
        for history in BitHistory::all() {
            let centred = history.guess() - 0.5;
            let entry = [centred, if history.is_deterministic() { centred * gain } else { 0.0 }];
            (0..N).for_each(|context| entries[Self::of_history(context, history)] = entry);
        }
        for (guess, state) in (0..G).flat_map(|at| (0..STATES as u8).map(move |state| (at, state)))
        {
            let strength = if guess < matches { state / 4 } else { state.count_ones() as u8 / 2 };
            let centred = 0.5 - 1.0 / (2.5 + f32::from(strength.pow(2)));
            for passed in 0..8 {
                entries[Self::of_guess(guess, 1, state, passed)] = [-centred, -centred * gain];
                entries[Self::of_guess(guess, 2, state, passed)] = [centred, centred * gain];
            }
        }
    }

    /// The entries of a family, and a journal that takes their places plus [`Self::start`]. Their
    /// number is a constant, so places need no bounds checks.
    #[inline(always)]
    pub fn of(&mut self, family: usize) -> (&mut [Entry], &mut Journal<Entry>) {
        let (entries, journal) = self.table.open();
        (&mut entries[Self::start(family)..][..Self::FAMILY], journal)
    }

    #[inline(always)]
    pub fn start(family: usize) -> usize {
        family * Self::FAMILY
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.table.checkpoint(step);
    }
}
