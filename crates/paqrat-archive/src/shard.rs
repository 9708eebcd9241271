//! One worker's share of a job that several machines divide.

use std::fmt;
use std::ops::Range;

/// Share `number` of `count`, counted from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    number: u32,
    count: u32,
}

impl Shard {
    /// `None` unless `number` is from 1 to `count`.
    pub fn new(number: u32, count: u32) -> Option<Self> {
        (1..=count).contains(&number).then_some(Self { number, count })
    }

    pub(crate) fn number(self) -> u32 {
        self.number
    }

    pub(crate) fn count(self) -> u32 {
        self.count
    }

    /// The first shard also does whatever has no bytes to divide by.
    pub(crate) fn is_first(self) -> bool {
        self.number == 1
    }

    /// Its equal part of `0..total`. The last shard's part has no end.
    pub(crate) fn part_of(self, total: u64) -> Range<u64> {
        let cut =
            |number: u32| (u128::from(total) * u128::from(number) / u128::from(self.count)) as u64;
        cut(self.number - 1)..if self.number == self.count { u64::MAX } else { cut(self.number) }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.number, self.count)
    }
}
