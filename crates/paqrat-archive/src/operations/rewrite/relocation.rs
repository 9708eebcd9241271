//! Where the bytes that stay go.

use std::ops::Range;

use super::steps::Step;
use crate::entry::addresses::AddressSet;
use crate::entry::placement::{Address, Extent};

/// Runs of old addresses, in order, each with the new address of its first byte.
pub struct Relocation(Vec<(Range<Address>, Address)>);

impl Relocation {
    /// What `steps` keep of the `live` bytes closes up from address `next` on, and the `staying`
    /// bytes do not move.
    pub fn of(steps: &[Step], live: &AddressSet, mut next: Address, staying: &AddressSet) -> Self {
        let mut runs: Vec<_> =
            staying.ranges().iter().map(|range| (range.clone(), range.start)).collect();
        for range in steps.iter().flat_map(|step| step.kept(live)) {
            let start = next;
            next = next + (range.end - range.start);
            runs.push((range, start));
        }
        runs.sort_by_key(|(old, _)| old.start);
        Self(runs)
    }

    fn runs_from(&self, address: Address) -> &[(Range<Address>, Address)] {
        &self.0[self.0.partition_point(|(old, _)| old.end <= address)..]
    }

    /// The new address of the first byte from `address` on that stays.
    pub fn moved(&self, address: Address) -> Option<Address> {
        let (old, new) = self.runs_from(address).first()?;
        Some(*new + (address.max(old.start) - old.start))
    }

    /// Where the bytes of `extents` go, if all of them stay.
    pub fn apply(&self, extents: &[Extent]) -> Option<Vec<Extent>> {
        let mut moved = Vec::new();
        for &extent in extents {
            let Some(mut rest) = extent.range() else {
                extent.append_to(&mut moved);
                continue;
            };
            let mut runs = self.runs_from(rest.start).iter();
            while !rest.is_empty() {
                let (old, new) = runs.next().filter(|(old, _)| old.contains(&rest.start))?;
                let end = old.end.min(rest.end);
                Extent::stored(*new + (rest.start - old.start), end - rest.start)
                    .append_to(&mut moved);
                rest.start = end;
            }
        }
        Some(moved)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_extent_is_split_where_its_runs_part() {
        let relocation = Relocation(vec![
            (Address(10)..Address(20), Address(100)),
            (Address(20)..Address(30), Address(0)),
        ]);
        let stored = |start, len| Extent::stored(Address(start), len);
        assert_eq!(relocation.apply(&[stored(18, 5)]), Some(vec![stored(108, 2), stored(0, 3)]));
        assert_eq!(relocation.apply(&[stored(28, 5)]), None);
    }
}
