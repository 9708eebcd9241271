//! Which entries a request is about: members that are named, and patterns that are left out.

use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use globset::GlobBuilder;
use ignore::gitignore::{Gitignore, GitignoreBuilder};

use crate::entry::{self, Entry, Kind, StoredPath, as_path};
use crate::error::{Error, ErrorKind, Result};
use crate::escape::escape;
use crate::problems::Problems;

/// Patterns in gitignore syntax, matched against stored paths.
pub struct Excludes(Gitignore);

impl Excludes {
    pub fn new(patterns: &[String]) -> Result<Self> {
        let invalid = |cause: ignore::Error| {
            Error::usage(format!(
                "invalid exclude pattern: {}",
                escape(cause.to_string().as_bytes())
            ))
        };
        let mut builder = GitignoreBuilder::new(".");
        for pattern in patterns {
            // Stored paths have no `./`, and users who type one mean the top.
            let pattern =
                pattern.strip_prefix("./").map_or(pattern.clone(), |rest| format!("/{rest}"));
            builder.add_line(None, &pattern).map_err(invalid)?;
        }
        builder.build().map(Self).map_err(invalid)
    }

    /// Whether `path` itself matches. A walk that does not enter excluded folders needs no more.
    pub fn matches(&self, path: &[u8], is_folder: bool) -> bool {
        self.0.matched(as_path(path), is_folder).is_ignore()
    }

    /// Whether `path` or a folder above it matches.
    pub fn covers(&self, path: &StoredPath, is_folder: bool) -> bool {
        !self.0.is_empty()
            && (self.matches(path.as_bytes(), is_folder)
                || path.ancestors().any(|it| self.matches(it, true)))
    }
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
        let named = named_by(entries, member.as_os_str().as_bytes());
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
pub fn within(entries: &[Entry], folder: &[u8]) -> std::ops::Range<usize> {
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
    if let Some(Ok(glob)) = glob.map(|glob| GlobBuilder::new(glob).backslash_escape(true).build()) {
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
