//! A handle on a folder, through which all that is in it is reached, made and removed.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};

use rustix::fs::{self, AtFlags, Mode, OFlags, RenameFlags, ResolveFlags, StatxFlags};
use rustix::io::{Errno, Result};

use super::as_path;
use super::file_system::FileSystem;
use super::status::{FileType, Status};

/// The longest path that the kernel takes in one call.
const LONGEST_PATH: usize = 4095;
/// For a handle that serves only to reach what is in a folder, and needs no right to read it.
const THROUGH: OFlags = OFlags::PATH.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);

/// What to do if a path ends at a symlink.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Links {
    Follow,
    Keep,
}

impl Links {
    fn flags(self) -> OFlags {
        if self == Self::Follow { OFlags::empty() } else { OFlags::NOFOLLOW }
    }
}

/// A `path` that its methods take may have any length. A `name` has no `/`.
pub struct Folder {
    pub(super) handle: OwnedFd,
    /// The way that it was reached, for calls that take no handle.
    path: PathBuf,
}

/// Reaching and reading.
impl Folder {
    pub fn open(path: &Path) -> io::Result<Self> {
        Ok(Self { handle: fs::open(path, THROUGH, Mode::empty())?, path: path.into() })
    }

    /// The folder at `path`, through any symlinks.
    pub fn reach(&self, path: &[u8]) -> io::Result<Self> {
        Ok(self.with(self.open_long(path, THROUGH)?, path))
    }

    /// The folder at `path` below this one, or this one if `path` is empty. No symlink is followed:
    /// one on the way fails as [`io::ErrorKind::NotADirectory`].
    pub fn descend(&self, path: &[u8]) -> io::Result<Self> {
        let confined = ResolveFlags::NO_SYMLINKS | ResolveFlags::BENEATH;
        let mut handle: Option<OwnedFd> = None;
        let mut rest = path;
        while !rest.is_empty() {
            let from = handle.as_ref().unwrap_or(&self.handle);
            let (stretch, after) = split_long(rest)?;
            let at_once = fs::openat2(from, stretch, THROUGH, Mode::empty(), confined);
            // Old kernels and some sandboxes lack that call, and go a name at a time.
            handle = Some(at_once.or_else(|_| descend_by_names(from, stretch))?);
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
            _ => Ok(FileSystem::of(self.open_long(path, OFlags::PATH)?)),
        }
    }

    /// Whether something is mounted on `name`. That file system is not asked, so this also works
    /// if it is dead or belongs to another user.
    pub fn is_mount_point(&self, name: &[u8]) -> bool {
        let flags = OFlags::PATH | OFlags::NOFOLLOW | OFlags::CLOEXEC;
        let device = |name: &[u8]| {
            let flags = AtFlags::SYMLINK_NOFOLLOW | AtFlags::STATX_DONT_SYNC;
            let status = fs::statx(&self.handle, name, flags, StatxFlags::empty()).ok()?;
            Some((status.stx_dev_major, status.stx_dev_minor))
        };
        match fs::openat2(&self.handle, name, flags, Mode::empty(), ResolveFlags::NO_XDEV) {
            Err(Errno::NOSYS | Errno::PERM) => {
                device(name).zip(device(b".")).is_some_and(|(its, own)| its != own)
            }
            opened => matches!(opened, Err(Errno::XDEV)),
        }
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

    /// Leaves the access time as it is, which only the owner and root may ask for.
    fn open_unnoticed(&self, path: &[u8], flags: OFlags) -> Result<OwnedFd> {
        match self.open_long(path, flags | OFlags::NOATIME) {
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
            (reached, rest) = (Some(fs::openat(from, stretch, THROUGH, Mode::empty())?), after);
        }
    }

    fn with(&self, handle: OwnedFd, path: &[u8]) -> Self {
        Self { handle, path: self.path.join(as_path(path)) }
    }

    /// A path to `name` that someone who renames a folder on the way could redirect.
    pub(super) fn plain_path_to(&self, name: &[u8]) -> PathBuf {
        let path = self.path.join(as_path(name));
        if path.as_os_str().len() > LONGEST_PATH { self.pinned_path_to(name) } else { path }
    }

    /// A path to `name` that goes through the handle. It needs `/proc`.
    pub(super) fn pinned_path_to(&self, name: &[u8]) -> PathBuf {
        path_of(&self.handle).join(as_path(name))
    }
}

/// Making and removing. Nothing is made where a name is taken, and no symlink is followed.
impl Folder {
    pub fn create_file(&self, name: &[u8], mode: u32) -> io::Result<File> {
        let flags = OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        Ok(fs::openat(&self.handle, name, flags, mode.into())?.into())
    }

    /// Opens a file that [`Self::create_file`] made, to write more.
    pub fn reopen_file(&self, name: &[u8]) -> io::Result<File> {
        Ok(self.open_long(name, OFlags::WRONLY | OFlags::NOFOLLOW)?.into())
    }

    pub fn make_folder(&self, name: &[u8], mode: u32) -> io::Result<()> {
        Ok(fs::mkdirat(&self.handle, name, mode.into())?)
    }

    pub fn make_symlink(&self, name: &[u8], target: &Path) -> io::Result<()> {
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
        Ok(fs::mknodat(&self.handle, name, file_type, mode.into(), fs::makedev(major, minor))?)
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
        Ok(rename_new_at(self.handle.as_fd(), as_path(from), as_path(to))?)
    }

    /// Removes anything but a folder.
    pub fn remove(&self, name: &[u8]) -> io::Result<()> {
        Ok(fs::unlinkat(&self.handle, name, AtFlags::empty())?)
    }
}

pub(super) fn rename_new_at(folder: BorrowedFd, from: &Path, to: &Path) -> Result<()> {
    match fs::renameat_with(folder, from, folder, to, RenameFlags::NOREPLACE) {
        Err(Errno::INVAL | Errno::NOSYS | Errno::OPNOTSUPP) => {}
        renamed => return renamed,
    }
    match fs::linkat(folder, from, folder, to, AtFlags::empty()) {
        Ok(()) => fs::unlinkat(folder, from, AtFlags::empty()),
        // A file system with neither call leaves only a look before the rename.
        Err(Errno::PERM | Errno::NOSYS | Errno::OPNOTSUPP) => {
            match fs::statat(folder, to, AtFlags::SYMLINK_NOFOLLOW) {
                Ok(_) => Err(Errno::EXIST),
                Err(_) => fs::renameat(folder, from, folder, to),
            }
        }
        failed => failed,
    }
}

/// A path to an open file, for calls that take no handle.
pub(super) fn path_of(handle: &OwnedFd) -> PathBuf {
    format!("/proc/self/fd/{}", handle.as_raw_fd()).into()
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
        match fs::openat(&folder, name, THROUGH | OFlags::NOFOLLOW, Mode::empty()) {
            Err(Errno::NOTDIR | Errno::LOOP) => Err(io::Error::new(
                io::ErrorKind::NotADirectory,
                "its path leads through a symlink or a file, which is never followed",
            )),
            opened => Ok(opened?),
        }
    })
}
