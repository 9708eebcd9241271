//! A handle on a folder, through which all that is in it is reached, made and removed.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};

use rustix::fs::{self, AtFlags, CWD, Mode, OFlags};
use rustix::io::{Errno, Result};

use super::dialect::{self, FileSystem, LONGEST_PATH, open_through};
use super::is_unsupported;
use super::names::{as_bytes, path_of};
use crate::sys::values::not_followed;
use crate::sys::{FileType, Links, Status};

impl Links {
    fn flags(self) -> OFlags {
        if self == Self::Follow { OFlags::empty() } else { OFlags::NOFOLLOW }
    }
}

/// A `path` that its methods take may have any length. A `name` has no `/`.
pub struct Folder {
    pub(super) handle: OwnedFd,
    /// The way that it was reached, for calls that take no handle.
    pub(super) path: PathBuf,
}

/// Reaching and reading.
impl Folder {
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self { handle: open_through(CWD, &as_bytes(path), OFlags::empty())?, path: path.into() })
    }

    /// The folder at `path`, through any symlinks.
    pub fn reach(&self, path: &[u8]) -> io::Result<Self> {
        Ok(self.with(self.at(path, |from, path| open_through(from, path, OFlags::empty()))?, path))
    }

    /// The folder at `path` below this one, or this one if `path` is empty. No symlink is followed:
    /// one on the way fails as [`io::ErrorKind::NotADirectory`].
    pub fn descend(&self, path: &[u8]) -> io::Result<Self> {
        let mut handle: Option<OwnedFd> = None;
        let mut rest = path;
        while !rest.is_empty() {
            let from = handle.as_ref().unwrap_or(&self.handle);
            let (stretch, after) = split_long(rest)?;
            let at_once = dialect::descend_at_once(from.as_fd(), stretch);
            handle = Some(at_once.map_or_else(|| descend_by_names(from, stretch), Ok)?);
            rest = after;
        }
        Ok(self.with(handle.map_or_else(|| self.handle.try_clone(), Ok)?, path))
    }

    /// The names in it, each with whether it is a folder, where that is known without its status.
    pub fn list(&self) -> io::Result<Vec<(Vec<u8>, Option<bool>)>> {
        let mut names = Vec::new();
        for found in fs::Dir::new(self.open_unnoticed(b".", OFlags::DIRECTORY)?)? {
            let found = found?;
            let (name, file_type) = (found.file_name().to_bytes(), found.file_type());
            if !matches!(name, b"." | b"..") {
                let is_known = file_type != fs::FileType::Unknown;
                names.push((name.into(), is_known.then(|| file_type.is_dir())));
            }
        }
        Ok(names)
    }

    pub fn own_status(&self) -> io::Result<Status> {
        Ok(Status::from_stat(fs::fstat(&self.handle)?))
    }

    pub fn status(&self, path: &[u8], links: Links) -> io::Result<Status> {
        let flags = if links == Links::Keep { AtFlags::SYMLINK_NOFOLLOW } else { AtFlags::empty() };
        Ok(Status::from_stat(self.at(path, |folder, path| fs::statat(folder, path, flags))?))
    }

    pub fn file_system(&self) -> FileSystem {
        FileSystem::of(&self.handle)
    }

    /// That of the file at `path`, which is on `device`. The file itself is asked only if its
    /// folder is on another, as when it is mounted there on its own.
    pub fn file_system_of(&self, path: &[u8], device: u64) -> io::Result<FileSystem> {
        let parent = memchr::memrchr(b'/', path).map_or(&b"."[..], |slash| &path[..=slash]);
        match self.reach(parent) {
            Ok(folder) if folder.own_status()?.id.device == device => Ok(folder.file_system()),
            _ => Ok(FileSystem::of(self.open_long(path, dialect::TO_ASK)?)),
        }
    }

    /// Whether something is mounted on `name`. This also works if that file system is dead or
    /// belongs to another user.
    pub fn is_mount_point(&self, name: &[u8]) -> bool {
        dialect::is_mount_point(self.handle.as_fd(), name)
    }

    /// Whether `name` is only a short name that the system has made up for something in it.
    pub fn is_alias(&self, _name: &[u8]) -> bool {
        false
    }

    pub fn read_link(&self, path: &[u8]) -> io::Result<Vec<u8>> {
        Ok(self.at(path, |folder, path| fs::readlinkat(folder, path, Vec::new()))?.into_bytes())
    }

    /// Opens a file for reading, and never waits: not for the writer of a FIFO, and not for a
    /// lease. A leased file fails as [`io::ErrorKind::WouldBlock`], and its holder is told to let
    /// go.
    pub fn open_file(&self, path: &[u8], links: Links) -> io::Result<File> {
        Ok(self.open_unnoticed(path, OFlags::NONBLOCK | OFlags::NOCTTY | links.flags())?.into())
    }

    /// Opens this folder itself, so that its metadata can be set or it can be synced.
    pub fn open_itself(&self) -> io::Result<File> {
        Ok(self.open_long(b".", OFlags::DIRECTORY)?.into())
    }

    /// Syncs the metadata of the file `name`, if it can be opened.
    pub fn sync_metadata(&self, name: &[u8]) -> io::Result<()> {
        self.open_file(name, Links::Keep).map_or(Ok(()), |file| dialect::sync_file(&file))
    }

    /// Leaves the access time as it is, where that is allowed.
    fn open_unnoticed(&self, path: &[u8], flags: OFlags) -> Result<OwnedFd> {
        match self.open_long(path, flags | dialect::UNNOTICED) {
            Err(Errno::PERM) => self.open_long(path, flags),
            opened => opened,
        }
    }

    fn open_long(&self, path: &[u8], flags: OFlags) -> Result<OwnedFd> {
        self.at(path, |folder, path| {
            fs::openat(folder, path, flags | OFlags::CLOEXEC, Mode::empty())
        })
    }

    /// Makes `call` with a folder and a path that is short enough, which together mean `path`.
    fn at<T>(&self, path: &[u8], call: impl FnOnce(BorrowedFd, &[u8]) -> Result<T>) -> Result<T> {
        let mut reached: Option<OwnedFd> = None;
        let mut rest = path;
        loop {
            let from = reached.as_ref().unwrap_or(&self.handle).as_fd();
            let (stretch, after) = split_long(rest)?;
            if after.is_empty() {
                return call(from, stretch);
            }
            (reached, rest) = (Some(open_through(from, stretch, OFlags::empty())?), after);
        }
    }

    fn with(&self, handle: OwnedFd, path: &[u8]) -> Self {
        Self { handle, path: self.path.join(path_of(path)) }
    }
}

/// Making and removing. Nothing is made where a name is taken, and no symlink is followed.
impl Folder {
    pub fn create_file(&self, name: &[u8], mode: u32) -> io::Result<File> {
        let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        Ok(fs::openat(&self.handle, name, flags, mode_of(mode))?.into())
    }

    /// Opens a file that [`Self::create_file`] made, to write more.
    pub fn reopen_file(&self, name: &[u8]) -> io::Result<File> {
        Ok(self.open_long(name, OFlags::WRONLY | OFlags::NOFOLLOW)?.into())
    }

    pub fn make_folder(&self, name: &[u8], mode: u32) -> io::Result<()> {
        Ok(fs::mkdirat(&self.handle, name, mode_of(mode))?)
    }

    /// Some systems must be told whether it `leads_to_folder`, if that is known.
    pub fn make_symlink(
        &self,
        name: &[u8],
        target: &[u8],
        _leads_to_folder: impl FnOnce() -> Option<bool>,
    ) -> io::Result<()> {
        Ok(fs::symlinkat(target, &self.handle, name)?)
    }

    /// Makes a FIFO or a device.
    pub fn make_special(&self, name: &[u8], file_type: FileType, mode: u32) -> io::Result<()> {
        let (file_type, major, minor) = match file_type {
            FileType::Fifo => (fs::FileType::Fifo, 0, 0),
            FileType::CharDevice { major, minor } => (fs::FileType::CharacterDevice, major, minor),
            FileType::BlockDevice { major, minor } => (fs::FileType::BlockDevice, major, minor),
            _ => return Err(io::ErrorKind::InvalidInput.into()),
        };
        let (mode, device) = (mode_of(mode), fs::makedev(major, minor));
        #[cfg(target_os = "macos")]
        return dialect::make_node(self, name, file_type, mode, device);
        #[cfg(not(target_os = "macos"))]
        Ok(fs::mknodat(&self.handle, name, file_type, mode, device)?)
    }

    pub fn make_hard_link(&self, name: &[u8], from: &Self, old_name: &[u8]) -> io::Result<()> {
        Ok(fs::linkat(&from.handle, old_name, &self.handle, name, AtFlags::empty())?)
    }

    /// Renames in one step, and replaces what has the name `to`.
    pub fn rename(&self, from: &[u8], to: &[u8]) -> io::Result<()> {
        Ok(fs::renameat(&self.handle, from, &self.handle, to)?)
    }

    /// Renames, and fails if something has the name `to`.
    pub fn rename_new(&self, from: &[u8], to: &[u8]) -> io::Result<()> {
        Ok(rename_new_at(self.handle.as_fd(), path_of(from), path_of(to), true)?)
    }

    /// Removes anything but a folder.
    pub fn remove(&self, name: &[u8]) -> io::Result<()> {
        Ok(fs::unlinkat(&self.handle, name, AtFlags::empty())?)
    }
}

/// Where no one call does this, it `may_link` the new name and then remove the old.
pub(super) fn rename_new_at(
    folder: BorrowedFd,
    from: &Path,
    to: &Path,
    may_link: bool,
) -> Result<()> {
    match dialect::rename_exclusive(folder, from, to) {
        Err(errno) if errno == Errno::INVAL || is_unsupported(errno) => {}
        renamed => return renamed,
    }
    let link = || fs::linkat(folder, from, folder, to, AtFlags::empty());
    match if may_link { link() } else { Err(Errno::NOSYS) } {
        Ok(()) => fs::unlinkat(folder, from, AtFlags::empty()),
        // A file system with neither call leaves only a look before the rename.
        Err(errno) if errno == Errno::PERM || is_unsupported(errno) => {
            match fs::statat(folder, to, AtFlags::SYMLINK_NOFOLLOW) {
                Ok(_) => Err(Errno::EXIST),
                Err(_) => fs::renameat(folder, from, folder, to),
            }
        }
        failed => failed,
    }
}

pub(super) fn mode_of(mode: u32) -> Mode {
    Mode::from_raw_mode(mode as fs::RawMode)
}

/// As much of `path` as one call takes, and the rest.
fn split_long(path: &[u8]) -> Result<(&[u8], &[u8])> {
    if path.len() <= LONGEST_PATH {
        return Ok((path, b""));
    }
    let slash = memchr::memrchr(b'/', &path[..LONGEST_PATH]).ok_or(Errno::NAMETOOLONG)?;
    Ok((&path[..slash], &path[slash + 1..]))
}

fn descend_by_names(from: &OwnedFd, path: &[u8]) -> io::Result<OwnedFd> {
    path.split(|&byte| byte == b'/').try_fold(from.try_clone()?, |folder, name| {
        match open_through(folder.as_fd(), name, OFlags::NOFOLLOW) {
            // The last is how FreeBSD refuses a symlink.
            Err(Errno::NOTDIR | Errno::LOOP | Errno::MLINK) => Err(not_followed()),
            opened => Ok(opened?),
        }
    })
}
