//! `*` and `?` in paths on disk, which Windows' shells leave to the program.
//!
//! No name there holds either, so they need no quoting. They ignore case, and stay within one name.

use std::io;
use std::path::{Component, Path, PathBuf};

use wildmatch::WildMatch;

/// A pattern that matches nothing is an error, as a missing path is.
pub fn expand_wildcards(path: &Path, directory: &Path) -> io::Result<Vec<PathBuf>> {
    let pattern = |part: Component| match part {
        Component::Normal(name) => {
            Some(name.to_string_lossy().into_owned()).filter(|it| it.contains(['*', '?']))
        }
        _ => None,
    };
    if path.components().all(|part| pattern(part).is_none()) {
        return Ok(vec![path.into()]);
    }
    let mut found = vec![PathBuf::new()];
    for part in path.components() {
        let Some(pattern) = pattern(part) else {
            found.iter_mut().for_each(|start| start.push(part));
            continue;
        };
        // By custom, this also takes the names without a dot.
        let pattern =
            WildMatch::new_case_insensitive(if pattern == "*.*" { "*" } else { &pattern });
        for start in std::mem::take(&mut found).into_iter().filter(|it| directory.join(it).is_dir())
        {
            for entry in directory.join(&start).read_dir()? {
                let name = entry?.file_name();
                found.extend(pattern.matches(&name.to_string_lossy()).then(|| start.join(name)));
            }
        }
    }
    let is_missing =
        |it: &Path| it.symlink_metadata().is_err_and(|it| it.kind() == io::ErrorKind::NotFound);
    // A name that a wildcard has just matched is there, even if a plain path misreads it.
    if path.components().next_back().and_then(pattern).is_none() {
        found.retain(|it| !is_missing(&directory.join(it)));
    }
    found.sort();
    match found.is_empty() {
        true => Err(io::Error::new(io::ErrorKind::NotFound, "nothing matches it")),
        false => Ok(found),
    }
}
