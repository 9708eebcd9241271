//! All that differs between operating systems.

pub mod archive_file;
pub mod memory;

use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use rustix::fs::{AtFlags, Mode, OFlags, RenameFlags, linkat, openat, renameat_with, statat};
use rustix::io::{Errno, Result};

use crate::entry::as_path;

/// A file, whatever it is called.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct FileId {
    pub device: u64,
    pub inode: u64,
}

impl FileId {
    pub fn of(metadata: &std::fs::Metadata) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino() }
    }
}

/// The longest path that the kernel takes in one call.
pub const LONGEST_PATH: usize = 4095;

/// Flags for a handle on a folder that serves only to reach what is in it.
pub const THROUGH: OFlags = OFlags::PATH.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);

/// Opens `path` under `folder`, however long it is.
pub fn open_long(folder: BorrowedFd, path: &[u8], flags: OFlags) -> Result<OwnedFd> {
    let mut reached: Option<OwnedFd> = None;
    let mut rest = path;
    loop {
        let from = reached.as_ref().map_or(folder, AsFd::as_fd);
        if rest.len() <= LONGEST_PATH {
            return openat(from, rest, flags | OFlags::CLOEXEC, Mode::empty());
        }
        let slash = memchr::memrchr(b'/', &rest[..LONGEST_PATH]).ok_or(Errno::NAMETOOLONG)?;
        reached = Some(openat(from, &rest[..slash], THROUGH, Mode::empty())?);
        rest = &rest[slash + 1..];
    }
}

/// A path to an open file, for calls that have no form that takes a handle.
pub fn path_of(handle: BorrowedFd) -> PathBuf {
    format!("/proc/self/fd/{}", handle.as_raw_fd()).into()
}

pub fn path_in(folder: BorrowedFd, name: &[u8]) -> PathBuf {
    path_of(folder).join(as_path(name))
}

/// Renames within `folder`, and fails if `to` exists.
pub fn rename_new(folder: BorrowedFd, from: &Path, to: &Path) -> Result<()> {
    match renameat_with(folder, from, folder, to, RenameFlags::NOREPLACE) {
        Err(Errno::INVAL | Errno::NOSYS | Errno::OPNOTSUPP) => {}
        renamed => return renamed,
    }
    match linkat(folder, from, folder, to, AtFlags::empty()) {
        Ok(()) => rustix::fs::unlinkat(folder, from, AtFlags::empty()),
        // A file system with neither call leaves only a look before the rename.
        Err(Errno::PERM | Errno::NOSYS | Errno::OPNOTSUPP) => {
            match statat(folder, to, AtFlags::SYMLINK_NOFOLLOW) {
                Ok(_) => Err(Errno::EXIST),
                Err(_) => rustix::fs::renameat(folder, from, folder, to),
            }
        }
        failed => failed,
    }
}
