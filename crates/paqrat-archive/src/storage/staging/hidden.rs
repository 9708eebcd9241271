//! The hidden files of a new archive, and the renames that give them their names.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::error::{Error, IoContext, Result};
use crate::storage::holder::busy;
use crate::storage::lock::{Lock, open_to_lock};
use crate::storage::names::{folder_of, hidden_sibling, indexes_on_disk, volume_path};
use crate::storage::volumes::{Label, SetId, Volumes};
use crate::storage::{SingleFile, Writable};
use crate::sys::archive_file::{self, open_regular};
use crate::sys::sync_file;

const SUFFIX: &str = "partial";

/// What to do about an archive that already has the name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Predecessor {
    Refuse,
    Replace,
    /// Replace it; the caller holds its lock.
    ReplaceLocked,
}

pub fn rename(from: &Path, to: &Path, predecessor: Predecessor) -> Result<()> {
    let renamed = match predecessor {
        Predecessor::Refuse => archive_file::rename_new(from, to),
        Predecessor::Replace | Predecessor::ReplaceLocked => archive_file::rename(from, to),
    };
    match renamed {
        Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => Err(Error::exists(to)),
        renamed => renamed.doing("give the archive its name"),
    }
}

fn set_of(name: &Path, index: usize) -> Option<SetId> {
    Some(Label::read(&open_regular(&volume_path(name, index), false).ok()?)?.id)
}

/// Moves the hidden volumes to `name`. The first comes last, so a new set never opens in part.
pub fn rename_volumes(hidden: &Hidden, name: &Path, predecessor: Predecessor) -> Result<()> {
    let move_in = |it| rename(&volume_path(&hidden.path, it), &volume_path(name, it), predecessor);
    let id = set_of(&hidden.path, 0);
    let later = indexes_on_disk(&hidden.path).into_iter().filter(|&index| index > 0);
    later.rev().try_for_each(move_in)?;
    for index in indexes_on_disk(name).into_iter().filter(|&it| it > 0 && set_of(name, it) != id) {
        let stale = volume_path(name, index);
        fs::remove_file(&stale).doing_at("remove", stale)?;
    }
    hidden.sync_folder()?;
    move_in(0)
}

/// If [`rename_volumes`] was stopped halfway, finishes it where it has begun to replace an older
/// set, and otherwise undoes it.
pub fn settle_renames(hidden: &Hidden, name: &Path) -> Result<()> {
    let Some(id) = set_of(&hidden.path, 0) else { return Ok(()) };
    let has_moved = |&index: &usize| {
        set_of(name, index) == Some(id) && !volume_path(&hidden.path, index).exists()
    };
    let moved: Vec<usize> = indexes_on_disk(name).into_iter().filter(has_moved).collect();
    if !moved.is_empty() && hidden.predecessor().is_some_and(|old| Some(old) == set_of(name, 0)) {
        return rename_volumes(hidden, name, Predecessor::Replace)
            .and_then(|()| hidden.sync_folder());
    }
    let mut paths = moved.into_iter().map(|index| volume_path(name, index));
    paths.try_for_each(|path| fs::remove_file(&path).doing_at("remove", path))
}

/// The hidden file and its volumes, which are removed when this is dropped.
pub struct Hidden {
    pub path: PathBuf,
    pub file: Arc<File>,
    pub lock: Lock,
    pub stays: bool,
    /// Some of its volumes have their final names, so the others must stay.
    pub is_half_renamed: bool,
}

impl Hidden {
    pub fn claim(name: &Path, is_private: bool) -> Result<Self> {
        Self::clear(name)?;
        let path = hidden_sibling(name, SUFFIX)?;
        let file = match archive_file::create_new(&path, is_private) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => return Err(busy()),
            file => Arc::new(file.doing("create")?),
        };
        let lock = Lock::take(&file, &path)?;
        remove_volumes(&path);
        Ok(Self { path, file, lock, stays: false, is_half_renamed: false })
    }

    /// Takes over what a stopped run left for the archive `name`. A living writer refuses that.
    pub fn left_behind(name: &Path) -> Result<Option<Self>> {
        let path = hidden_sibling(name, SUFFIX)?;
        let file = match open_to_lock(&path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(None),
            Err(cause) if path.symlink_metadata().is_err() => {
                return Err(Error::io("create", cause));
            }
            file => file.doing_at("open", &path)?,
        };
        let hidden = Self {
            lock: Lock::take(&file, &path)?,
            path,
            file,
            stays: true,
            is_half_renamed: false,
        };
        settle_renames(&hidden, name).map(|()| Some(hidden))
    }

    pub fn clear(name: &Path) -> Result<()> {
        let Some(stale) = Self::left_behind(name)? else { return Ok(()) };
        remove_volumes(&stale.path);
        fs::remove_file(&stale.path).doing_at("remove", &stale.path)
    }

    pub fn storage(&self, volumes: &Option<Arc<Volumes>>) -> Result<Arc<dyn Writable>> {
        Ok(match volumes {
            Some(volumes) => volumes.clone(),
            None => Arc::new(SingleFile::new(self.file.clone())?),
        })
    }

    /// Beside volumes, the hidden file is their lock, and holds the id of the set that they replace.
    pub fn note_predecessor(&self, name: &Path) -> Result<()> {
        let Some(SetId(id)) = set_of(name, 0) else { return Ok(()) };
        archive_file::write_all_at(&self.file, &id, 0)
            .and_then(|()| sync_file(&self.file))
            .doing("write")
    }

    fn predecessor(&self) -> Option<SetId> {
        let mut id = SetId::default();
        archive_file::read_exact_at(&self.file, &mut id.0, 0).ok().map(|()| id)
    }

    pub fn sync_folder(&self) -> Result<()> {
        let folder = folder_of(&self.path);
        archive_file::sync_folder(folder, &self.file).doing_at("sync", folder)
    }
}

impl Drop for Hidden {
    fn drop(&mut self) {
        if !self.stays && self.lock.check_name(&self.path).is_ok() {
            remove_volumes(&self.path);
            _ = fs::remove_file(&self.path);
        }
    }
}

/// The first goes first: without it, the others are never taken for a set that was half renamed.
fn remove_volumes(name: &Path) {
    indexes_on_disk(name).into_iter().for_each(|it| _ = fs::remove_file(volume_path(name, it)));
}
