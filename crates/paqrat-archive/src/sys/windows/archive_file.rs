//! The system calls on an archive's own files, and on temporary ones.

use std::fs::File;
use std::io;
use std::os::windows::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, absolute};

use windows_sys::Win32::Foundation as error;
use windows_sys::Win32::Storage::FileSystem::{
    FILE_FLAG_BACKUP_SEMANTICS, FILE_FLAG_NO_BUFFERING, FILE_REMOTE_PROTOCOL_INFO,
};

pub use super::access::{copy_access, is_own};
pub use super::calls::is_running;
use super::calls::{self, is_any};
use super::file::is_unsupported;
use super::folder::Folder;
use crate::sys::{FileType, Host, Links, Locking, Status};

/// A lock on Windows keeps readers from the bytes that it covers, so it covers one that no file has.
const LOCKED_BYTE: u64 = i64::MAX as u64 - 1;

pub fn open_regular(path: &Path, writes: bool) -> io::Result<File> {
    let file = File::options()
        .read(true)
        .write(writes)
        .custom_flags(FILE_FLAG_BACKUP_SEMANTICS)
        .open(path)?;
    match Status::of(&file)?.file_type {
        FileType::Regular => Ok(file),
        FileType::Folder => Err(io::ErrorKind::IsADirectory.into()),
        _ => Err(io::Error::other("not a regular file")),
    }
}

pub fn open_folder(path: &Path) -> io::Result<File> {
    File::options().access_mode(0).custom_flags(FILE_FLAG_BACKUP_SEMANTICS).open(path)
}

/// The file has the ACL that its folder hands down, until [`copy_access`].
pub fn create_new(path: &Path, _is_private: bool) -> io::Result<File> {
    File::options().read(true).write(true).create_new(true).open(path)
}

/// FAT and most shares cannot replace a file that is open, as a locked archive is. There it is first
/// moved aside, under a name that nothing clears away, so a crash in between loses nothing.
pub fn rename(from: &Path, to: &Path) -> io::Result<()> {
    in_one_folder(from, to, |folder, from, to| {
        let is_file =
            || folder.status(to, Links::Keep).is_ok_and(|it| it.file_type == FileType::Regular);
        let in_use = [error::ERROR_ACCESS_DENIED, error::ERROR_SHARING_VIOLATION];
        match folder.rename(from, to) {
            Err(cause) if is_any(&cause, &in_use) && is_file() => {}
            renamed => return renamed,
        }
        let aside = format!("paqrat-replaced-{:08x}", getrandom::u32().unwrap_or_default());
        folder.rename_new(to, aside.as_bytes())?;
        let renamed = folder.rename_new(from, to);
        _ = match renamed {
            Ok(()) => folder.remove(aside.as_bytes()),
            Err(_) => folder.rename_new(aside.as_bytes(), to),
        };
        renamed
    })
}

pub fn rename_new(from: &Path, to: &Path) -> io::Result<()> {
    in_one_folder(from, to, Folder::rename_new)
}

fn in_one_folder(
    from: &Path,
    to: &Path,
    call: impl FnOnce(&Folder, &[u8], &[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let (from, to) = (absolute(from)?, absolute(to)?);
    match (from.parent().filter(|&it| Some(it) == to.parent()), from.file_name(), to.file_name()) {
        (Some(folder), Some(from), Some(to)) => {
            call(&Folder::open(folder)?, from.as_encoded_bytes(), to.as_encoded_bytes())
        }
        // One of them is a device, such as `NUL`.
        _ => Err(io::ErrorKind::InvalidFilename.into()),
    }
}

pub fn read_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    file.seek_read(buffer, offset)
}

pub fn read_exact_at(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<()> {
    repeat(buffer.len(), io::ErrorKind::UnexpectedEof, |done| {
        file.seek_read(&mut buffer[done..], offset + done as u64)
    })
}

pub fn write_all_at(file: &File, bytes: &[u8], offset: u64) -> io::Result<()> {
    repeat(bytes.len(), io::ErrorKind::WriteZero, |done| {
        file.seek_write(&bytes[done..], offset + done as u64)
    })
}

/// Takes a `step` from where the last one ended, until `len` bytes are done.
fn repeat(
    len: usize,
    stuck: io::ErrorKind,
    mut step: impl FnMut(usize) -> io::Result<usize>,
) -> io::Result<()> {
    let mut done = 0;
    while done < len {
        done += Some(step(done)?).filter(|&more| more > 0).ok_or(stuck)?;
    }
    Ok(())
}

pub fn is_bad_sector(cause: &io::Error) -> bool {
    is_any(
        cause,
        &[
            error::ERROR_CRC,
            error::ERROR_SECTOR_NOT_FOUND,
            error::ERROR_READ_FAULT,
            error::ERROR_IO_DEVICE,
            error::ERROR_DEVICE_HARDWARE_ERROR,
            error::ERROR_DATA_CHECKSUM_ERROR,
        ],
    )
}

/// The space comes back when the file is closed.
pub fn free_range(_file: &File, _offset: u64, _len: u64) {}

/// Opening a file without buffering makes NTFS drop what it holds of it.
pub fn drop_cache(file: &File) {
    _ = calls::reopen(file, error::GENERIC_READ, FILE_FLAG_NO_BUFFERING);
}

pub fn is_on_network(file: &File) -> bool {
    calls::get::<FILE_REMOTE_PROTOCOL_INFO>(file).is_ok()
}

pub fn sync_folder(folder: &Path, _member: &File) -> io::Result<()> {
    match Folder::open(folder).and_then(|folder| folder.open_itself()) {
        // NTFS has the change in its log, which the next flush of any file writes out.
        Err(cause) if cause.kind() == io::ErrorKind::PermissionDenied => Ok(()),
        opened => super::file::sync_folder(&opened?),
    }
}

pub fn try_lock(file: &File) -> io::Result<Locking> {
    match calls::lock_byte(file, LOCKED_BYTE) {
        Ok(()) => Ok(Locking::Taken),
        Err(cause) if is_any(&cause, &[error::ERROR_LOCK_VIOLATION]) => Ok(Locking::Busy),
        Err(cause) if is_unsupported(&cause) => Ok(Locking::Unsupported),
        Err(cause) => Err(cause),
    }
}

impl Host {
    pub fn this() -> Self {
        Self::named(&calls::computer_name(), "Windows")
    }
}
