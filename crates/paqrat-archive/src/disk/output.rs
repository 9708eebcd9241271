//! A new file that takes its name only when it is whole and synced.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use crate::error::{Error, IoContext, Result};
use crate::sys::archive_file::{
    copy_access, create_new, open_regular, rename, rename_new, sync_folder,
};
use crate::sys::sync_file;

/// Writes the file at `path` with `write`. One that it `replaces` is untouched until then, and
/// passes on who may read it.
pub fn write_whole<T>(
    path: &Path,
    replaces: bool,
    write: impl FnOnce(&mut File) -> Result<T>,
) -> Result<T> {
    let is_taken = path.symlink_metadata().is_ok();
    if is_taken && !replaces {
        return Err(Error::exists(path));
    }
    let random = getrandom::u64().unwrap_or(std::process::id().into());
    let hidden = path.with_file_name(format!(".paqrat-{random:016x}"));
    let mut file = create_new(&hidden, is_taken).doing_at("write", path)?;
    let hidden = Removed(hidden);
    let written = write(&mut file)?;
    let publish = || {
        if let Ok(old) = open_regular(path, false) {
            copy_access(&old, &file)?;
        }
        sync_file(&file)?;
        if replaces { rename(&hidden.0, path) } else { rename_new(&hidden.0, path) }?;
        let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty());
        sync_folder(folder.unwrap_or(Path::new(".")), &file)
    };
    match publish() {
        Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => Err(Error::exists(path)),
        published => published.doing_at("write", path).map(|()| written),
    }
}

/// A file that is removed when this is dropped, if it still has that name.
struct Removed(PathBuf);

impl Drop for Removed {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.0);
    }
}
