//! The bytes that a prune keeps, and how they close up.

use std::ops::Range;

use crate::entry::placement::Address;

/// The addresses that stay, and where each run of them goes.
#[derive(Default)]
pub struct Live(Vec<(Range<Address>, Address)>);

impl Live {
    pub fn new(ranges: Vec<Range<Address>>) -> Self {
        let place = |next: &mut Address, range: Range<Address>| {
            let len = range.end - range.start;
            Some((range, std::mem::replace(next, *next + len)))
        };
        Self(ranges.into_iter().scan(Address(0), place).collect())
    }

    /// The new address of the first live byte from `address` on.
    pub fn moved(&self, address: Address) -> Address {
        let before = self.0[..self.0.partition_point(|(range, _)| range.start <= address)].last();
        before.map_or(Address(0), |(range, start)| *start + (address.min(range.end) - range.start))
    }

    pub fn len_within(&self, range: &Range<Address>) -> u64 {
        self.moved(range.end) - self.moved(range.start)
    }

    pub fn within(&self, outer: Range<Address>) -> impl Iterator<Item = Range<Address>> {
        let rest = self.0[self.0.partition_point(|(range, _)| range.end <= outer.start)..].iter();
        rest.map(move |(range, _)| range.start.max(outer.start)..range.end.min(outer.end))
            .take_while(|range| !range.is_empty())
    }
}
