//! Files that have holes, pipes and devices, and what a file system may refuse.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use windows_sys::Win32::Foundation as error;
use windows_sys::Win32::System::Ioctl::{FSCTL_QUERY_ALLOCATED_RANGES, FSCTL_SET_SPARSE};

use super::calls::{control, is_any};

pub fn next_data(file: &File, offset: u64) -> Option<Range<u64>> {
    // Each range is a start and a length.
    let (rest, mut first) = ([offset as i64, i64::MAX - offset as i64], [0; 2]);
    match control(file, FSCTL_QUERY_ALLOCATED_RANGES, &rest, &mut first) {
        Ok(0) => None,
        Ok(_) => {
            let start = offset.max(first[0] as u64);
            Some(start..(first[0].saturating_add(first[1]) as u64).max(start + 1))
        }
        Err(_) => Some(offset..u64::MAX),
    }
}

/// A file system without sparse files fills the holes with zeros.
pub fn allow_holes(file: &File) {
    _ = control(file, FSCTL_SET_SPARSE, &[], &mut []);
}

pub fn sync_folder(folder: &File) -> io::Result<()> {
    match folder.sync_all() {
        Err(cause) if is_unsupported(&cause) || is_any(&cause, &[error::ERROR_ACCESS_DENIED]) => {
            Ok(())
        }
        synced => synced,
    }
}

pub(super) fn is_unsupported(cause: &io::Error) -> bool {
    let codes =
        [error::ERROR_INVALID_FUNCTION, error::ERROR_INVALID_PARAMETER, error::ERROR_NOT_SUPPORTED];
    cause.kind() == io::ErrorKind::Unsupported || is_any(cause, &codes)
}

pub fn is_refused_by_file_system(cause: &io::Error) -> bool {
    let refusals = [
        error::ERROR_ACCESS_DENIED,
        error::ERROR_PRIVILEGE_NOT_HELD,
        error::ERROR_NOT_SAME_DEVICE,
        error::ERROR_TOO_MANY_LINKS,
    ];
    is_unsupported(cause) || is_any(cause, &refusals)
}

/// No path stands for an open file.
pub fn is_open_descriptor(_path: &Path) -> bool {
    false
}

/// A read waits for as long as it takes.
pub struct SpecialFile(pub File);

impl Read for SpecialFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.0.read(buffer)
    }
}
