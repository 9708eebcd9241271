//! The folder that is extracted into. Every path in it is reached from one handle, a name at a
//! time and through no symlink, so nothing outside it can be touched.

use std::collections::{HashMap, hash_map};
use std::fs::{self, File};
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;
use std::sync::Mutex;

use rustix::fs::{self as sys, AtFlags, FileType, Mode, OFlags, ResolveFlags, Stat};
use rustix::io::Errno;

use crate::entry::as_path;
use crate::entry::path::parts;
use crate::error::{Error, IoContext, Result};
use crate::sys::{THROUGH, rename_new};
use crate::workers::lock;

pub struct Destination {
    root: OwnedFd,
    /// Makes this run's temporary names its own.
    token: u64,
    /// A handle on each file system that is written to, by device.
    file_systems: Mutex<HashMap<u64, OwnedFd>>,
}

impl Destination {
    pub fn open(path: &Path, create: bool) -> Result<Self> {
        if create {
            fs::create_dir_all(path).doing_at("create the folder", path)?;
        }
        let root = sys::open(path, THROUGH, Mode::empty()).doing_at("open the folder", path)?;
        let token = getrandom::u64().unwrap_or(std::process::id().into());
        Ok(Self { root, token, file_systems: Mutex::default() })
    }

    /// The folder at `path`, which is empty for the destination itself.
    pub fn folder(&self, path: &[u8]) -> io::Result<OwnedFd> {
        self.walk(path, false)
    }

    /// The same, with any folders on the way made as `mkdir -p` would.
    pub fn make_folder(&self, path: &[u8]) -> io::Result<OwnedFd> {
        let folder = self.walk(path, true)?;
        let device = sys::fstat(&folder)?.st_dev;
        if let hash_map::Entry::Vacant(unseen) = lock(&self.file_systems).entry(device) {
            unseen.insert(folder.try_clone()?);
        }
        Ok(folder)
    }

    fn walk(&self, path: &[u8], create: bool) -> io::Result<OwnedFd> {
        let confined = ResolveFlags::NO_SYMLINKS | ResolveFlags::BENEATH;
        if let Ok(folder) = sys::openat2(&self.root, path, THROUGH, Mode::empty(), confined) {
            return Ok(folder);
        }
        // Old kernels, long paths and missing folders take the slow way.
        let mut folder = self.root.try_clone()?;
        for name in parts(path).filter(|name| !name.is_empty()) {
            let enter = || sys::openat(&folder, name, THROUGH | OFlags::NOFOLLOW, Mode::empty());
            folder = match enter() {
                Err(Errno::NOENT) if create => match sys::mkdirat(&folder, name, Mode::from(0o777))
                {
                    Ok(()) | Err(Errno::EXIST) => enter()?,
                    Err(cause) => return Err(cause.into()),
                },
                Err(Errno::NOTDIR | Errno::LOOP) => {
                    let cause =
                        "its path leads through a symlink or a file, which is never followed";
                    return Err(io::Error::new(io::ErrorKind::NotADirectory, cause));
                }
                entered => entered?,
            };
        }
        Ok(folder)
    }

    /// The name under which entry `number` is made, beside the place that it will take.
    pub fn temporary_name(&self, number: usize) -> Vec<u8> {
        format!(".paqrat-{:016x}-{number}", self.token).into()
    }

    /// Waits until all that was written is on disk.
    pub fn sync(&self) -> Result<()> {
        for folder in lock(&self.file_systems).values() {
            match open_folder(folder.as_fd(), b".") {
                Ok(readable) => sys::syncfs(readable).doing("sync the extracted files")?,
                Err(_) => sys::sync(),
            }
        }
        Ok(())
    }
}

/// Opens a folder so that its metadata can be set.
pub fn open_folder(parent: BorrowedFd, name: &[u8]) -> io::Result<File> {
    let flags = OFlags::DIRECTORY | OFlags::NOFOLLOW | OFlags::CLOEXEC;
    Ok(sys::openat(parent, name, flags, Mode::empty())?.into())
}

/// What has `name` in `folder`, if anything does.
pub fn occupant(folder: BorrowedFd, name: &[u8]) -> io::Result<Option<Stat>> {
    match sys::statat(folder, name, AtFlags::SYMLINK_NOFOLLOW) {
        Err(Errno::NOENT) => Ok(None),
        stat => Ok(Some(stat?)),
    }
}

pub fn is_folder(stat: &Stat) -> bool {
    FileType::from_raw_mode(stat.st_mode) == FileType::Directory
}

/// Gives a finished `temporary` entry its `name` in one step, or else removes it.
pub fn install(folder: BorrowedFd, temporary: &[u8], name: &[u8], replace: bool) -> Result<()> {
    let renamed = if replace {
        sys::renameat(folder, temporary, folder, name)
    } else {
        rename_new(folder, as_path(temporary), as_path(name))
    };
    renamed.map_err(|cause| {
        discard(folder, temporary);
        if cause == Errno::EXIST {
            Error::exists(as_path(name))
        } else {
            Error::io("create", cause)
        }
    })
}

pub fn discard(folder: BorrowedFd, temporary: &[u8]) {
    _ = sys::unlinkat(folder, temporary, AtFlags::empty());
}
