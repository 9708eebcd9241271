//! The folder that is extracted into. Every path in it is reached from one handle, through no
//! symlink, so nothing outside it can be touched.

use std::collections::HashMap;
use std::fs::{self, File};
use std::io;
use std::path::Path;
use std::sync::Mutex;

use crate::entry::as_path;
use crate::entry::path::parts;
use crate::error::{Error, IoContext, Result};
use crate::sys::archive_file::is_running;
use crate::sys::{self, FileSystem, Folder, Host};
use crate::workers::lock;

const TEMPORARY: &str = ".paqrat-";
/// The most file systems that are synced as a whole, since each takes a handle.
const MOST_WATCHED: usize = 8;

pub struct Destination {
    root: Folder,
    /// The start of the temporary names of every run on this machine.
    host_prefix: String,
    /// The start of this run's.
    run_prefix: String,
    /// For each device that is written to, the handle to sync it by, if it is synced as a whole.
    watched: Mutex<HashMap<u64, Option<File>>>,
}

/// How what is written in a folder gets to the disk.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Syncing {
    /// With [`Destination::sync`].
    Together,
    /// Each file and folder must be synced on its own.
    Alone,
}

impl Destination {
    pub fn open(path: &Path, create: bool) -> Result<Self> {
        let is_new = create && !path.is_dir();
        if is_new {
            fs::create_dir_all(path).doing_at("create the folder", path)?;
        }
        let root = Folder::open(path).doing_at("open the folder", path)?;
        let host = Host::this();
        let host = blake3::hash([host.name, host.namespace].join("\0").as_bytes()).to_hex();
        let host_prefix = format!("{TEMPORARY}{}-", &host[..8]);
        let random = getrandom::u32().unwrap_or_default();
        let run_prefix = format!("{host_prefix}{}-{random:08x}-", std::process::id());
        let destination = Self { root, host_prefix, run_prefix, watched: Mutex::default() };
        if is_new {
            destination.watch(&destination.root).doing_at("open the folder", path)?;
        }
        Ok(destination)
    }

    /// The folder at `path`, which is empty for the destination itself.
    pub fn folder(&self, path: &[u8]) -> io::Result<Folder> {
        self.root.descend(path)
    }

    /// The same, with any folders on the way made as `mkdir -p` would.
    pub fn make_folder(&self, path: &[u8]) -> io::Result<Folder> {
        match self.folder(path) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {}
            opened => return opened,
        }
        parts(path).try_fold(self.folder(b"")?, |folder, name| self.enter(&folder, name))
    }

    /// The folder `name` in `folder`, which is made if it is missing.
    pub fn enter(&self, folder: &Folder, name: &[u8]) -> io::Result<Folder> {
        match folder.descend(name) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => {
                self.watch(folder)?;
                // Another shard may be quicker.
                let made = folder.make_folder(name, 0o777);
                folder.descend(name).map_err(|cause| made.err().unwrap_or(cause))
            }
            opened => opened,
        }
    }

    /// The name under which entry `number` is made, beside the place that it will take.
    pub fn temporary_name(&self, number: usize) -> Vec<u8> {
        format!("{}{number}", self.run_prefix).into()
    }

    /// Removes the temporary files that dead runs on this machine left in `folder`.
    pub fn clear_leftovers(&self, folder: &Folder) {
        let process = |name: &[u8]| {
            let rest = str::from_utf8(name).ok()?.strip_prefix(&self.host_prefix)?;
            rest.split_once('-')?.0.parse().ok()
        };
        for (name, _) in folder.list().unwrap_or_default() {
            if process(&name).is_some_and(|process| !is_running(process)) {
                _ = folder.remove(&name);
            }
        }
    }

    /// Call this before anything in `folder` is written: a file system reports only the failures
    /// that come after the handle to sync it by was opened.
    pub fn watch(&self, folder: &Folder) -> io::Result<Syncing> {
        let device = folder.own_status()?.id.device;
        let mut watched = lock(&self.watched);
        let has_room = watched.len() < MOST_WATCHED;
        let handle = watched.entry(device).or_insert_with(|| {
            let is_whole = has_room && folder.file_system().syncs_as_a_whole();
            // A drop box cannot be opened, but a file of ours in it can.
            let stand_in = |_| {
                let name = self.temporary_name(usize::MAX);
                folder.create_file(&name, 0o600).inspect(|_| _ = folder.remove(&name))
            };
            is_whole.then(|| folder.open_itself().or_else(stand_in).ok()).flatten()
        });
        Ok(if handle.is_some() { Syncing::Together } else { Syncing::Alone })
    }

    /// Waits until all that is [`Syncing::Together`] is on disk.
    pub fn sync(&self) -> Result<()> {
        let watched = lock(&self.watched);
        watched
            .values()
            .flatten()
            .try_for_each(FileSystem::sync_all)
            .doing("sync the extracted files")
    }
}

/// Syncs the names in a folder that is [`Syncing::Alone`], unless it is a drop box.
pub fn sync_names(folder: &Folder) -> Result<()> {
    match folder.open_itself() {
        Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => Ok(()),
        opened => opened.and_then(|folder| sys::sync_folder(&folder)).doing("sync"),
    }
}

/// Gives a finished `temporary` entry its `name` in one step, or else removes it.
pub fn install(folder: &Folder, temporary: &[u8], name: &[u8], replace: bool) -> Result<()> {
    let renamed =
        if replace { folder.rename(temporary, name) } else { folder.rename_new(temporary, name) };
    renamed.map_err(|cause| {
        _ = folder.remove(temporary);
        match cause.kind() {
            io::ErrorKind::AlreadyExists => Error::exists(as_path(name)),
            _ => Error::io("create", cause),
        }
    })
}
