//! Tells apart the backups of different things that share an archive.

use std::collections::BTreeMap;

use crate::entry::StoredPath;
use crate::entry::path::{is_within, tree_order};
use crate::operations::outline::Outline;

/// A path without its digits, so that `dump-0412.sql` and `dump-0413.sql` are one name.
pub fn without_digits(path: &StoredPath) -> Vec<u8> {
    path.as_bytes().iter().copied().filter(|byte| !byte.is_ascii_digit()).collect()
}

/// The places in `outlines` of the snapshots of each series, in order.
///
/// Snapshots that were given a series are grouped by that. Others are of one series if they share
/// a top-level name, or if a chain of snapshots that do leads from one to the other.
pub fn divide(outlines: &[Outline]) -> Vec<Vec<usize>> {
    let mut groups = Groups((0..outlines.len()).collect());
    let (mut labels, mut names, mut last_unlabelled) = (BTreeMap::new(), Vec::new(), None);
    for (index, outline) in outlines.iter().enumerate() {
        if let Some(label) = &outline.info.series {
            groups.join(index, *labels.entry(label).or_insert(index));
            continue;
        }
        names.extend(outline.top_names.iter().map(|name| (without_digits(name), index)));
        // An empty snapshot has no name to share. Most likely the one before had its source.
        if let Some(previous) =
            last_unlabelled.replace(index).filter(|_| outline.top_names.is_empty())
        {
            groups.join(index, previous);
        }
    }
    // In tree order, all names at or below one follow it directly.
    names.sort_by(|a, b| tree_order(&a.0, &b.0));
    let mut outer: Option<&(Vec<u8>, usize)> = None;
    for name in &names {
        match outer.filter(|outer| is_within(&name.0, &outer.0)) {
            Some(outer) => groups.join(name.1, outer.1),
            None => outer = Some(name),
        }
    }
    let mut series: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    (0..outlines.len())
        .for_each(|index| series.entry(groups.first_of(index)).or_default().push(index));
    series.into_values().collect()
}

/// A union-find structure: each place points to an earlier one of its group, or to itself.
struct Groups(Vec<usize>);

impl Groups {
    fn first_of(&mut self, mut index: usize) -> usize {
        while self.0[index] != index {
            self.0[index] = self.0[self.0[index]];
            index = self.0[index];
        }
        index
    }

    fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.first_of(a), self.first_of(b));
        self.0[a.max(b)] = a.min(b);
    }
}
