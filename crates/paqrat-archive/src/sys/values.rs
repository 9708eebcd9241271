//! The values that every side speaks in.

use std::io;

/// Identifies a file, whatever names it has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct FileId {
    pub device: u64,
    pub inode: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileType {
    Regular,
    Folder,
    Symlink,
    Fifo,
    CharDevice { major: u32, minor: u32 },
    BlockDevice { major: u32, minor: u32 },
    Socket,
}

/// Since the start of 1970, UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Time {
    pub seconds: i64,
    pub nanoseconds: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Status {
    pub id: FileId,
    pub file_type: FileType,
    /// The permission, setuid, setgid and sticky bits.
    pub mode: u32,
    pub user: u32,
    pub group: u32,
    pub size: u64,
    /// It takes less room than its size, so it may have holes.
    pub is_sparse: bool,
    /// It has more than one name.
    pub has_links: bool,
    pub modified: Time,
    /// When its contents or metadata last changed. Programs cannot set this time.
    pub changed: Time,
}

impl Status {
    pub fn is_folder(&self) -> bool {
        self.file_type == FileType::Folder
    }
}

/// What to do if a path ends at a symlink.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Links {
    Follow,
    Keep,
}

/// The failure to descend through something that is no folder.
pub(super) fn not_followed() -> io::Error {
    let cause = "its path leads through a symlink or a file, which is never followed";
    io::Error::new(io::ErrorKind::NotADirectory, cause)
}

/// How an attempt to lock a file ended.
pub enum Locking {
    Taken,
    Busy,
    /// The file system has no locks, or its lock daemon is not running.
    Unsupported,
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

#[cfg(any(not(target_os = "linux"), feature = "posix"))]
impl Host {
    /// One whose restarts cannot be told apart. Its `system` is part of its name, since a Linux
    /// inside it may have the same name, and has other processes.
    pub(super) fn named(name: &str, system: &str) -> Self {
        Self { name: format!("{name} ({system})"), boot: "any".into(), namespace: String::new() }
    }
}
