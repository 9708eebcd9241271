//! All that can be seen of a tree, for comparing.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Write;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// A description of each entry, by its path from the top.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tree(pub BTreeMap<PathBuf, String>);

impl Tree {
    pub fn of(top: &Path) -> Self {
        let mut tree = Self(BTreeMap::new());
        tree.add(top, Path::new(""), &mut HashMap::new());
        tree
    }

    fn add(&mut self, path: &Path, name: &Path, inodes: &mut HashMap<u64, PathBuf>) {
        let Ok(it) = path.symlink_metadata() else { return };
        let mut line = format!(
            "{:o} {}:{} {}.{:09}",
            it.mode(),
            it.uid(),
            it.gid(),
            it.mtime(),
            it.mtime_nsec()
        );
        if it.is_file() {
            _ = write!(
                line,
                " {} bytes, CRC {:08x}",
                it.len(),
                crc32fast::hash(&fs::read(path).unwrap())
            );
        } else if !it.is_dir() {
            _ = write!(line, " device {} to {:?}", it.rdev(), fs::read_link(path).ok());
        }
        if !it.is_dir() {
            _ = write!(line, " first named {:?}", inodes.entry(it.ino()).or_insert(name.into()));
        }
        let attributes = xattr::list(path)
            .into_iter()
            .flatten()
            .map(|key| (xattr::get(path, &key).unwrap(), key));
        _ = write!(
            line,
            " {:?}",
            attributes.map(|(value, key)| (key, value)).collect::<BTreeMap<_, _>>()
        );
        self.0.insert(name.into(), line);
        if it.is_dir() {
            let mut children: Vec<_> =
                fs::read_dir(path).unwrap().map(|child| child.unwrap().file_name()).collect();
            children.sort();
            children
                .iter()
                .for_each(|child| self.add(&path.join(child), &name.join(child), inodes));
        }
    }

    /// The entries of either that the other does not have just so.
    fn differences(&self, other: &Self) -> Vec<String> {
        let only_in = |one: &Self, other: &Self, side: &str| -> Vec<String> {
            let entries = one.0.iter().filter(|(path, line)| other.0.get(*path) != Some(line));
            entries.map(|(path, line)| format!("{side} {path:?} {line}")).collect()
        };
        [only_in(self, other, "<"), only_in(other, self, ">")].concat()
    }

    #[track_caller]
    pub fn must_equal(&self, other: &Self) {
        let differences = self.differences(other);
        assert!(differences.is_empty(), "the trees differ:\n{}", differences.join("\n"));
    }

    /// Whether every entry here is in `whole`, and the same there.
    pub fn is_part_of(&self, whole: &Self) -> bool {
        self.0.iter().all(|(path, line)| whole.0.get(path) == Some(line))
    }
}
