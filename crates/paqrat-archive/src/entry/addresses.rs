//! Sets of addresses: the bytes that frames hold, or that snapshots need.

use std::ops::Range;

use super::placement::{Address, Extent};

/// Ranges that are in order and do not touch.
#[derive(Default)]
pub struct AddressSet(Vec<Range<Address>>);

impl AddressSet {
    pub fn ranges(&self) -> &[Range<Address>] {
        &self.0
    }

    /// How many addresses it has.
    pub fn len(&self) -> u64 {
        self.0.iter().map(|range| range.end - range.start).sum()
    }

    /// Its parts that lie in `outer`.
    pub fn within(&self, outer: Range<Address>) -> impl Iterator<Item = Range<Address>> {
        let rest = self.0[self.0.partition_point(|range| range.end <= outer.start)..].iter();
        rest.map(move |range| range.start.max(outer.start)..range.end.min(outer.end))
            .take_while(|range| !range.is_empty())
    }

    pub fn len_within(&self, outer: Range<Address>) -> u64 {
        self.within(outer).map(|range| range.end - range.start).sum()
    }

    /// Whether it has every stored byte of `extents`.
    pub fn covers(&self, extents: &[Extent]) -> bool {
        let mut ranges = extents.iter().filter_map(|extent| extent.range());
        ranges.all(|range| self.within(range.clone()).next() == Some(range))
    }

    /// The parts of `outer` that it lacks.
    pub fn gaps_in(&self, outer: Range<Address>) -> impl Iterator<Item = Range<Address>> {
        let mut start = outer.start;
        let held = self.within(outer.clone()).chain([outer.end..outer.end]);
        held.map(move |held| std::mem::replace(&mut start, held.end)..held.start)
            .filter(|gap| !gap.is_empty())
    }
}

impl Extend<Range<Address>> for AddressSet {
    fn extend<I: IntoIterator<Item = Range<Address>>>(&mut self, ranges: I) {
        self.0.extend(ranges);
        self.0.sort_by_key(|range| range.start);
        self.0.dedup_by(|next, kept| {
            let touches = next.start <= kept.end;
            if touches {
                kept.end = kept.end.max(next.end);
            }
            touches
        });
    }
}

impl FromIterator<Range<Address>> for AddressSet {
    fn from_iter<I: IntoIterator<Item = Range<Address>>>(ranges: I) -> Self {
        let mut set = Self::default();
        set.extend(ranges);
        set
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_and_gaps_divide_a_range() {
        let span = |start, end| Address(start)..Address(end);
        let set = AddressSet::from_iter([span(8, 12), span(2, 4), span(4, 5), span(9, 10)]);
        assert_eq!(Vec::from_iter(set.within(span(3, 9))), [span(3, 5), span(8, 9)]);
        assert_eq!(
            Vec::from_iter(set.gaps_in(span(0, 13))),
            [span(0, 2), span(5, 8), span(12, 13)]
        );
        assert!(set.covers(&[Extent::stored(Address(2), 3), Extent::hole(99)]));
        assert!(!set.covers(&[Extent::stored(Address(2), 7)]));
    }
}
