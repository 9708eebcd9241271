//! Opening, locking, reading and syncing one of an archive's files.

use std::fs::{self, File, TryLockError};
use std::io;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

use rustix::fs::OFlags;
use rustix::io::Errno;

use crate::error::{Error, ErrorKind, IoContext, Result};

/// What a failing disk loses at once.
const SECTOR: usize = 4096;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    /// Takes the lock that keeps other writers out.
    Write,
}

/// A file, whatever it is called.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct FileId {
    pub device: u64,
    pub inode: u64,
}

impl FileId {
    pub fn of(metadata: &fs::Metadata) -> Self {
        Self { device: metadata.dev(), inode: metadata.ino() }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BadSectors {
    AreZeros,
    Fail,
}

/// Reads into `buffer`, which holds zeros, as far as the file goes.
pub fn read_present(
    file: &File,
    mut buffer: &mut [u8],
    mut offset: u64,
    bad_sectors: BadSectors,
) -> io::Result<()> {
    // After a first failure it goes on a sector at a time, which also tries that place again.
    let mut is_careful = false;
    while !buffer.is_empty() {
        let wanted = if is_careful {
            buffer.len().min(SECTOR - offset as usize % SECTOR)
        } else {
            buffer.len()
        };
        let passed = match rustix::io::pread(file, &mut buffer[..wanted], offset) {
            Ok(0) => break,
            Err(Errno::INTR) => 0,
            Err(Errno::IO) if !std::mem::replace(&mut is_careful, true) => 0,
            Err(Errno::IO) if bad_sectors == BadSectors::AreZeros => wanted,
            read => read?,
        };
        buffer = &mut buffer[passed..];
        offset += passed as u64;
    }
    Ok(())
}

/// Opens a regular file, without waiting on a FIFO that has its name.
pub fn open_file(path: &Path, access: Access) -> io::Result<File> {
    let flags = OFlags::NONBLOCK.bits() as i32;
    let file =
        File::options().read(true).write(access == Access::Write).custom_flags(flags).open(path)?;
    match file.metadata()?.file_type() {
        kind if kind.is_file() => Ok(file),
        kind if kind.is_dir() => Err(Errno::ISDIR.into()),
        _ => Err(io::Error::other("not a regular file")),
    }
}

/// Locks `file` against other writers, and checks that it still is what `path` names.
pub fn lock(file: &File, path: &Path) -> Result<()> {
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => return Err(busy()),
        // Some cluster file systems are mounted without locks.
        Err(TryLockError::Error(cause)) if cause.kind() == io::ErrorKind::Unsupported => {}
        Err(TryLockError::Error(cause)) => return Err(Error::io("lock", cause)),
        Ok(()) => {}
    }
    let id = FileId::of(&file.metadata().doing("lock")?);
    if path.metadata().is_ok_and(|now| FileId::of(&now) == id) { Ok(()) } else { Err(busy()) }
}

pub fn busy() -> Error {
    Error::new(
        ErrorKind::Busy,
        "another process is writing this archive; try again when it is done",
    )
}

pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

pub fn sync_folder_of(path: &Path) -> Result<()> {
    let folder = folder_of(path);
    match File::open(folder).and_then(|folder| folder.sync_all()) {
        // A drop box cannot be opened, and some file systems have no way to sync a folder.
        Err(cause)
            if matches!(Errno::from_io_error(&cause), Some(Errno::ACCESS | Errno::INVAL)) =>
        {
            rustix::fs::sync();
            Ok(())
        }
        synced => synced.doing_at("sync", folder),
    }
}
