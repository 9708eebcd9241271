//! An archive in one file.

use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use super::lock::Lock;
use super::{Access, BadSectors, Footprint, Layout, Storage, Writable};
use crate::error::{IoContext, Result};
use crate::sys::{FileId, archive_file, sync_file};

/// What a failing disk loses at once.
const SECTOR: usize = 4096;

pub struct SingleFile {
    /// The only handle: SMB refuses to read a locked file through any other.
    file: Arc<File>,
    len: AtomicU64,
    lock: Option<Lock>,
}

impl SingleFile {
    pub fn new(file: impl Into<Arc<File>>) -> Result<Self> {
        let file = file.into();
        let len = file.metadata().doing("read")?.len().into();
        Ok(Self { file, len, lock: None })
    }

    pub fn open(path: &Path, access: Access) -> Result<Self> {
        let writes = access == Access::Write;
        let file = Arc::new(archive_file::open_regular(path, writes).doing("open")?);
        // The length counts only once no other writer can add to it.
        let lock = writes.then(|| Lock::take(&file, path)).transpose()?;
        Ok(Self { lock, ..Self::new(file)? })
    }
}

impl Storage for SingleFile {
    fn len(&self) -> u64 {
        self.len.load(Relaxed)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64, bad_sectors: BadSectors) -> Result<()> {
        read_present(&self.file, buffer, offset, bad_sectors).doing("read")
    }

    fn layout(&self) -> Layout {
        Layout::File
    }

    fn footprint(&self) -> Footprint {
        let id = FileId::of(&self.file).ok();
        Footprint {
            files: 1,
            bytes: self.len(),
            ids: id.into_iter().chain(self.lock.as_ref().and_then(Lock::file_id)).collect(),
            is_remote: archive_file::is_on_network(&self.file),
        }
    }

    fn drop_cache(&self) {
        archive_file::drop_cache(&self.file);
    }
}

impl Writable for SingleFile {
    fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()> {
        self.len.fetch_max(offset + bytes.len() as u64, Relaxed);
        archive_file::write_all_at(&self.file, bytes, offset).doing("write")
    }

    fn truncate(&self, len: u64) -> Result<()> {
        self.lock.iter().try_for_each(Lock::check)?;
        self.file.set_len(len).doing("truncate")?;
        self.len.store(len, Relaxed);
        Ok(())
    }

    fn sync(&self) -> Result<()> {
        self.lock.iter().try_for_each(Lock::check)?;
        sync_file(&self.file).doing("sync")
    }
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
        let to_sector_end = SECTOR - offset as usize % SECTOR;
        let wanted = if is_careful { buffer.len().min(to_sector_end) } else { buffer.len() };
        let passed = match archive_file::read_at(file, &mut buffer[..wanted], offset) {
            Ok(0) => break,
            Ok(read) => read,
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => 0,
            Err(cause) if !archive_file::is_bad_sector(&cause) => return Err(cause),
            Err(_) if !std::mem::replace(&mut is_careful, true) => 0,
            Err(_) if bad_sectors == BadSectors::AreZeros => wanted,
            Err(cause) => return Err(cause),
        };
        buffer = &mut buffer[passed..];
        offset += passed as u64;
    }
    Ok(())
}
