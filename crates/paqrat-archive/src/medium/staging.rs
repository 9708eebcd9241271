//! A new archive grows under a hidden name, and takes its own only when it is whole and synced.
//!
//! The hidden name is fixed, so it is also the lock that refuses a second writer, and whatever a
//! killed run leaves there is cleared by the next.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, fchown};
use std::path::{Path, PathBuf};

use rustix::fs::CWD;

use super::Medium;
use super::file::{Access, FileId, busy, lock, open_file, sync_folder_of};
use super::volumes::{self, SetId, Volumes, indexes_on_disk, volume_path};
use crate::error::{Error, IoContext, Result};
use crate::system::rename_new;

/// What to do about an archive that already has the name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Predecessor {
    Refuse,
    Replace,
    /// Replace it; the caller holds its lock.
    ReplaceLocked,
}

pub struct Staging {
    pub medium: Medium,
    /// The final path, without a volume number.
    name: PathBuf,
    predecessor: Predecessor,
    /// The first file of the archive that is replaced, kept open for its lock.
    replaced: Option<File>,
    old_files: Vec<FileId>,
    hidden: Hidden,
}

/// The hidden file and its volumes, which are removed when this is dropped.
struct Hidden {
    path: PathBuf,
    file: File,
    renamed: bool,
}

/// The archive's path without a volume number, and that of its first file.
fn names(path: &Path, volume_size: Option<u64>) -> (PathBuf, PathBuf) {
    let Some(name) = volume_size.map(|_| volumes::without_first_number(path)) else {
        return (path.into(), path.into());
    };
    (name.clone(), volume_path(&name, 0))
}

/// Refuses a name that is taken, unless it may be replaced. Returns the files that would be.
pub fn check_name(
    path: &Path,
    volume_size: Option<u64>,
    predecessor: Predecessor,
) -> Result<Vec<FileId>> {
    let (name, first) = names(path, volume_size);
    let taken: Vec<PathBuf> = match volume_size {
        Some(_) => {
            indexes_on_disk(&name).into_iter().map(|index| volume_path(&name, index)).collect()
        }
        None => Vec::from_iter(first.symlink_metadata().is_ok().then_some(first)),
    };
    match taken.first() {
        Some(taken) if predecessor == Predecessor::Refuse => Err(Error::exists(taken)),
        _ => {
            Ok(taken.iter().flat_map(fs::metadata).map(|metadata| FileId::of(&metadata)).collect())
        }
    }
}

impl Staging {
    pub fn new(path: &Path, volume_size: Option<u64>, predecessor: Predecessor) -> Result<Self> {
        let old_files = check_name(path, volume_size, predecessor)?;
        let (mut name, first) = names(path, volume_size);
        let mut replaced = None;
        if first.exists() {
            let file = open_file(&first, Access::Read).doing("replace")?;
            if predecessor == Predecessor::Replace {
                lock(&file, &first)?;
            }
            replaced = Some(file);
            if volume_size.is_none() {
                // Through a symlink, it is the archive that is replaced and not the link.
                name = name.canonicalize().doing("open")?;
            }
        }
        let hidden = Hidden::claim(&name, if replaced.is_some() { 0o600 } else { 0o666 })?;
        let mut medium = match volume_size {
            Some(size) => Volumes::empty(hidden.path.clone(), size),
            None => Medium::single(hidden.file.try_clone().doing("create")?)?,
        };
        if let Some(replaced) = &replaced {
            copy_ownership(replaced, medium.file_to_write(0)?).doing("create")?;
        }
        Ok(Self { medium, name, predecessor, replaced, old_files, hidden })
    }

    /// The files that a scan must leave out: this archive, and the one that it replaces.
    pub fn file_ids(&self) -> Vec<FileId> {
        let hidden = self.hidden.file.metadata().ok().map(|metadata| FileId::of(&metadata));
        self.old_files.iter().copied().chain(hidden).chain(self.medium.file_ids()).collect()
    }

    /// Gives the archive its name. `id` marks its volumes as one set.
    pub fn publish(mut self, id: SetId) -> Result<()> {
        self.medium.relabel_volumes(Some(id))?;
        self.medium.sync()?;
        if self.medium.volumes().is_none() {
            self.rename(&self.hidden.path, &self.name)?;
            self.hidden.renamed = true;
        } else {
            // The first volume comes last, so a new set never shows in part.
            let count = self.medium.file_count();
            for index in (0..count).rev() {
                let renamed = self.rename(
                    &volume_path(&self.hidden.path, index),
                    &volume_path(&self.name, index),
                );
                if renamed.is_err() && self.replaced.is_none() {
                    (index + 1..count)
                        .for_each(|done| _ = fs::remove_file(volume_path(&self.name, done)));
                }
                renamed?;
            }
            for index in indexes_on_disk(&self.name).into_iter().filter(|&index| index >= count) {
                let stale = volume_path(&self.name, index);
                fs::remove_file(&stale).doing_at("remove", stale)?;
            }
        }
        sync_folder_of(&self.name)
    }

    fn rename(&self, from: &Path, to: &Path) -> Result<()> {
        let renamed = match self.predecessor {
            Predecessor::Refuse => rename_new(CWD, from, to).map_err(io::Error::from),
            _ => fs::rename(from, to),
        };
        match renamed {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => Err(Error::exists(to)),
            renamed => renamed.doing("give the archive its name"),
        }
    }
}

fn copy_ownership(from: &File, to: &File) -> io::Result<()> {
    let old = from.metadata()?;
    // Only root can give a file away. For others it stays their own, which is safe.
    _ = fchown(to, Some(old.uid()), Some(old.gid()));
    to.set_permissions(old.permissions())
}

/// Removes what a killed run left of a replacement for the archive at `path`, whose lock is held.
pub fn clear_leftovers(path: &Path) {
    if let Some(hidden) = path.canonicalize().ok().and_then(|path| Hidden::path_for(&path).ok()) {
        _ = Hidden::clear(&hidden);
    }
}

impl Hidden {
    fn path_for(name: &Path) -> Result<PathBuf> {
        const LONGEST_STEM: usize = 230;
        let stem = name.file_name().filter(|_| !name.as_os_str().as_bytes().ends_with(b"/"));
        let stem = stem
            .ok_or_else(|| Error::refused("the archive needs a file name, not a folder"))?
            .as_bytes();
        let hash = blake3::hash(stem).to_hex();
        let stem = if stem.len() > LONGEST_STEM { hash.as_bytes() } else { stem };
        Ok(name.with_file_name(OsStr::from_bytes(&[b".", stem, b".partial"].concat())))
    }

    fn claim(name: &Path, mode: u32) -> Result<Self> {
        let path = Self::path_for(name)?;
        Self::clear(&path)?;
        let file =
            match File::options().read(true).write(true).create_new(true).mode(mode).open(&path) {
                Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {
                    return Err(busy());
                }
                file => file.doing("create")?,
            };
        lock(&file, &path)?;
        remove_volumes(&path);
        Ok(Self { path, file, renamed: false })
    }

    /// Removes the file at `path`, unless a living writer holds it.
    fn clear(path: &Path) -> Result<()> {
        match open_file(path, Access::Read) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
            Err(cause) if path.symlink_metadata().is_err() => Err(Error::io("create", cause)),
            stale => {
                let stale = stale.doing_at("open", path)?;
                lock(&stale, path)?;
                fs::remove_file(path).doing_at("remove", path)
            }
        }
    }
}

fn remove_volumes(name: &Path) {
    indexes_on_disk(name)
        .into_iter()
        .for_each(|index| _ = fs::remove_file(volume_path(name, index)));
}

impl Drop for Hidden {
    fn drop(&mut self) {
        if !self.renamed {
            remove_volumes(&self.path);
            _ = fs::remove_file(&self.path);
        }
    }
}
