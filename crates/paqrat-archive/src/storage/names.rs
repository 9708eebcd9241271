//! The names of an archive's files: numbered volumes, and hidden files beside it.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf, is_separator};

use crate::error::{Error, Result};
use crate::limits;

/// Whether `path` names an archive's file or volumes.
pub fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok() || !indexes_on_disk(&without_first_number(path)).is_empty()
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn ends_with_separator(path: &Path) -> bool {
    path.as_os_str().as_encoded_bytes().last().is_some_and(|&last| is_separator(last.into()))
}

/// `.NAME.SUFFIX` beside `path`. A name that leaves no room for that is replaced by its hash.
pub fn hidden_sibling(path: &Path, suffix: &str) -> Result<PathBuf> {
    const LONGEST_NAME: usize = 230;
    let name = path.file_name().filter(|_| !ends_with_separator(path));
    let name = name.ok_or_else(|| Error::refused("the archive needs a file name, not a folder"))?;
    let mut hidden = OsString::from(".");
    if name.len() > LONGEST_NAME {
        hidden.push(blake3::hash(name.as_encoded_bytes()).to_hex().as_str());
    } else {
        hidden.push(name);
    }
    hidden.push(format!(".{suffix}"));
    Ok(path.with_file_name(hidden))
}

/// The path of the volume at `index`, counted from 0.
pub fn volume_path(name: &Path, index: usize) -> PathBuf {
    let mut path = name.as_os_str().to_owned();
    path.push(format!(".{:03}", index + 1));
    path.into()
}

/// The reverse of [`volume_path`].
pub fn split_number(path: &Path) -> Option<(PathBuf, usize)> {
    let number: u64 = path.extension()?.to_str()?.parse().ok()?;
    let index = limits::VOLUMES.check(number).ok()?.checked_sub(1)? as usize;
    let name = path.with_extension("");
    (volume_path(&name, index) == path).then_some((name, index))
}

/// `path` without its `.001`, if it has one.
pub fn without_first_number(path: &Path) -> PathBuf {
    split_number(path).filter(|(_, index)| *index == 0).map_or(path.into(), |(name, _)| name)
}

/// The indexes, in order, of the files that are named as volumes of `name`.
pub fn indexes_on_disk(name: &Path) -> Vec<usize> {
    let Ok(siblings) = fs::read_dir(folder_of(name)) else {
        // A drop box cannot be listed, but its files can be asked for by name.
        let is_there = |index: &usize| volume_path(name, *index).symlink_metadata().is_ok();
        return (0..limits::VOLUMES.max as usize).take_while(is_there).collect();
    };
    let numbered = siblings.flatten().filter_map(|it| split_number(it.file_name().as_ref()));
    let ours = numbered.filter(|(stem, _)| Some(stem.as_os_str()) == name.file_name());
    let mut indexes: Vec<usize> = ours.map(|(_, index)| index).collect();
    indexes.sort_unstable();
    indexes
}
