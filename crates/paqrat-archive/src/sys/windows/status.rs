//! What the system tells of an open file.

use std::fs::{File, Metadata};
use std::io;
use std::os::windows::fs::{MetadataExt, OpenOptionsExt};
use std::path::Path;

use windows_sys::Win32::Storage::FileSystem as fs;
use windows_sys::Win32::System::SystemServices::IO_REPARSE_TAG_AF_UNIX;

use super::calls;
use crate::sys::{FileId, FileType, Status, Time, dos};

/// From the start of 1601, where Windows counts from, to that of 1970.
const EPOCH_SECONDS: i64 = 11_644_473_600;
const TICKS_A_SECOND: i64 = 1_000_000_000 / dos::TICK as i64;
/// In the tag of a reparse point: it stands for another file, as symlinks and junctions do. Without
/// it, it is a file or folder that some driver keeps, such as one that is in the cloud.
const NAME_SURROGATE: u32 = 1 << 29;

impl FileId {
    pub fn of(file: &File) -> io::Result<Self> {
        Self::from_summary(file, &calls::summary(file)?)
    }

    pub fn at(path: &Path) -> io::Result<Self> {
        Self::of(
            &File::options()
                .access_mode(0)
                .custom_flags(fs::FILE_FLAG_BACKUP_SEMANTICS)
                .open(path)?,
        )
    }

    /// Metadata tells no identity here, but it does tell whether it is standard output's.
    pub fn of_output(metadata: &Metadata) -> Option<Self> {
        let output = calls::first_standard_output()?;
        let signs = |it: &Metadata| (it.creation_time(), it.last_write_time(), it.len());
        (signs(&output.metadata().ok()?) == signs(metadata)).then(|| Self::of(&output).ok())?
    }

    fn from_summary(file: &File, summary: &fs::BY_HANDLE_FILE_INFORMATION) -> io::Result<Self> {
        let short = u64::from(summary.nFileIndexHigh) << 32 | u64::from(summary.nFileIndexLow);
        // ReFS needs all 128 bits.
        let long = calls::get::<fs::FILE_ID_INFO>(file)
            .map(|it| u128::from_le_bytes(it.FileId.Identifier));
        let hash = |bytes: &[u8]| {
            blake3::hash(bytes).as_bytes().first_chunk().map_or(0, |&it| u64::from_le_bytes(it))
        };
        let inode = match long.unwrap_or(short.into()) {
            // Some shares give every file such a number.
            0 | 0xffff_ffff_ffff_ffff | u128::MAX => hash(
                &calls::path_of(file)?.into_iter().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
            ),
            number => u64::try_from(number).unwrap_or_else(|_| hash(&number.to_le_bytes())),
        };
        Ok(Self { device: summary.dwVolumeSerialNumber.into(), inode })
    }
}

impl Status {
    pub fn of(file: &File) -> io::Result<Self> {
        let (summary, basic) = (calls::summary(file)?, calls::get::<fs::FILE_BASIC_INFO>(file)?);
        let file_type = file_type(file, basic.FileAttributes)?;
        let size = u64::from(summary.nFileSizeHigh) << 32 | u64::from(summary.nFileSizeLow);
        Ok(Self {
            id: FileId::from_summary(file, &summary)?,
            file_type,
            mode: dos::mode(file_type, basic.FileAttributes & dos::READ_ONLY != 0),
            user: 0,
            group: 0,
            size,
            is_sparse: basic.FileAttributes & fs::FILE_ATTRIBUTE_SPARSE_FILE != 0,
            has_links: summary.nNumberOfLinks > 1,
            modified: Time::from_ticks(basic.LastWriteTime),
            // FAT has no such time.
            changed: Time::from_ticks(if basic.ChangeTime == 0 {
                basic.LastWriteTime
            } else {
                basic.ChangeTime
            }),
        })
    }
}

pub(super) fn file_type(file: &File, attributes: u32) -> io::Result<FileType> {
    let tag = match attributes & fs::FILE_ATTRIBUTE_REPARSE_POINT {
        0 => 0,
        _ => calls::get::<fs::FILE_ATTRIBUTE_TAG_INFO>(file)?.ReparseTag,
    };
    Ok(match tag {
        IO_REPARSE_TAG_AF_UNIX => FileType::Socket,
        _ if tag & NAME_SURROGATE != 0 => FileType::Symlink,
        _ if attributes & fs::FILE_ATTRIBUTE_DIRECTORY != 0 => FileType::Folder,
        _ => FileType::Regular,
    })
}

impl Time {
    fn from_ticks(ticks: i64) -> Self {
        let nanoseconds = ticks.rem_euclid(TICKS_A_SECOND) as u32 * dos::TICK;
        Self { seconds: ticks.div_euclid(TICKS_A_SECOND) - EPOCH_SECONDS, nanoseconds }
    }

    /// `None` outside the years 1601 to 30828. To the system, 0 and less are not times.
    pub(super) fn ticks(self) -> Option<i64> {
        let whole = self.seconds.checked_add(EPOCH_SECONDS)?.checked_mul(TICKS_A_SECOND)?;
        whole.checked_add((self.nanoseconds / dos::TICK).into()).filter(|&ticks| ticks > 0)
    }
}
