//! An archive's files in a folder on a disk.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use super::{Listing, Objects};
use crate::error::{Error, IoContext, Result};
use crate::escape::escape_path;
use crate::storage::file::read_present;
use crate::storage::lock::{Lock, open_to_lock};
use crate::storage::names::{ends_with_separator, folder_of};
use crate::storage::{Access, BadSectors};
use crate::sys::{FileId, archive_file, sync_file};

const FOLDERS: [&str; 5] = ["commits", "data", "index", "parity", "snapshots"];
/// An empty file, which writers lock.
const LOCK: &str = "lock";
/// The name under which the writer's current file grows.
const PARTIAL: &str = ".partial";

pub fn is_folder(path: &Path) -> bool {
    let has = |name: &str| path.join(name).exists();
    ends_with_separator(path) || has("data") && (has("commits") || has("index") || has(LOCK))
}

pub struct Local {
    root: PathBuf,
    /// The lock, and its file.
    lock: Option<(Lock, Arc<File>)>,
    /// A file of the archive, whose owner, mode and ACL new files take.
    model: Option<File>,
    is_new: bool,
    is_remote: bool,
    bypasses_cache: AtomicBool,
}

impl Local {
    pub fn open(root: &Path, access: Access) -> Result<Self> {
        let is_new = access == Access::Write
            && fs::create_dir(root).map_or_else(already_there, |()| Ok(true))?;
        let is_remote =
            archive_file::is_on_network(&archive_file::open_folder(root).doing("open")?);
        let (root, bypasses_cache) = (root.to_owned(), false.into());
        let mut this = Self { root, lock: None, model: None, is_new, is_remote, bypasses_cache };
        if access == Access::Write {
            this.refuse_other_files()?;
            this.take_lock()?;
            let newest = this.list(Some("commits"))?.pop_last();
            this.model = newest.and_then(|(name, _)| File::open(this.root.join(name)).ok());
        }
        Ok(this)
    }

    /// A folder of other things was surely named by mistake.
    fn refuse_other_files(&self) -> Result<()> {
        let is_other = |name: &str| {
            !(name.starts_with('.')
                || FOLDERS.contains(&name)
                || [LOCK, "lost+found"].contains(&name))
        };
        let mut names = fs::read_dir(&self.root).doing("open")?.flatten().map(|it| it.file_name());
        if names.any(|name| is_other(&name.to_string_lossy()))
            && self.list(None)?.keys().all(|it| !it.starts_with("data/0"))
        {
            return Err(Error::refused("this folder holds other files; name a new or empty one"));
        }
        Ok(())
    }

    fn take_lock(&mut self) -> Result<()> {
        let path = self.root.join(LOCK);
        let file = match archive_file::create_new(&path, false) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => open_to_lock(&path),
            created => created.map(Arc::new),
        };
        let file = file.doing_at("open", &path)?;
        self.lock = Some((Lock::take(&file, &path)?, file));
        // Whatever a killed writer left here was never a file of the archive.
        FOLDERS.iter().for_each(|folder| _ = fs::remove_file(self.root.join(folder).join(PARTIAL)));
        self.sync_folder(folder_of(&self.root)).doing("sync")
    }

    fn sync_folder(&self, folder: &Path) -> io::Result<()> {
        self.lock.iter().try_for_each(|(_, file)| archive_file::sync_folder(folder, file))
    }

    fn write(&self, partial: &Path, bytes: &[u8]) -> io::Result<()> {
        let file = archive_file::create_new(partial, self.model.is_some())?;
        self.model
            .iter()
            .try_for_each(|model| archive_file::copy_access(model, &file).map(drop))?;
        archive_file::write_all_at(&file, bytes, 0)?;
        sync_file(&file)
    }
}

fn already_there(cause: io::Error) -> Result<bool> {
    if cause.kind() == io::ErrorKind::AlreadyExists {
        Ok(false)
    } else {
        Err(Error::io("create", cause))
    }
}

impl Objects for Local {
    fn list(&self, only: Option<&str>) -> Result<Listing> {
        let mut listing = Listing::new();
        for folder in FOLDERS.into_iter().filter(|&folder| only.is_none_or(|only| only == folder)) {
            let path = self.root.join(folder);
            let files = match fs::read_dir(&path) {
                Err(cause) if cause.kind() == io::ErrorKind::NotFound => continue,
                files => files.doing_at("list", &path)?,
            };
            for file in files {
                let file = file.doing_at("list", &path)?;
                match fs::metadata(file.path()) {
                    Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
                    metadata => {
                        let name = format!("{folder}/{}", file.file_name().to_string_lossy());
                        listing.insert(name, metadata.doing_at("read", file.path())?.len());
                    }
                }
            }
        }
        Ok(listing)
    }

    fn read_at(&self, name: &str, buffer: &mut [u8], offset: u64, bad: BadSectors) -> Result<()> {
        let path = self.root.join(name);
        let file = match archive_file::open_regular(&path, false) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => return Ok(()),
            file => file.doing_at("open", &path)?,
        };
        if self.bypasses_cache.load(Relaxed) && offset < 1 << 10 {
            archive_file::drop_cache(&file);
        }
        read_present(&file, buffer, offset, bad).doing_at("read", path)
    }

    fn put(&self, name: &str, bytes: Vec<u8>) -> Result<()> {
        let path = self.root.join(name);
        let (folder, partial) = (folder_of(&path), path.with_file_name(PARTIAL));
        if fs::create_dir(folder).map_or_else(already_there, |()| Ok(true))? {
            self.sync_folder(&self.root).doing("sync")?;
        }
        let written =
            self.write(&partial, &bytes).and_then(|()| archive_file::rename(&partial, &path));
        written.inspect_err(|_| _ = fs::remove_file(&partial)).doing("write")?;
        self.sync_folder(folder).doing("sync")
    }

    fn remove(&self, name: &str) -> Result<()> {
        match fs::remove_file(self.root.join(name)) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => Ok(()),
            removed => removed.doing_at("remove", self.root.join(name)),
        }
    }

    fn check_lock(&self) -> Result<()> {
        self.lock.iter().try_for_each(|(lock, _)| lock.check_name(&self.root.join(LOCK)))
    }

    fn describe(&self, name: &str) -> String {
        escape_path(&self.root.join(name))
    }

    fn is_remote(&self) -> bool {
        self.is_remote
    }

    fn file_id(&self) -> Option<FileId> {
        FileId::at(&self.root).ok()
    }

    fn drop_cache(&self) {
        self.bypasses_cache.store(true, Relaxed);
    }
}

impl Drop for Local {
    /// A run that made the folder, and has put nothing in it, leaves nothing behind.
    fn drop(&mut self) {
        if self.is_new && self.lock.is_some() && self.list(None).is_ok_and(|it| it.is_empty()) {
            FOLDERS.iter().for_each(|folder| _ = fs::remove_dir(self.root.join(folder)));
            _ = fs::remove_file(self.root.join(LOCK));
            self.lock = None;
            _ = fs::remove_dir(&self.root);
        }
    }
}
