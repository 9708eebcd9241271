//! Which of a snapshot's entries a request is about.

use std::ops::Range;
use std::path::{Path, PathBuf};

use globset::{Candidate, GlobMatcher};

use super::excludes::Excludes;
use super::pattern::member_glob;
use crate::entry::path::tree_order;
use crate::entry::{Entry, Kind, StoredPath};
use crate::error::{Error, ErrorKind};
use crate::problems::Problems;

/// Some of a snapshot's entries. The default is all of them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// Stored paths, folders or globs. One that names nothing is a problem.
    pub members: Vec<PathBuf>,
    /// Patterns to leave out, in gitignore syntax.
    pub exclude: Vec<String>,
}

/// The places in `entries` of all that `members` name, member by member and each place once, less
/// what `excludes` covers. No members means everything. A member that names nothing is a problem.
pub fn select(
    entries: &[Entry],
    members: &[PathBuf],
    excludes: &Excludes,
    problems: &mut Problems,
) -> Vec<usize> {
    let mut chosen = Vec::new();
    if members.is_empty() {
        chosen.extend(0..entries.len());
    }
    let mut seen = vec![false; entries.len()];
    for member in members {
        let named = Member::new(member).named(entries, |entry| &entry.path);
        if named.is_empty() && member.as_os_str() != "." {
            problems.note(not_found(member));
        }
        chosen
            .extend(named.into_iter().filter(|&index| !std::mem::replace(&mut seen[index], true)));
    }
    chosen.retain(|&index| {
        !excludes.covers(&entries[index].path, entries[index].kind == Kind::Directory)
    });
    chosen
}

pub fn not_found(member: &Path) -> Error {
    Error::new(ErrorKind::NotFound, "not in the archive").at(member)
}

/// The places of `folder` and all below it.
pub fn within(entries: &[Entry], folder: &[u8]) -> Range<usize> {
    subtree(entries, |entry| &entry.path, folder)
}

fn subtree<T>(sorted: &[T], path: fn(&T) -> &StoredPath, folder: &[u8]) -> Range<usize> {
    let start = sorted.partition_point(|it| tree_order(path(it).as_bytes(), folder).is_lt());
    start..start + sorted[start..].partition_point(|it| path(it).is_within(folder))
}

/// A path or glob that stands for the entries at and below what it matches.
pub enum Member {
    Nothing,
    Everything,
    /// It is a glob only where it names nothing as it stands.
    Path(StoredPath, Option<GlobMatcher>),
}

impl Member {
    pub fn new(given: &Path) -> Self {
        let Some(path) = StoredPath::from_path(given) else {
            return if given.as_os_str().is_empty() { Self::Nothing } else { Self::Everything };
        };
        let text = str::from_utf8(path.as_bytes()).ok();
        let text = text.filter(|text| text.contains(['*', '?', '[', '{', '\\']));
        let glob = text.and_then(|text| member_glob(text).ok()).map(|it| it.compile_matcher());
        Self::Path(path, glob)
    }

    /// The places of what it names among `sorted`, which are in tree order.
    pub fn named<T>(&self, sorted: &[T], path: fn(&T) -> &StoredPath) -> Vec<usize> {
        let (literal, glob) = match self {
            Self::Nothing => return Vec::new(),
            Self::Everything => return (0..sorted.len()).collect(),
            Self::Path(literal, glob) => (subtree(sorted, path, literal.as_bytes()), glob),
        };
        match glob {
            Some(glob) if literal.is_empty() => matched(glob, sorted, path),
            _ => literal.collect(),
        }
    }

    /// The same for a part of a tree, where it cannot be told yet whether it is a glob.
    pub fn candidates(&self, entries: &[Entry]) -> Vec<usize> {
        let path: fn(&Entry) -> &StoredPath = |entry| &entry.path;
        match self {
            Self::Path(literal, Some(glob)) => {
                within(entries, literal.as_bytes()).chain(matched(glob, entries, path)).collect()
            }
            _ => self.named(entries, path),
        }
    }
}

/// The places of all that `glob` matches, or matches a folder above, which need not be listed.
fn matched<T>(glob: &GlobMatcher, sorted: &[T], path: fn(&T) -> &StoredPath) -> Vec<usize> {
    let (mut places, mut index) = (Vec::new(), 0_usize);
    while let Some(current) = sorted.get(index).map(path) {
        // The folders that it shares with the path before have been tried.
        let previous = index.checked_sub(1).map(|previous| path(&sorted[previous]));
        let is_new = |folder: &&[u8]| previous.is_none_or(|it| !it.is_within(folder));
        let untried =
            [current.as_bytes()].into_iter().chain(current.ancestors().take_while(is_new));
        let found = untried.filter(|it| glob.is_match_candidate(&Candidate::from_bytes(it))).last();
        let end = found.map(|top| subtree(sorted, path, top).end);
        places.extend(index..end.unwrap_or(index));
        index = end.unwrap_or(index + 1);
    }
    places
}
