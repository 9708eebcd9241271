//! What the system tells of a file without opening it.

use std::fs::{File, Metadata};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::Path;

use rustix::fs::{self, Stat};

use crate::sys::{FileId, FileType, Status, Time};

impl FileId {
    pub fn of(file: &File) -> io::Result<Self> {
        Ok(Self::from_metadata(&file.metadata()?))
    }

    /// That of what `path` leads to.
    pub fn at(path: &Path) -> io::Result<Self> {
        Ok(Self::from_metadata(&path.metadata()?))
    }

    /// That of the open file which has `metadata`, if that is enough to tell.
    pub fn of_output(metadata: &Metadata) -> Option<Self> {
        Some(Self::from_metadata(metadata))
    }

    fn from_metadata(metadata: &Metadata) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino() }
    }
}

impl Status {
    pub fn of(file: &File) -> io::Result<Self> {
        Ok(Self::from_stat(fs::fstat(file)?))
    }

    #[allow(clippy::unnecessary_cast, reason = "the widths differ by system")]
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
            id: FileId { device: stat.st_dev as u64, inode: stat.st_ino as u64 },
            file_type,
            mode: stat.st_mode as u32 & 0o7777,
            user: stat.st_uid,
            group: stat.st_gid,
            size: stat.st_size as u64,
            is_sparse: (stat.st_blocks as u64).saturating_mul(512) < stat.st_size as u64,
            has_links: stat.st_nlink > 1,
            modified: Time {
                seconds: stat.st_mtime as i64,
                nanoseconds: stat.st_mtime_nsec as u32,
            },
            changed: Time { seconds: stat.st_ctime as i64, nanoseconds: stat.st_ctime_nsec as u32 },
        }
    }
}
