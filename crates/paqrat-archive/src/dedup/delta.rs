//! Finds what a changed file shares with its earlier version, to the byte.

use std::ops::Range;

/// Bytes that are hashed together, and the distance between indexed places.
const WINDOW: usize = 16;
/// A shorter match costs more as an extent, and in lost context, than its bytes do.
const SHORTEST_MATCH: usize = 64;

/// Bytes of the new version that the earlier one has too.
#[derive(Debug, PartialEq, Eq)]
pub struct Match {
    pub new: Range<usize>,
    pub old_start: usize,
}

pub struct Differ {
    old: Vec<u8>,
    /// By hash, a place in `old`.
    places: Vec<u32>,
    /// Where in `old` the next new bytes lie, if all since the last match were edits in place.
    in_step: usize,
}

impl Differ {
    /// The memory for each byte of the earlier version, rounded up.
    pub const MEMORY_FACTOR: u64 = 2;

    pub fn new(old: Vec<u8>) -> Self {
        let mut places = vec![0; (old.len() / WINDOW).next_power_of_two()];
        for (number, window) in old.as_chunks().0.iter().enumerate().rev() {
            let slot = slot(window, places.len());
            places[slot] = (number * WINDOW) as u32;
        }
        Self { old, places, in_step: 0 }
    }

    pub fn is_past_end(&self) -> bool {
        self.in_step >= self.old.len()
    }

    /// The matches, in order, in the next bytes of the new version.
    pub fn matches(&mut self, new: &[u8]) -> Vec<Match> {
        let mut matches = Vec::new();
        let (mut at, mut unmatched) = (0, 0);
        while let Some(window) = new[at..].first_chunk() {
            let in_step = self.in_step + (at - unmatched);
            let candidates = [in_step, self.places[slot(window, self.places.len())] as usize];
            let found = candidates.into_iter().find_map(|from| {
                let ahead = self.old.get(from..).filter(|old| old.starts_with(window))?;
                let ahead = crate::entry::path::shared_len(ahead, &new[at..]);
                let pairs_behind =
                    self.old[..from].iter().rev().zip(new[unmatched..at].iter().rev());
                let behind = pairs_behind.take_while(|(old, new)| old == new).count();
                (behind + ahead >= SHORTEST_MATCH)
                    .then(|| Match { new: at - behind..at + ahead, old_start: from - behind })
            });
            let Some(found) = found else {
                at += 1;
                continue;
            };
            self.in_step = found.old_start + found.new.len();
            (at, unmatched) = (found.new.end, found.new.end);
            matches.push(found);
        }
        self.in_step += new.len() - unmatched;
        matches
    }
}

fn slot(window: &[u8; WINDOW], slots: usize) -> usize {
    let both = u128::from_le_bytes(*window);
    let mixed =
        (both as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(29) ^ (both >> 64) as u64;
    (mixed.wrapping_mul(0xd6e8_feb8_6659_fd93) >> 32) as usize & (slots - 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_insertion_leaves_two_matches_that_reach_it() {
        let mut rng = fastrand::Rng::with_seed(3);
        let old: Vec<u8> = (0..5000).map(|_| rng.u8(1..)).collect();
        let new = [&old[..1001], &[0; 7], &old[1001..]].concat();
        let expected =
            [Match { new: 0..1001, old_start: 0 }, Match { new: 1008..5007, old_start: 1001 }];
        assert_eq!(Differ::new(old).matches(&new), expected);
    }
}
