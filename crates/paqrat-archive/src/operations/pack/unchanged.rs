//! Finds the files that are as the snapshot before has them, and so need not be read or listed.

use crate::dedup::history::History;
use crate::disk::item::Item;
use crate::entry::{self, Entry, Kind, StoredPath};
use crate::error::Result;
use crate::format::snapshot::Head;

/// Gives unchanged files their placements, so that they are not read. If the catalog is to be
/// incremental, it keeps only the items that changed, and returns the paths that are gone.
pub fn keep_changes(
    items: &mut Vec<Item>,
    previous: &[Entry],
    reread: bool,
    history: &mut History,
    earlier_rows: Option<u64>,
    head: &mut Head,
) -> Result<Vec<StoredPath>> {
    let mut removed = Vec::new();
    let mut olds = Vec::with_capacity(items.len());
    for (old, new) in entry::pair_up(previous, items.iter().map(|item| &item.entry)) {
        match new {
            Some(_) => olds.push(old),
            None => removed.extend(old.map(|old| old.path.clone())),
        }
    }
    let same_contents = |item: &Item, old: &Entry| {
        !reread
            && old.placement.as_ref().is_some_and(|placement| item.origin.is_as_in(placement))
            && (old.size, old.modified) == (item.entry.size, item.entry.modified)
    };
    let is_same = |item: &Item, old: Option<&Entry>| {
        old.is_some_and(|old| {
            old.same_metadata(&item.entry) && (old.kind != Kind::File || same_contents(item, old))
        })
    };
    let mut is_kept: Vec<bool> =
        items.iter().zip(&olds).map(|(item, &old)| !is_same(item, old)).collect();
    let changes_nothing = removed.is_empty() && !is_kept.contains(&true);
    for ((item, old), is_kept) in items.iter().zip(&mut olds).zip(&mut is_kept) {
        // From here on, `olds` has only the files whose placements can be taken over.
        *old = old.filter(|old| item.entry.kind == Kind::File && same_contents(item, old));
        let Some(extents) = old.and_then(|old| old.placement.as_ref()).map(|it| &it.extents) else {
            continue;
        };
        // A snapshot that changes nothing is as quick to restore as the one before.
        if !(changes_nothing && history.is_intact(extents)? || history.may_use(extents)?) {
            (*old, *is_kept) = (None, true);
        }
    }
    let rows = removed.len() + is_kept.iter().filter(|&&kept| kept).count();
    head.incremental = Head::stays_incremental(earlier_rows, rows, items.len());
    let mut verdicts = olds.into_iter().zip(is_kept);
    items.retain_mut(|item| {
        let (old, is_kept) = verdicts.next().unwrap_or_default();
        let is_listed = is_kept || !head.incremental;
        item.entry.placement = old.filter(|_| is_listed).and_then(|old| old.placement.clone());
        is_listed
    });
    items.shrink_to_fit();
    Ok(if head.incremental { removed } else { Vec::new() })
}
