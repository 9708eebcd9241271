//! A new archive grows under a hidden name, and takes its own only when it is whole and synced.
//!
//! The hidden name is fixed, so it is also the lock that refuses a second writer, and whatever a
//! killed run leaves there is cleared by the next.

mod hidden;

use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use self::hidden::Predecessor;
use self::hidden::{Hidden, rename, rename_volumes, settle_renames};
use super::lock::{Lock, open_to_lock};
use super::names::{self, indexes_on_disk, volume_path};
use super::volumes::{SetId, Volumes};
use super::{Layout, Writable};
use crate::context::Context;
use crate::error::{Error, IoContext, Result};
use crate::sys::{FileId, archive_file};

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
        _ => Vec::from_iter(first.symlink_metadata().is_ok().then_some(first)),
    };
    match taken.first() {
        Some(taken) if predecessor == Predecessor::Refuse => Err(Error::exists(taken)),
        _ => Ok(taken.iter().flat_map(|it| FileId::at(it)).collect()),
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
            _ => None,
        };
        let storage = hidden.storage(&volumes)?;
        Ok(Self { storage, volumes, name, predecessor, old_files, _old_lock: old_lock, hidden })
    }

    /// What a stopped run has left of a new archive at `path`, if it is ours and has `layout`.
    /// It stays when this is dropped.
    pub fn resume(path: &Path, layout: Layout) -> Result<Option<Self>> {
        let (name, _) = name_and_first_file(path, layout);
        let is_own = |it: &Hidden| archive_file::is_own(&it.file, names::folder_of(&name));
        let left = Hidden::left_behind(&name)?.filter(is_own);
        let Some(hidden) = left else { return Ok(None) };
        let volumes = match layout {
            Layout::Volumes(_) => Some(Arc::new(Volumes::open_hidden(hidden.path.clone())?)),
            _ => None,
        };
        let storage = hidden.storage(&volumes)?;
        let (predecessor, old_files, _old_lock) = (Predecessor::Refuse, Vec::new(), None);
        let is_alike = storage.layout() == layout;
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
        let hidden = FileId::of(&self.hidden.file).ok();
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
