//! Runs of addresses whose bytes also stand earlier in the archive.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::entry::placement::{Address, Extent};

/// By the first address of each run, the earlier bytes that can stand for it. Runs do not overlap.
#[derive(Default)]
pub struct Aliases(BTreeMap<Address, Extent>);

impl Aliases {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The runs that have a part in `range`, in order.
    fn touching(&self, range: Range<Address>) -> impl Iterator<Item = (Address, Extent)> {
        let around = self.0.range(..range.start).next_back();
        let around = around.filter(|&(&start, source)| start + source.len > range.start);
        around.into_iter().chain(self.0.range(range)).map(|(&start, &source)| (start, source))
    }

    /// Lets `source` stand for as many bytes from `start` on, unless some of those have an alias.
    pub fn insert(&mut self, start: Address, source: Extent) {
        if self.touching(start..start + source.len).next().is_none() {
            self.0.insert(start, source);
        }
    }

    /// The same bytes as `extents`, from their earlier places.
    pub fn apply(&self, extents: &[Extent]) -> Vec<Extent> {
        let mut shared = Vec::new();
        for &extent in extents {
            let Some(mut rest) = extent.range() else {
                extent.append_to(&mut shared);
                continue;
            };
            for (start, source) in self.touching(rest.clone()) {
                let (from, to) = (start.max(rest.start), rest.end.min(start + source.len));
                Extent::of(rest.start..from).append_to(&mut shared);
                source.part(from - start, to - from).append_to(&mut shared);
                rest.start = to;
            }
            Extent::of(rest).append_to(&mut shared);
        }
        shared
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_parts_that_have_an_alias_move() {
        let (stored, mut aliases) =
            (|at, len| Extent::stored(Address(at), len), Aliases::default());
        aliases.insert(Address(100), stored(0, 10));
        aliases.insert(Address(120), stored(50, 10));
        aliases.insert(Address(105), stored(70, 10));
        assert_eq!(
            aliases.apply(&[stored(104, 19), Extent::hole(5), stored(130, 2)]),
            [stored(4, 6), stored(110, 10), stored(50, 3), Extent::hole(5), stored(130, 2)]
        );
    }
}
