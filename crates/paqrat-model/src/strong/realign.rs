//! A match that finds its way back after an insertion or a deletion.
//!
//! In an edited copy, the best guide is the original, just past the edit. A match model that looks
//! up hashes goes to the latest place with the same few bytes, wherever that is. This one searches
//! around the place where it lost step.

use crate::frozen::parts::match_model::{Match, Window};

/// A match this long is in step, and marks the place to search around.
const IN_STEP: u32 = 8;
/// The search covers this many bytes before that place, and this many in all.
const BEHIND: usize = 24;
const SPAN: usize = 192;
/// After this many bytes out of step, the search is given up.
const PATIENCE: u32 = 64;
/// Another match of this length may be taken over, if it is longer than this one's credit.
const ADOPTED_LEN: u32 = 20;
const MOST_CREDIT: u32 = 256;

#[derive(Clone, Default)]
pub struct Realigner {
    pub current: Match,
    anchor: usize,
    /// How many more bytes may pass out of step.
    patience: u32,
    /// Grows with each right prediction, and shrinks with each wrong one.
    credit: u32,
}

impl Realigner {
    /// Moves past `byte`, which has just been pushed into `window`. `rival` is the longest of the
    /// other matches.
    #[inline(always)]
    pub fn advance(&mut self, window: &Window, byte: u8, rival: Match) -> Match {
        let current = &mut self.current;
        let hit = current.expected == byte;
        current.position = window.wrap(current.position + 1);
        current.misses = current.misses << 1 | u32::from(!hit);
        (current.len, self.credit) = std::hint::select_unpredictable(
            hit,
            (current.len.saturating_add(1), (self.credit + 1).min(MOST_CREDIT)),
            (0, self.credit * 7 / 8),
        );
        if rival.len >= ADOPTED_LEN.max(self.credit) && rival.len > current.len {
            (*current, self.credit) = (rival, rival.len.min(MOST_CREDIT));
        }
        if current.len >= IN_STEP {
            (self.anchor, self.patience) = (current.position, PATIENCE);
        } else if self.patience > 0 {
            self.patience -= 1;
            self.search(window);
        } else {
            self.credit = 0;
        }
        self.current.expected = window.at(self.current.position);
        self.current
    }

    /// Takes over a long match whose prediction was right, and moves it on.
    #[inline(always)]
    pub fn follow(&mut self, window: &Window, long: Match) -> Match {
        let position = window.wrap(long.position + 1);
        let (expected, len) = (window.at(position), long.len.saturating_add(1));
        self.current = Match { position, expected, len, misses: 0 };
        (self.anchor, self.patience, self.credit) = (position, PATIENCE, len.min(MOST_CREDIT));
        self.current
    }

    /// Moves to the first place near the anchor that agrees with more of the latest bytes.
    #[inline(always)]
    fn search(&mut self, window: &Window) {
        let from = self.anchor.wrapping_sub(BEHIND);
        let Some(near) = window.run::<{ SPAN + 2 }>(from) else { return };
        let latest = [window.back(3), window.back(2), window.back(1)];
        for (block, start) in (0..SPAN).step_by(32).map(|start| (&near[start..start + 34], start)) {
            let mut equal = [0u8; 32];
            for (at, equal) in equal.iter_mut().enumerate() {
                *equal = u8::from(
                    (block[at] == latest[0])
                        & (block[at + 1] == latest[1])
                        & (block[at + 2] == latest[2]),
                );
            }
            if equal == [0; 32] {
                continue;
            }
            for (eighth, &equal) in equal.as_chunks().0.iter().enumerate() {
                let mut equal = u64::from_le_bytes(equal);
                while equal != 0 {
                    let position =
                        from + start + eighth * 8 + equal.trailing_zeros() as usize / 8 + 3;
                    let len = window.agreement(position);
                    if len > self.current.len && position != window.end() {
                        self.current =
                            Match { position: window.wrap(position), len, ..self.current };
                    }
                    equal &= equal - 1;
                }
            }
        }
    }
}
