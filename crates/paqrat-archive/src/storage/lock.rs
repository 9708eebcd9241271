//! Keeps a second writer away from a file.
//!
//! The system's own lock ends with its process, so it is used wherever it works. Elsewhere a lock
//! file beside the file stands in for it.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::holder::{self, Heartbeat, busy};
use super::names::hidden_sibling;
use crate::error::{IoContext, Result};
use crate::escape::escape_path;
use crate::sys::archive_file::{self, open_regular};
use crate::sys::{FileId, Locking, sync_file};

pub struct Lock {
    /// The system's lock lasts as long as this handle.
    file: Arc<File>,
    lock_file: Option<LockFile>,
}

impl Lock {
    /// Locks `file`, and checks that it still is what `path` names.
    pub fn take(file: &Arc<File>, path: &Path) -> Result<Self> {
        let lock_file = match archive_file::try_lock(file).doing("lock")? {
            Locking::Taken => None,
            Locking::Busy => return Err(busy()),
            Locking::Unsupported => Some(LockFile::take(path)?),
        };
        let lock = Self { file: file.clone(), lock_file };
        lock.check_name(path).map(|()| lock)
    }

    /// Fails if the lock was taken away, which can happen to a lock file while a machine sleeps.
    pub fn check(&self) -> Result<()> {
        let is_held = self.lock_file.as_ref().is_none_or(|it| is_named(&it.file, &it.path));
        if is_held { Ok(()) } else { Err(busy()) }
    }

    /// The same, and fails if `path` now names another file.
    pub fn check_name(&self, path: &Path) -> Result<()> {
        if is_named(&self.file, path) { self.check() } else { Err(busy()) }
    }

    /// The lock file, if there is one.
    pub fn file_id(&self) -> Option<FileId> {
        FileId::of(&self.lock_file.as_ref()?.file).ok()
    }
}

/// NFS gives an exclusive lock only to a handle that can write.
pub fn open_to_lock(path: &Path) -> io::Result<Arc<File>> {
    open_regular(path, true).or_else(|_| open_regular(path, false)).map(Arc::new)
}

fn is_named(file: &File, path: &Path) -> bool {
    FileId::of(file).is_ok_and(|own| FileId::at(path).is_ok_and(|named| named == own))
}

struct LockFile {
    path: PathBuf,
    file: Arc<File>,
    heartbeat: Option<Heartbeat>,
}

impl LockFile {
    fn take(locked: &Path) -> Result<Self> {
        let path = hidden_sibling(&locked.canonicalize().map_err(|_| busy())?, "lock")?;
        if let Ok(old) = open_regular(&path, false) {
            let renewed = old.metadata().and_then(|it| it.modified()).doing_at("read", &path)?;
            let mut note = Vec::new();
            (&old).take(1 << 10).read_to_end(&mut note).doing_at("read", &path)?;
            let place = escape_path(&path);
            holder::require_gone(&note, renewed.elapsed().unwrap_or_default(), &place)?;
            if is_named(&old, &path) {
                fs::remove_file(&path).doing_at("remove", &path)?;
            }
        }
        let file = match archive_file::create_new(&path, false) {
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => return Err(busy()),
            file => Arc::new(file.doing_at("create", &path)?),
        };
        let mut lock = Self { path, file: file.clone(), heartbeat: None };
        let written = (&*file).write_all(holder::note().as_bytes()).and_then(|()| sync_file(&file));
        written.doing_at("write", &lock.path)?;
        lock.heartbeat = Some(Heartbeat::start(move || _ = file.set_modified(SystemTime::now()))?);
        Ok(lock)
    }
}

impl Drop for LockFile {
    fn drop(&mut self) {
        if is_named(&self.file, &self.path) {
            _ = fs::remove_file(&self.path);
        }
    }
}
