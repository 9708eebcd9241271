//! A new archive grows under a hidden name, and takes its own only when it is whole and synced.
//!
//! The hidden name is fixed, so it is also the lock that refuses a second writer, and whatever a
//! killed run leaves there is cleared by the next.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::holder::busy;
use super::lock::Lock;
use super::names::{self, folder_of, hidden_sibling, indexes_on_disk, volume_path};
use super::volumes::{Label, SetId, Volumes};
use super::{Access, Layout, SingleFile, Writable};
use crate::context::Context;
use crate::error::{Error, IoContext, Result};
use crate::sys::FileId;
use crate::sys::archive_file::{self, open_regular};

const SUFFIX: &str = "partial";

/// What to do about an archive that already has the name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Predecessor {
    Refuse,
    Replace,
    /// Replace it; the caller holds its lock.
    ReplaceLocked,
}

pub struct Staging {
    pub storage: Arc<dyn Writable>,
    /// The same, if it is in volumes.
    volumes: Option<Arc<Volumes>>,
    /// The final path, without a volume number.
    name: PathBuf,
    predecessor: Predecessor,
    old_files: Vec<FileId>,
    _old_lock: Option<Lock>,
    hidden: Hidden,
}

/// The archive's path without a volume number, and that of its first file.
fn name_and_first_file(path: &Path, layout: Layout) -> (PathBuf, PathBuf) {
    let Layout::Volumes(_) = layout else { return (path.into(), path.into()) };
    let name = names::without_first_number(path);
    (name.clone(), volume_path(&name, 0))
}

/// Refuses a name that is taken, unless it may be replaced. Returns the files that would be.
pub fn check_name(path: &Path, layout: Layout, predecessor: Predecessor) -> Result<Vec<FileId>> {
    let (name, first) = name_and_first_file(path, layout);
    let taken: Vec<PathBuf> = match layout {
        Layout::Volumes(_) => {
            indexes_on_disk(&name).into_iter().map(|index| volume_path(&name, index)).collect()
        }
        Layout::File => Vec::from_iter(first.symlink_metadata().is_ok().then_some(first)),
    };
    match taken.first() {
        Some(taken) if predecessor == Predecessor::Refuse => Err(Error::exists(taken)),
        _ => Ok(taken.iter().flat_map(fs::metadata).map(|it| FileId::of(&it)).collect()),
    }
}

impl Staging {
    pub fn new(
        path: &Path,
        layout: Layout,
        predecessor: Predecessor,
        context: &Context,
    ) -> Result<Self> {
        let old_files = check_name(path, layout, predecessor)?;
        let (mut name, first) = name_and_first_file(path, layout);
        let (mut old, mut old_lock) = (None, None);
        if first.exists() {
            let file = old.insert(open_to_lock(&first).doing("replace")?);
            if predecessor == Predecessor::Replace {
                old_lock = Some(Lock::take(file, &first)?);
            }
            if layout == Layout::File {
                // Through a symlink, it is the archive that is replaced and not the link.
                name = name.canonicalize().doing("open")?;
            }
        }
        let hidden = Hidden::claim(&name, old.is_some())?;
        if let Some(old) = &old
            && !archive_file::copy_access(old, &hidden.file).doing("create")?
        {
            let warning = "its owner, group or ACL cannot be kept, so fewer people can read it";
            context.warn(Some(&first), warning);
        }
        let volumes = match layout {
            Layout::Volumes(size) => Some(Arc::new(Volumes::empty(hidden.path.clone(), size, old))),
            Layout::File => None,
        };
        let storage = hidden.storage(&volumes)?;
        Ok(Self { storage, volumes, name, predecessor, old_files, _old_lock: old_lock, hidden })
    }

    /// What a stopped run has left of a new archive at `path`, if it is ours and has `layout`.
    /// It stays when this is dropped.
    pub fn resume(path: &Path, layout: Layout) -> Result<Option<Self>> {
        let (name, _) = name_and_first_file(path, layout);
        let left = Hidden::left_behind(&name)?.filter(|it| archive_file::is_own(&it.file));
        let Some(hidden) = left else { return Ok(None) };
        let volumes = match layout {
            Layout::Volumes(_) => {
                Some(Arc::new(Volumes::open(hidden.path.clone(), Access::Write)?))
            }
            Layout::File => None,
        };
        let storage = hidden.storage(&volumes)?;
        let (predecessor, old_files, _old_lock) = (Predecessor::Refuse, Vec::new(), None);
        let is_alike = storage.footprint().layout == layout;
        Ok(is_alike.then_some(Self {
            storage,
            volumes,
            name,
            predecessor,
            old_files,
            _old_lock,
            hidden,
        }))
    }

    /// Whether the hidden files stay when this is dropped, for a later run to go on from.
    pub fn leave_behind(&mut self, stays: bool) {
        self.hidden.stays = stays || self.hidden.is_half_renamed;
    }

    /// The files that a scan must leave out: this archive, and the one that it replaces.
    pub fn file_ids(&self) -> Vec<FileId> {
        let hidden = self.hidden.file.metadata().ok().map(|metadata| FileId::of(&metadata));
        let own = self.storage.footprint().ids.into_iter().chain(self.hidden.lock.file_id());
        own.chain(hidden).chain(self.old_files.iter().copied()).collect()
    }

    /// Gives the archive its name. `id` marks its volumes as one set.
    pub fn publish(&mut self, id: SetId) -> Result<()> {
        self.volumes.iter().try_for_each(|volumes| volumes.set_id(id))?;
        self.storage.sync()?;
        self.hidden.lock.check_name(&self.hidden.path)?;
        if self.volumes.is_none() {
            rename(&self.hidden.path, &self.name, self.predecessor)?;
        } else {
            if self.predecessor != Predecessor::Refuse {
                self.hidden.note_predecessor(&self.name)?;
            }
            let renamed = rename_volumes(&self.hidden, &self.name, self.predecessor);
            self.hidden.is_half_renamed =
                renamed.is_err() && settle_renames(&self.hidden, &self.name).is_err();
            self.leave_behind(false);
            renamed?;
        }
        self.hidden.sync_folder()
    }
}

/// Clears up after a killed run that was making or replacing the archive at `path`.
pub fn clear_leftovers(path: &Path) {
    _ = Hidden::clear(&real_name(path));
}

/// Only finishes or undoes the renames of volumes that such a run had begun.
pub fn settle_leftovers(path: &Path) {
    _ = Hidden::left_behind(&real_name(path));
}

fn real_name(path: &Path) -> PathBuf {
    let name = path.canonicalize().ok().filter(|_| names::split_number(path).is_none());
    name.unwrap_or_else(|| names::without_first_number(path))
}

/// NFS gives an exclusive lock only to a handle that can write.
fn open_to_lock(path: &Path) -> io::Result<Arc<File>> {
    open_regular(path, true).or_else(|_| open_regular(path, false)).map(Arc::new)
}

fn rename(from: &Path, to: &Path, predecessor: Predecessor) -> Result<()> {
    let renamed = match predecessor {
        Predecessor::Refuse => archive_file::rename_new(from, to),
        Predecessor::Replace | Predecessor::ReplaceLocked => fs::rename(from, to),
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
fn rename_volumes(hidden: &Hidden, name: &Path, predecessor: Predecessor) -> Result<()> {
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
fn settle_renames(hidden: &Hidden, name: &Path) -> Result<()> {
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
struct Hidden {
    path: PathBuf,
    file: Arc<File>,
    lock: Lock,
    stays: bool,
    /// Some of its volumes have their final names, so the others must stay.
    is_half_renamed: bool,
}

impl Hidden {
    fn claim(name: &Path, is_private: bool) -> Result<Self> {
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
    fn left_behind(name: &Path) -> Result<Option<Self>> {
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

    fn clear(name: &Path) -> Result<()> {
        let Some(stale) = Self::left_behind(name)? else { return Ok(()) };
        remove_volumes(&stale.path);
        fs::remove_file(&stale.path).doing_at("remove", &stale.path)
    }

    fn storage(&self, volumes: &Option<Arc<Volumes>>) -> Result<Arc<dyn Writable>> {
        Ok(match volumes {
            Some(volumes) => volumes.clone(),
            None => Arc::new(SingleFile::new(self.file.clone())?),
        })
    }

    /// Beside volumes, the hidden file is their lock, and holds the id of the set that they replace.
    fn note_predecessor(&self, name: &Path) -> Result<()> {
        let Some(SetId(id)) = set_of(name, 0) else { return Ok(()) };
        archive_file::write_all_at(&self.file, &id, 0)
            .and_then(|()| self.file.sync_all())
            .doing("write")
    }

    fn predecessor(&self) -> Option<SetId> {
        let mut id = SetId::default();
        archive_file::read_exact_at(&self.file, &mut id.0, 0).ok().map(|()| id)
    }

    fn sync_folder(&self) -> Result<()> {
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
