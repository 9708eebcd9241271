//! Which of a snapshot's entries a request is about.

use std::ops::Range;
use std::path::PathBuf;

use super::excludes::Excludes;
use super::pattern::member_glob;
use crate::entry::{self, Entry, Kind, StoredPath};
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
        let named = named_by(entries, member.as_os_str().as_encoded_bytes());
        if named.is_empty() && member.as_os_str() != "." {
            problems.note(Error::new(ErrorKind::NotFound, "not in the archive").at(member));
        }
        chosen
            .extend(named.into_iter().filter(|&index| !std::mem::replace(&mut seen[index], true)));
    }
    chosen.retain(|&index| {
        !excludes.covers(&entries[index].path, entries[index].kind == Kind::Directory)
    });
    chosen
}

/// The places of `folder` and all below it.
pub fn within(entries: &[Entry], folder: &[u8]) -> Range<usize> {
    let (Ok(start) | Err(start)) = entry::find(entries, folder);
    start..start + entries[start..].partition_point(|entry| entry.path.is_within(folder))
}

/// A member is a glob only if it names nothing as it stands.
fn named_by(entries: &[Entry], member: &[u8]) -> Vec<usize> {
    let Some(member) = StoredPath::from_given(member).0 else {
        return if member.is_empty() { Vec::new() } else { (0..entries.len()).collect() };
    };
    let mut named: Vec<usize> = within(entries, member.as_bytes()).collect();
    let glob = str::from_utf8(member.as_bytes()).ok().filter(|_| named.is_empty());
    if let Some(Ok(glob)) = glob.map(member_glob) {
        let glob = glob.compile_matcher();
        let mut index = 0;
        while let Some(entry) = entries.get(index) {
            if glob.is_match(&entry.path) {
                let subtree = within(entries, entry.path.as_bytes());
                index = subtree.end;
                named.extend(subtree);
            } else {
                index += 1;
            }
        }
    }
    named
}
