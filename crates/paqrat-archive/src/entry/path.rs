//! Stored paths, and their order.

use std::cmp::Ordering;
use std::path::Path;

use crate::sys::{self, PathBytes};

/// A relative path of raw bytes. Invariant: it has no NUL, and no part that is empty, `.` or `..`,
/// so it cannot name anything outside the folder that it is joined to.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct StoredPath(PathBytes);

impl StoredPath {
    pub fn new(bytes: &[u8]) -> Option<Self> {
        let is_plain = |part: &[u8]| !matches!(part, b"" | b"." | b"..");
        (!bytes.contains(&0) && parts(bytes).all(is_plain)).then(|| Self(bytes.into()))
    }

    /// What a path that a user gave is stored as, which is nothing for `.`, and whether a leading
    /// `/` or a part up to a `..` was dropped.
    pub fn from_given(given: &[u8]) -> (Option<Self>, bool) {
        let mut kept = Vec::new();
        let mut dropped = given.starts_with(b"/");
        for part in parts(given) {
            match part {
                b"" | b"." => {}
                b".." => (kept, dropped) = (Vec::new(), true),
                _ => kept.push(part),
            }
        }
        (Self::new(&kept.join(&b'/')), dropped)
    }

    /// The same for a path of this system, which also loses its drive.
    pub fn from_path(given: &Path) -> Option<Self> {
        Self::from_given(&sys::without_drive(given)).0
    }

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// The folder part, empty at the top, and the last name.
    pub fn split(&self) -> (&[u8], &[u8]) {
        split_last(&self.0)
    }

    /// The folders above, nearest first.
    pub fn ancestors(&self) -> impl Iterator<Item = &[u8]> {
        memchr::memrchr_iter(b'/', &self.0).map(|slash| &self.0[..slash])
    }

    /// Whether this is `folder` or lies below it.
    pub fn is_within(&self, folder: &[u8]) -> bool {
        is_within(&self.0, folder)
    }

    /// The first path in tree order after this one and all below it.
    pub fn after_contents(&self) -> Self {
        Self([&self.0[..], &[1]].concat().into())
    }

    /// Its first `count` parts, of which it keeps at least one.
    pub fn first_parts(&self, count: usize) -> Self {
        let end = memchr::memchr_iter(b'/', &self.0).nth(count.saturating_sub(1));
        Self(self.0[..end.unwrap_or(self.0.len())].into())
    }

    /// The bytes left without the first `count` parts, if there are any.
    pub fn strip(&self, count: usize) -> Option<&[u8]> {
        self.0.splitn(count.saturating_add(1), |&byte| byte == b'/').nth(count)
    }
}

/// Whether `path` is `folder` or lies below it.
pub fn is_within(path: &[u8], folder: &[u8]) -> bool {
    path.strip_prefix(folder).is_some_and(|rest| matches!(rest.first(), None | Some(b'/')))
}

pub fn parts(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/')
}

pub fn split_last(path: &[u8]) -> (&[u8], &[u8]) {
    match memchr::memrchr(b'/', path) {
        Some(slash) => (&path[..slash], &path[slash + 1..]),
        None => (b"", path),
    }
}

/// The reverse of [`split_last`].
pub fn join(folder: &[u8], name: &[u8]) -> Vec<u8> {
    if folder.is_empty() { name.into() } else { [folder, name].join(&b'/') }
}

pub fn shared_len(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// Bytewise with `/` lowest, so that all of a folder's contents follow it directly.
pub fn tree_order(a: &[u8], b: &[u8]) -> Ordering {
    let shared = shared_len(a, b);
    let rank = |path: &[u8]| path.get(shared).map(|&byte| if byte == b'/' { 0 } else { byte });
    rank(a).cmp(&rank(b))
}

impl Ord for StoredPath {
    fn cmp(&self, other: &Self) -> Ordering {
        tree_order(&self.0, &other.0)
    }
}

impl PartialOrd for StoredPath {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl AsRef<Path> for StoredPath {
    fn as_ref(&self) -> &Path {
        self.0.as_path()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_that_could_leave_the_destination_are_invalid() {
        for path in ["", "/a", "a/", "a//b", ".", "..", "a/../b", "a/./b", "a\0"] {
            assert_eq!(StoredPath::new(path.as_bytes()), None, "{path:?}");
        }
    }

    #[test]
    fn given_paths_are_made_relative() {
        for (given, stored, dropped) in [
            ("./a//b/", "a/b", false),
            ("/a", "a", true),
            ("x/../../a", "a", true),
            (".", "", false),
        ] {
            let expected = (StoredPath::new(stored.as_bytes()), dropped);
            assert_eq!(StoredPath::from_given(given.as_bytes()), expected);
        }
    }

    #[test]
    fn a_folder_is_followed_by_its_contents() {
        assert!(
            [&b"a"[..], b"a/z", b"a\x01", b"a.txt"].is_sorted_by(|a, b| tree_order(a, b).is_lt())
        );
    }
}
