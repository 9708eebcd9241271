//! For macOS and the BSDs: the items of `linux/`, which documents them, made of POSIX calls.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};

use rustix::fs::{self, AtFlags, Mode, OFlags};
use rustix::io::{Errno, Result};

use super::folder::Folder;
use super::names::path_of;
use super::node::Reached;
use super::{is_unsupported, unless_unsupported};
use crate::sys::{FileId, FileType, Host, Links};

pub const LONGEST_PATH: usize = 1023;
pub const UNNOTICED: OFlags = OFlags::empty();
pub const TO_ASK: OFlags = OFlags::NONBLOCK.union(OFlags::NOCTTY);

pub fn open_through(from: BorrowedFd, path: &[u8], flags: OFlags) -> Result<OwnedFd> {
    let flags = flags | OFlags::DIRECTORY | OFlags::CLOEXEC;
    match fs::openat(from, path, flags, Mode::empty()) {
        // A folder that may be entered and not listed. Older systems lack this flag, and ignore it.
        #[cfg(any(target_os = "macos", target_os = "freebsd", target_os = "netbsd"))]
        Err(Errno::ACCESS) => {
            let search = OFlags::from_bits_retain(libc::O_SEARCH as _);
            fs::openat(from, path, flags | search, Mode::empty())
        }
        opened => opened,
    }
}

pub fn descend_at_once(_from: BorrowedFd, _path: &[u8]) -> Option<OwnedFd> {
    None
}

pub fn is_mount_point(folder: BorrowedFd, name: &[u8]) -> bool {
    let device = |name: &[u8]| Ok(fs::statat(folder, name, AtFlags::SYMLINK_NOFOLLOW)?.st_dev);
    match (device(b"."), device(name)) {
        (Ok(own), Ok(its)) => own != its,
        // Whoever may enter a folder may ask about its names, so another file system has refused.
        (Ok(_), Err(Errno::ACCESS | Errno::NOTCONN | Errno::NXIO | Errno::STALE)) => true,
        _ => false,
    }
}

#[cfg(target_os = "macos")]
pub fn rename_exclusive(folder: BorrowedFd, from: &Path, to: &Path) -> Result<()> {
    fs::renameat_with(folder, from, folder, to, fs::RenameFlags::NOREPLACE)
}

#[cfg(not(target_os = "macos"))]
pub fn rename_exclusive(_folder: BorrowedFd, _from: &Path, _to: &Path) -> Result<()> {
    Err(Errno::NOSYS)
}

/// Before version 13, macOS makes these only by path.
#[cfg(target_os = "macos")]
pub fn make_node(
    folder: &Folder,
    name: &[u8],
    kind: fs::FileType,
    mode: Mode,
    device: fs::Dev,
) -> io::Result<()> {
    use nix::sys::stat::{self, SFlag};
    let (path, mode) = (checked_path(folder, name)?, stat::Mode::from_bits_retain(mode.bits()));
    Ok(match kind {
        fs::FileType::Fifo => nix::unistd::mkfifo(&path, mode),
        _ => stat::mknod(&path, SFlag::from_bits_retain(kind.as_raw_mode()), mode, device),
    }?)
}

/// Files and folders are opened. What must not or cannot be opened is left to its path.
pub fn pin(folder: &Folder, name: &[u8], links: Links) -> io::Result<Reached<'static>> {
    let is_plain =
        matches!(folder.status(name, links)?.file_type, FileType::Regular | FileType::Folder);
    match is_plain.then(|| folder.open_file(name, links)) {
        Some(Ok(file)) => Ok(Reached::Opened(file)),
        _ => Ok(Reached::Path(checked_path(folder, name)?, links)),
    }
}

/// The path to `name`, if the way that its folder was reached still leads there.
fn checked_path(folder: &Folder, name: &[u8]) -> io::Result<PathBuf> {
    match FileId::at(&folder.path)? == folder.own_status()?.id {
        true => Ok(folder.path.join(path_of(name))),
        false => Err(io::Error::other("its folder was moved")),
    }
}

pub fn set_mode(folder: BorrowedFd, name: &[u8], mode: Mode) -> Result<()> {
    let status = fs::statat(folder, name, AtFlags::SYMLINK_NOFOLLOW)?;
    if fs::FileType::from_raw_mode(status.st_mode).is_symlink() {
        return Err(Errno::LOOP);
    }
    match fs::chmodat(folder, name, mode, AtFlags::SYMLINK_NOFOLLOW) {
        // Linux lacks that flag.
        Err(errno) if cfg!(target_os = "linux") && is_unsupported(errno) => {
            fs::chmodat(folder, name, mode, AtFlags::empty())
        }
        set => set,
    }
}

/// On macOS, `fsync` only hands the bytes to the drive. `F_FULLFSYNC` also empties the drive's cache.
#[cfg(target_os = "macos")]
pub fn sync_file(file: &File) -> io::Result<()> {
    match fs::fcntl_fullfsync(file) {
        // Shares and other foreign file systems lack it.
        Err(errno) if is_unsupported(errno) || matches!(errno, Errno::INVAL | Errno::NOTTY) => {
            sync_data(file)
        }
        synced => Ok(synced?),
    }
}

#[cfg(not(target_os = "macos"))]
pub fn sync_file(file: &File) -> io::Result<()> {
    sync_data(file)
}

/// Emptying a drive's cache takes many milliseconds, so it is left to the sync of the folder.
pub fn sync_file_before_folder(file: &File) -> io::Result<()> {
    sync_data(file)
}

pub fn sync_data(file: &File) -> io::Result<()> {
    Ok(rustix::io::retry_on_intr(|| fs::fsync(file))?)
}

/// POSIX cannot make a hole, so the space comes back when the file is closed.
pub fn free_range(_file: &File, _offset: u64, _len: u64) {}

#[cfg(any(target_os = "linux", target_os = "freebsd"))]
pub fn drop_cache(file: &File) {
    _ = fs::fadvise(file, 0, None, fs::Advice::DontNeed);
}

#[cfg(not(any(target_os = "linux", target_os = "freebsd")))]
pub fn drop_cache(_file: &File) {}

#[cfg(any(target_os = "macos", target_os = "freebsd"))]
#[allow(clippy::useless_conversion, reason = "the width differs by system")]
pub fn is_on_network(file: &File) -> bool {
    fs::fstatfs(file).is_ok_and(|it| u64::from(it.f_flags) & libc::MNT_LOCAL as u64 == 0)
}

#[cfg(not(any(target_os = "macos", target_os = "freebsd")))]
pub fn is_on_network(_file: &File) -> bool {
    false
}

/// POSIX does not tell what kind a file system is, so nothing is taken for granted.
#[derive(Clone, Copy)]
pub struct FileSystem;

impl FileSystem {
    pub(super) fn of(_handle: impl AsFd) -> Self {
        Self
    }

    pub fn has_steady_ids(self) -> bool {
        false
    }

    pub fn syncs_as_a_whole(self) -> bool {
        false
    }

    /// This syncs every file system, and hears of no failure but that of `file`.
    pub fn sync_all(file: &File) -> io::Result<()> {
        fs::sync();
        sync_file(file)
    }

    pub fn can_note_mapped_writes(self) -> bool {
        true
    }

    pub fn note_mapped_writes(self, file: &File) -> io::Result<()> {
        unless_unsupported(sync_data(file))
    }
}

impl Host {
    pub fn this() -> Self {
        let system = rustix::system::uname();
        Self::named(&system.nodename().to_string_lossy(), &system.sysname().to_string_lossy())
    }
}

pub mod memory {
    use rustix::process::{Resource, getrlimit};

    use crate::sys::unix::usable_address_space;

    /// About what the program and its libraries take of the address space.
    const MAPPED: u64 = 32 << 20;

    /// Half of the machine's memory, since no call tells what is free, or what the process's own
    /// limits leave.
    #[allow(unsafe_code, reason = "rustix has no sysconf")]
    pub fn available() -> u64 {
        // SAFETY: the calls take no pointer.
        let [pages, size] =
            [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|it| unsafe { libc::sysconf(it) });
        let machine = (pages > 0 && size > 0).then(|| pages as u64 * size as u64 / 2);
        let limits = [
            #[cfg(not(target_os = "openbsd"))]
            Resource::As,
            Resource::Data,
        ];
        let own = limits.into_iter().filter_map(|resource| getrlimit(resource).current);
        let own = own.map(|limit| usable_address_space(limit.saturating_sub(MAPPED)));
        own.chain(machine).min().unwrap_or(u64::MAX)
    }
}
