//! The nonstationary pair of bit counts, held in one byte (section 3 of the paper).

/// The counts that a state can hold: exact up to 10, then further and further apart.
const LEVELS: [u16; 24] =
    [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 16, 20, 24, 28, 32, 48, 64, 96, 128, 256, 512];

/// How often a context was lately followed by 0 and by 1. The default has seen nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Counts(pub u8);

impl Counts {
    /// The paper's c0 and c1.
    #[inline]
    pub fn get(self) -> [u32; 2] {
        STATES[usize::from(self.0)].counts.map(u32::from)
    }

    /// The paper's c.
    #[inline]
    pub fn total(self) -> u32 {
        self.get().iter().sum()
    }

    /// Rule (3): counts `bit`, and discounts the other count if it is over 2.
    #[inline]
    pub fn after(self, bit: bool, random: &mut Random) -> Self {
        let step = STATES[usize::from(self.0)].steps[usize::from(bit)];
        let rises = step.gap == 1 || random.one_in(step.gap);
        Self(if rises { step.risen } else { step.unrisen })
    }
}

#[derive(Clone, Copy)]
struct State {
    counts: [u16; 2],
    steps: [Step; 2],
}

/// Where one bit leads. Its count rises by `gap`, a power of two, with probability 1 / `gap`.
#[derive(Clone, Copy)]
struct Step {
    gap: u16,
    risen: u8,
    unrisen: u8,
}

static STATES: [State; 256] = reachable_states();

/// Numbers the pairs that rule (3) reaches from (0, 0), breadth first.
const fn reachable_states() -> [State; 256] {
    let blank = State { counts: [0; 2], steps: [Step { gap: 1, risen: 0, unrisen: 0 }; 2] };
    let mut states = [blank; 256];
    let (mut len, mut done) = (1, 0);
    while done < 2 * len {
        let (state, bit) = (done / 2, done % 2);
        let mut counts = states[state].counts;
        if counts[1 - bit] > 2 {
            counts[1 - bit] = LEVELS[level_of(counts[1 - bit] / 2 + 1)];
        }
        let mut risen = counts;
        if level_of(counts[bit]) + 1 < LEVELS.len() {
            risen[bit] = LEVELS[level_of(counts[bit]) + 1];
        }
        let gap = if risen[bit] > counts[bit] { risen[bit] - counts[bit] } else { 1 };
        let risen = number(&mut states, &mut len, risen);
        let unrisen = if gap == 1 { risen } else { number(&mut states, &mut len, counts) };
        states[state].steps[bit] = Step { gap, risen, unrisen };
        done += 1;
    }
    states
}

/// The place in [`LEVELS`] of the largest level that is at most `count`.
const fn level_of(count: u16) -> usize {
    let mut level = LEVELS.len() - 1;
    while LEVELS[level] > count {
        level -= 1;
    }
    level
}

/// The number of the state with these `counts`, which is added if it is new.
const fn number(states: &mut [State; 256], len: &mut usize, counts: [u16; 2]) -> u8 {
    let mut state = 0;
    while state < *len
        && !matches!(states[state].counts, [a, b] if a == counts[0] && b == counts[1])
    {
        state += 1;
    }
    if state == *len {
        states[state].counts = counts;
        *len += 1;
    }
    state as u8
}

/// The paper's generator, r(i) = r(i - 24) XOR r(i - 55). Its seed is part of the format.
#[derive(Clone)]
pub(super) struct Random {
    recent: [u32; 64],
    drawn: usize,
}

impl Random {
    pub fn new() -> Self {
        Self { recent: std::array::from_fn(|i| (super::hash(1, i as u64) >> 32) as u32), drawn: 0 }
    }

    /// True once in `n` draws, where `n` is a power of two.
    fn one_in(&mut self, n: u16) -> bool {
        let back = |lag| self.recent[(self.drawn + 64 - lag) % 64];
        let value = back(24) ^ back(55);
        self.recent[self.drawn] = value;
        self.drawn = (self.drawn + 1) % 64;
        value & u32::from(n - 1) == 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn counts_follow_table_3() {
        let mut random = Random::new();
        let mut counts = (0..7).fold(Counts::default(), |c, _| c.after(false, &mut random));
        assert_eq!(counts.get(), [7, 0]);
        for expected in [[4, 1], [3, 2], [2, 3], [2, 4]] {
            counts = counts.after(true, &mut random);
            assert_eq!(counts.get(), expected);
        }
    }

    #[test]
    fn large_counts_are_right_on_average() {
        let mut random = Random::new();
        let mut run = || (0..100).fold(Counts::default(), |c, _| c.after(true, &mut random));
        let sum: u32 = (0..2000).map(|_| run().total()).sum();
        assert!((97..=103).contains(&(sum / 2000)), "mean {}", sum / 2000);
    }
}
