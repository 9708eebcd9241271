//! Finds the snapshots that the rules would drop, though they hold the last copy of a named path.
//!
//! A disk that did not mount, or a dump that failed, gives snapshots that look like any other. The
//! rules alone would replace every good snapshot with those.

use std::path::PathBuf;

use super::series::without_digits;
use crate::container::{Container, Tree};
use crate::disk::selection;
use crate::entry::StoredPath;
use crate::error::Result;
use crate::operations::outline::{Holding, Named, Outline, shown};
use crate::problems::Problems;

/// Marks such snapshots of one `series` as kept, and returns each with the paths that it saves.
pub fn keep(
    archive: &Container,
    outlines: &[Outline],
    series: &[usize],
    is_kept: &mut [bool],
) -> Result<Vec<(usize, Vec<PathBuf>)>> {
    let mut saved = Vec::new();
    for (place, &index) in series.iter().enumerate().rev() {
        let (later, mut paths) = (&series[place + 1..], Vec::new());
        let kept: Vec<usize> = later.iter().copied().filter(|&later| is_kept[later]).collect();
        for named in
            outlines[index].named.iter().filter(|it| !is_kept[index] && it.1 > Holding::NoFiles)
        {
            let is_named_again =
                || later.iter().any(|&it| outlines[it].named.iter().any(|it| it.0 == named.0));
            let has_successor =
                || kept.iter().any(|&it| is_renumbered(named, &outlines[index], &outlines[it]));
            if !(has_successor() && !is_named_again() || is_held(named, archive, outlines, &kept)?)
            {
                paths.push(shown(&named.0));
            }
        }
        if !paths.is_empty() {
            is_kept[index] = true;
            saved.push((index, paths));
        }
    }
    Ok(saved)
}

/// Whether one of the `kept` snapshots holds as much at the path as `named` did.
fn is_held(
    (path, holding): &Named,
    archive: &Container,
    outlines: &[Outline],
    kept: &[usize],
) -> Result<bool> {
    let is_within = |inner: &Option<StoredPath>, outer: &Option<StoredPath>| {
        outer
            .as_ref()
            .is_none_or(|outer| inner.as_ref().is_some_and(|it| it.is_within(outer.as_bytes())))
    };
    let has = |index: usize, test: &dyn Fn(&Option<StoredPath>) -> bool| {
        outlines[index].named.iter().any(|(other, held)| held >= holding && test(other))
    };
    if kept.iter().any(|&index| has(index, &|other| is_within(other, path))) {
        return Ok(true);
    }
    // A snapshot of a folder above the path may have it too, which only its tree can tell.
    for &index in kept.iter().filter(|&&index| has(index, &|other| is_within(path, other))) {
        let entries = Problems::collect(|problems| Tree::read(archive, index, problems))?.entries;
        let within =
            path.as_ref().map_or(0..0, |path| selection::within(&entries, path.as_bytes()));
        if Holding::of(&entries[within]) >= *holding {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Whether `later` has a path in place of `named`, of `own`, that differs from it only in digits.
fn is_renumbered((path, holding): &Named, own: &Outline, later: &Outline) -> bool {
    let stem = path.as_ref().map(without_digits);
    later.named.iter().any(|(other, held)| {
        held >= holding
            && other.as_ref().map(without_digits) == stem
            && !own.named.iter().any(|it| it.0 == *other)
    })
}
