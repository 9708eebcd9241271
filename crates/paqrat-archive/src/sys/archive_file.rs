//! The system calls on an archive's own files, and on temporary ones.

use std::fs::{self, File, Permissions, TryLockError};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt, PermissionsExt, fchown};
use std::path::Path;

use rustix::fs::{Advice, CWD, FallocateFlags, OFlags};
use rustix::io::Errno;
use rustix::process::{Pid, test_kill_process};
use xattr::FileExt as _;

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

/// Makes a file that must not exist yet. A private one can be read by its owner alone.
pub fn create_new(path: &Path, is_private: bool) -> io::Result<File> {
    let mode = if is_private { 0o600 } else { 0o666 };
    File::options().read(true).write(true).create_new(true).mode(mode).open(path)
}

/// Whether `file` belongs to the user that this process runs as.
pub fn is_own(file: &File) -> bool {
    file.metadata().is_ok_and(|it| it.uid() == rustix::process::geteuid().as_raw())
}

/// Renames, and fails if `to` exists.
pub fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    Ok(super::folder::rename_new_at(CWD, from, to)?)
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

/// Gives back the disk space of bytes that are no longer needed, where the system can.
pub fn free_range(file: &File, offset: u64, len: u64) {
    let free = FallocateFlags::PUNCH_HOLE | FallocateFlags::KEEP_SIZE;
    _ = rustix::fs::fallocate(file, free, offset, len);
}

/// Asks the kernel to forget what it has synced, so that the next read comes from the disk.
pub fn drop_cache(file: &File) {
    _ = rustix::fs::fadvise(file, 0, None, Advice::DontNeed);
}

/// Whether reading `file` goes over a network: NFS, SMB, Ceph, AFS, 9P or Lustre.
pub fn is_on_network(file: &File) -> bool {
    const MAGICS: [u32; 8] =
        [0x6969, 0x517b, 0xff53_4d42, 0xfe53_4d42, 0xc3_6400, 0x5346_414f, 0x102_1997, 0xbd0_0bd0];
    rustix::fs::fstatfs(file).is_ok_and(|status| MAGICS.contains(&(status.f_type as u32)))
}

/// Makes the names in `folder` durable. `member` is an open file in it.
pub fn sync_folder(folder: &Path, member: &File) -> io::Result<()> {
    let Err(cause) = File::open(folder).and_then(|folder| folder.sync_all()) else { return Ok(()) };
    match Errno::from_io_error(&cause) {
        // A drop box cannot be opened, and some file systems have no way to sync a folder.
        Some(Errno::ACCESS | Errno::PERM | Errno::INVAL | Errno::NOSYS | Errno::NOTSUP) => {
            Ok(rustix::fs::syncfs(member)?)
        }
        _ => Err(cause),
    }
}

/// How an attempt to lock a file ended.
pub enum Locking {
    Taken,
    Busy,
    /// The file system has no locks, or its lock daemon is not running.
    Unsupported,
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
        Some(Errno::NOSYS | Errno::NOTSUP | Errno::NOLCK | Errno::INVAL) => {
            Ok(Locking::Unsupported)
        }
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

/// Where a process number has its meaning.
#[derive(Clone, PartialEq, Eq)]
pub struct Host {
    pub name: String,
    /// Differs after each restart.
    pub boot: String,
    /// Differs between containers.
    pub namespace: String,
}

impl Host {
    pub fn this() -> Self {
        let read = |path| fs::read_to_string(path).unwrap_or_default().trim().to_owned();
        let namespace = fs::read_link("/proc/self/ns/pid").unwrap_or_default();
        Self {
            name: read("/proc/sys/kernel/hostname"),
            boot: read("/proc/sys/kernel/random/boot_id"),
            namespace: namespace.to_string_lossy().into(),
        }
    }
}

/// Whether this host has a process with that number.
pub fn is_running(process: u32) -> bool {
    let pid = i32::try_from(process).ok().and_then(Pid::from_raw);
    pid.is_some_and(|pid| test_kill_process(pid) != Err(Errno::SRCH))
}
