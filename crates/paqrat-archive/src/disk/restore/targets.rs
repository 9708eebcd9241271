//! Which entries an extraction is about, and where each goes.

use std::collections::HashSet;

use crate::entry::path::{join, parts, tree_order};
use crate::entry::{self, Entry, Kind};
use crate::error::Error;
use crate::problems::Problems;

/// An entry, and its path from the destination.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub entry: &'a Entry,
    pub path: &'a [u8],
    /// It was asked for. If not, it is a folder on the way to something that was.
    pub is_selected: bool,
}

/// The `selected` entries that are `in_share`, with the folders above them, in tree order. Their
/// paths lose `strip` leading parts.
pub fn targets<'a>(
    entries: &'a [Entry],
    selected: &[usize],
    in_share: impl Fn(&Entry) -> bool,
    strip: usize,
    problems: &mut Problems,
) -> Vec<Target<'a>> {
    let (mut is_selected, mut wanted) = (vec![false; entries.len()], vec![false; entries.len()]);
    for &index in selected {
        (is_selected[index], wanted[index]) = (true, in_share(&entries[index]));
    }
    if wanted.contains(&false) {
        for entry in selected.iter().map(|&index| &entries[index]).filter(|it| in_share(it)) {
            let folders = entry.path.ancestors().filter_map(|path| entry::find(entries, path).ok());
            for folder in folders.filter(|&index| entries[index].kind == Kind::Directory) {
                if std::mem::replace(&mut wanted[folder], true) {
                    break;
                }
            }
        }
    }
    let mut taken = HashSet::new();
    let mut targets = Vec::with_capacity(wanted.iter().filter(|&&wanted| wanted).count());
    for (index, entry) in entries.iter().enumerate().filter(|(index, _)| wanted[*index]) {
        let Some(path) = entry.path.strip(strip) else { continue };
        if strip == 0 || taken.insert(path) {
            targets.push(Target { entry, path, is_selected: is_selected[index] });
        } else if entry.kind != Kind::Directory {
            let cause = "not extracted: with its leading parts dropped, another entry has its name";
            problems.note(Error::refused(cause).at(&entry.path));
        }
    }
    targets
}

/// The entry among `targets` that the symlink `link` leads to, if it stays within them.
pub fn entry_behind<'a>(link: &Entry, targets: &[Target<'a>]) -> Option<&'a Entry> {
    const MOST_LINKS: usize = 40;
    let find = |path: &[u8]| {
        let found = targets.binary_search_by(|it| tree_order(it.entry.path.as_bytes(), path));
        found.ok().map(|index| targets[index].entry)
    };
    let (mut path, mut links) = (Vec::new(), 0);
    // The parts still to follow, the next one last.
    let mut ahead: Vec<&[u8]> = parts(link.path.as_bytes()).collect();
    ahead.reverse();
    while let Some(part) = ahead.pop() {
        match part {
            b"" | b"." => {}
            b".." if path.is_empty() => return None,
            b".." => path.truncate(memchr::memrchr(b'/', &path).unwrap_or(0)),
            _ => match find(&join(&path, part)).and_then(Entry::target_bytes) {
                None => path = join(&path, part),
                Some(target) if target.starts_with(b"/") || links == MOST_LINKS => return None,
                Some(target) => {
                    links += 1;
                    ahead.extend(target.rsplit(|&it| it == b'/'));
                }
            },
        }
    }
    find(&path)
}
