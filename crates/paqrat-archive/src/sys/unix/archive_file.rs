//! The system calls on an archive's own files, and on temporary ones.

use std::fs::{File, Permissions, TryLockError};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

use rustix::fs::{CWD, OFlags};
use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};
use xattr::FileExt as _;

pub use super::dialect::{drop_cache, free_range, is_on_network};
use super::{FileSystem, is_unsupported, sync_file};
use crate::sys::Locking;

/// The attributes that decide who may read a file: POSIX, NFSv4 and SMB ACLs, and SELinux's label.
const ACCESS_ATTRIBUTES: [&str; 4] =
    ["system.posix_acl_access", "system.nfs4_acl", "system.cifs_acl", "security.selinux"];

/// Opens a regular file, without waiting on a FIFO that has its name.
pub fn open_regular(path: &Path, writes: bool) -> io::Result<File> {
    let open = |flags: OFlags| {
        File::options().read(true).write(writes).custom_flags(flags.bits() as i32).open(path)
    };
    let file = match open(OFlags::NONBLOCK) {
        // A file server holds a lease on it. A plain open waits until that is given up.
        Err(cause) if cause.kind() == io::ErrorKind::WouldBlock => open(OFlags::empty()),
        opened => opened,
    }?;
    match file.metadata()?.file_type() {
        kind if kind.is_file() => Ok(file),
        kind if kind.is_dir() => Err(Errno::ISDIR.into()),
        _ => Err(io::Error::other("not a regular file")),
    }
}

/// Opens a folder, to ask about it.
pub fn open_folder(path: &Path) -> io::Result<File> {
    File::open(path)
}

/// Makes a file that must not exist yet. A private one can be read by its owner alone.
pub fn create_new(path: &Path, is_private: bool) -> io::Result<File> {
    let mode = if is_private { 0o600 } else { 0o666 };
    File::options().read(true).write(true).create_new(true).mode(mode).open(path)
}

/// Whether `file`, which is in `folder`, belongs to the user that this process runs as.
pub fn is_own(file: &File, _folder: &Path) -> bool {
    file.metadata().is_ok_and(|it| it.uid() == rustix::process::geteuid().as_raw())
}

/// Renames in one step, and replaces what has the name `to`, although that may be open.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    std::fs::rename(from, to)
}

/// Renames, and fails if `to` exists.
pub fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    // A crash could leave a link with both names, and an archive's lock keeps other writers away.
    let may_link = false;
    Ok(super::folder::rename_new_at(CWD, from, to, may_link)?)
}

pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.read_at(buffer, offset)
}

pub fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    file.read_exact_at(buffer, offset)
}

pub fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    file.write_all_at(bytes, offset)
}

/// Whether a read failed because of the place on the disk, so that other places may still work.
pub fn is_bad_sector(cause: &io::Error) -> bool {
    Errno::from_io_error(cause) == Some(Errno::IO)
}

/// Makes the names in `folder` durable. `member` is an open file in it.
pub fn sync_folder(folder: &Path, member: &File) -> io::Result<()> {
    let Err(cause) = open_folder(folder).and_then(|it| sync_file(&it)) else { return Ok(()) };
    match Errno::from_io_error(&cause) {
        // A drop box cannot be opened, and some file systems have no way to sync a folder.
        Some(Errno::ACCESS | Errno::PERM | Errno::INVAL) => FileSystem::sync_all(member),
        Some(errno) if is_unsupported(errno) => FileSystem::sync_all(member),
        _ => Err(cause),
    }
}

/// Takes the lock that keeps other writers out, until `file` is closed.
pub fn try_lock(file: &File) -> io::Result<Locking> {
    let errno = |failure: &TryLockError| match failure {
        TryLockError::Error(cause) => Errno::from_io_error(cause),
        TryLockError::WouldBlock => None,
    };
    let attempt = match file.try_lock() {
        // NFS gives a read-only handle only a shared lock. That keeps writers out as well.
        Err(failure) if errno(&failure) == Some(Errno::BADF) => file.try_lock_shared(),
        attempt => attempt,
    };
    let Err(failure) = attempt else { return Ok(Locking::Taken) };
    match errno(&failure) {
        // SMB reports a held lock as a lack of permission.
        None | Some(Errno::ACCESS) => Ok(Locking::Busy),
        Some(Errno::NOLCK | Errno::INVAL) => Ok(Locking::Unsupported),
        Some(errno) if is_unsupported(errno) => Ok(Locking::Unsupported),
        Some(other) => Err(other.into()),
    }
}

/// Gives `new` the owner, group, mode and ACL of `old`, and tells whether all who could read the
/// one can read the other. Whatever is refused, nobody gains access.
pub fn copy_access(old: &File, new: &File) -> io::Result<bool> {
    let wanted = old.metadata()?;
    // Only root can give a file away, but others can choose among their own groups.
    if fchown(new, Some(wanted.uid()), Some(wanted.gid())).is_err() {
        _ = fchown(new, None, Some(wanted.gid()));
    }
    let mut has_acl = true;
    for name in ACCESS_ATTRIBUTES {
        match (old.get_xattr(name).unwrap_or(None), new.get_xattr(name).unwrap_or(None)) {
            (wanted, now) if wanted == now => {}
            (Some(value), _) => has_acl &= new.set_xattr(name, &value).is_ok(),
            // It came from the folder's default ACL.
            (None, _) => has_acl &= new.remove_xattr(name).is_ok(),
        }
    }
    let mut mode = wanted.mode() & 0o777;
    if new.metadata()?.gid() != wanted.gid() || !has_acl {
        // The group's rights would go to other people, who get only what everyone has.
        mode &= 0o707 | (mode & 0o007) << 3;
    }
    // exFAT and some shares refuse this, and give every file one mode.
    _ = new.set_permissions(Permissions::from_mode(mode));
    let now = new.metadata()?;
    let keeps_owner = now.uid() == wanted.uid() || now.mode() & 0o044 != 0;
    Ok(has_acl && keeps_owner && wanted.mode() & !now.mode() & 0o444 == 0)
}

/// Whether this host has a process with that number.
pub fn is_running(process: u32) -> bool {
    let pid = i32::try_from(process).ok().and_then(Pid::from_raw);
    pid.is_some_and(|pid| test_kill_process(pid) != Err(Errno::SRCH))
}
