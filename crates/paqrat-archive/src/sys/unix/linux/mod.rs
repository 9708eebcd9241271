//! The calls that only Linux has. `posix.rs` has the same items.

mod file_system;
pub mod memory;

use std::fs::File;
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, OwnedFd};
use std::path::{Path, PathBuf};

use rustix::fs::{self, Advice, AtFlags, FallocateFlags, Mode, OFlags};
use rustix::fs::{RenameFlags, ResolveFlags, StatxFlags};
use rustix::io::{Errno, Result};

pub use self::file_system::{FileSystem, is_on_network};
use super::folder::Folder;
use super::names::path_of;
use super::node::Reached;
use crate::sys::{Host, Links};

/// The longest path that the kernel takes in one call.
pub const LONGEST_PATH: usize = 4095;
/// Leaves the access time as it is, which only the owner and root may ask for.
pub const UNNOTICED: OFlags = OFlags::NOATIME;
/// For a handle that serves only to ask about a file.
pub const TO_ASK: OFlags = OFlags::PATH;
const THROUGH: OFlags = OFlags::PATH.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);
const UNFOLLOWED: OFlags = OFlags::PATH.union(OFlags::NOFOLLOW).union(OFlags::CLOEXEC);

/// A handle that serves only to reach what is in a folder, and needs no right to read it.
pub fn open_through(from: BorrowedFd, path: &[u8], flags: OFlags) -> Result<OwnedFd> {
    fs::openat(from, path, THROUGH | flags, Mode::empty())
}

/// The same in one call for a path with no symlink on it. Old kernels and some sandboxes lack it.
pub fn descend_at_once(from: BorrowedFd, path: &[u8]) -> Option<OwnedFd> {
    let confined = ResolveFlags::NO_SYMLINKS | ResolveFlags::BENEATH;
    fs::openat2(from, path, THROUGH, Mode::empty(), confined).ok()
}

pub fn is_mount_point(folder: BorrowedFd, name: &[u8]) -> bool {
    let device = |name: &[u8]| {
        let flags = AtFlags::SYMLINK_NOFOLLOW | AtFlags::STATX_DONT_SYNC;
        let status = fs::statx(folder, name, flags, StatxFlags::empty()).ok()?;
        Some((status.stx_dev_major, status.stx_dev_minor))
    };
    match fs::openat2(folder, name, UNFOLLOWED, Mode::empty(), ResolveFlags::NO_XDEV) {
        Err(Errno::NOSYS | Errno::PERM) => {
            device(name).zip(device(b".")).is_some_and(|(its, own)| its != own)
        }
        opened => matches!(opened, Err(Errno::XDEV)),
    }
}

/// Renames in one step that fails if `to` exists.
pub fn rename_exclusive(folder: BorrowedFd, from: &Path, to: &Path) -> Result<()> {
    fs::renameat_with(folder, from, folder, to, RenameFlags::NOREPLACE)
}

/// A way to `name` that goes through the handle of its folder. It needs `/proc`.
pub fn pin(folder: &Folder, name: &[u8], links: Links) -> io::Result<Reached<'static>> {
    Ok(Reached::Path(path_to(&folder.handle).join(path_of(name)), links))
}

/// Sets the mode of `name`, unless it is a symlink.
pub fn set_mode(folder: BorrowedFd, name: &[u8], mode: Mode) -> Result<()> {
    // A call by name would follow a symlink that someone had just put there.
    let handle = fs::openat(folder, name, UNFOLLOWED, Mode::empty())?;
    if fs::FileType::from_raw_mode(fs::fstat(&handle)?.st_mode).is_symlink() {
        return Err(Errno::LOOP);
    }
    match fs::chmod(path_to(&handle), mode) {
        // There is no /proc, as in a rescue system.
        Err(Errno::NOENT) => fs::chmodat(folder, name, mode, AtFlags::empty()),
        set => set,
    }
}

/// A path to an open file, for calls that take no handle.
fn path_to(handle: &OwnedFd) -> PathBuf {
    format!("/proc/self/fd/{}", handle.as_raw_fd()).into()
}

/// Returns once `file` would survive a power cut.
pub fn sync_file(file: &File) -> io::Result<()> {
    file.sync_all()
}

/// The same for a file whose folder is synced later, and which need not be safe until then.
pub fn sync_file_before_folder(file: &File) -> io::Result<()> {
    file.sync_all()
}

/// Writes the contents of `file` out, and so finds whether that fails.
pub fn sync_data(file: &File) -> io::Result<()> {
    file.sync_data()
}

/// Gives back the disk space of bytes that are no longer needed, where the system can.
pub fn free_range(file: &File, offset: u64, len: u64) {
    let free = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
    _ = fs::fallocate(file, free, offset, len);
}

/// Asks the kernel to forget what it has synced, so that the next read comes from the disk.
pub fn drop_cache(file: &File) {
    _ = fs::fadvise(file, 0, None, Advice::DontNeed);
}

impl Host {
    pub fn this() -> Self {
        let read = |path| std::fs::read_to_string(path).unwrap_or_default().trim().to_owned();
        let namespace = std::fs::read_link("/proc/self/ns/pid").unwrap_or_default();
        Self {
            name: read("/proc/sys/kernel/hostname"),
            boot: read("/proc/sys/kernel/random/boot_id"),
            namespace: namespace.to_string_lossy().into(),
        }
    }
}
