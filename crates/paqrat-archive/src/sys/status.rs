//! What the system tells of a file without opening it.

use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;

use rustix::fs::{self, Stat};

/// Identifies a file, whatever names it has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct FileId {
    pub device: u64,
    pub inode: u64,
}

impl FileId {
    pub fn of(metadata: &Metadata) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino() }
    }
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
    pub fn of(file: &File) -> io::Result<Self> {
        Ok(Self::from_stat(fs::fstat(file)?))
    }

    pub fn is_folder(&self) -> bool {
        self.file_type == FileType::Folder
    }

    pub(super) fn from_stat(stat: Stat) -> Self {
        let (major, minor) = (fs::major(stat.st_rdev), fs::minor(stat.st_rdev));
        let file_type = match fs::FileType::from_raw_mode(stat.st_mode) {
            fs::FileType::RegularFile => FileType::Regular,
            fs::FileType::Directory => FileType::Folder,
            fs::FileType::Symlink => FileType::Symlink,
            fs::FileType::Fifo => FileType::Fifo,
            fs::FileType::CharacterDevice => FileType::CharDevice { major, minor },
            fs::FileType::BlockDevice => FileType::BlockDevice { major, minor },
            fs::FileType::Socket | fs::FileType::Unknown => FileType::Socket,
        };
        Self {
            id: FileId { device: stat.st_dev, inode: stat.st_ino },
            file_type,
            mode: stat.st_mode & 0o7777,
            user: stat.st_uid,
            group: stat.st_gid,
            size: stat.st_size as u64,
            is_sparse: (stat.st_blocks as u64).saturating_mul(512) < stat.st_size as u64,
            has_links: stat.st_nlink > 1,
            modified: Time { seconds: stat.st_mtime, nanoseconds: stat.st_mtime_nsec as u32 },
            changed: Time { seconds: stat.st_ctime, nanoseconds: stat.st_ctime_nsec as u32 },
        }
    }
}
