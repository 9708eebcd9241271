//! Where an archive's bytes lie: one file or a set of volumes, seen as a single run of bytes.

mod file;
pub mod staging;
pub mod volumes;

use std::fs::{self, File};
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::path::Path;

use rustix::io::Errno;

pub use self::file::{Access, FileId};
use self::file::{BadSectors, busy, lock, open_file, read_present, sync_folder_of};
use self::volumes::Volumes;
use crate::error::{Error, IoContext, Result};
use crate::format::record::Header;

pub struct Medium {
    /// One for each volume, or a single one. `None` is a volume that is missing or foreign.
    files: Vec<Option<File>>,
    volumes: Option<Volumes>,
    len: u64,
    /// A header that reads show already, though it is written only to commit.
    uncommitted: Option<Header>,
}

/// The part of a read or write that falls in one file.
struct Segment {
    file: usize,
    offset: u64,
    len: usize,
}

impl Medium {
    pub fn single(file: File) -> Result<Self> {
        let len = file.metadata().doing("read")?.len();
        Ok(Self { files: vec![Some(file)], volumes: None, len, uncommitted: None })
    }

    /// Opens the archive that `path` names: its file, one of its volumes, or their common name.
    pub fn open(path: &Path, access: Access) -> Result<Self> {
        let medium = match volumes::common_name(path)? {
            Some(name) => Volumes::open(name, access)?,
            None => Self::single(open_file(path, access).doing("open")?)?,
        };
        if access == Access::Write {
            let (index, first) =
                medium.present().next().ok_or_else(|| Error::io("open", Errno::NOENT))?;
            lock(first, &medium.volumes.as_ref().map_or(path.into(), |set| set.path(index)))?;
            // Another writer may have added bytes just before the lock was ours.
            if Self::open(path, Access::Read)?.len != medium.len {
                return Err(busy());
            }
        }
        Ok(medium)
    }

    pub fn exists(path: &Path) -> bool {
        path.symlink_metadata().is_ok()
            || !volumes::indexes_on_disk(&volumes::without_first_number(path)).is_empty()
    }

    /// A second handle, which sees the bytes as they are now.
    pub fn try_clone(&self) -> Result<Self> {
        let files = self.files.iter().map(|file| file.as_ref().map(File::try_clone).transpose());
        let files = files.collect::<io::Result<_>>().doing("open")?;
        Ok(Self { files, volumes: self.volumes.clone(), ..*self })
    }

    pub fn len(&self) -> u64 {
        self.len
    }

    pub fn volumes(&self) -> Option<&Volumes> {
        self.volumes.as_ref()
    }

    pub fn file_count(&self) -> usize {
        self.files.len()
    }

    fn present(&self) -> impl Iterator<Item = (usize, &File)> {
        self.files.iter().enumerate().filter_map(|(index, file)| Some((index, file.as_ref()?)))
    }

    pub fn file_ids(&self) -> impl Iterator<Item = FileId> {
        self.present().filter_map(|(_, file)| Some(FileId::of(&file.metadata().ok()?)))
    }

    /// The bytes that its files take, volume headers included.
    pub fn size_on_disk(&self) -> u64 {
        self.present().filter_map(|(_, file)| Some(file.metadata().ok()?.len())).sum()
    }

    fn segment(&self, offset: u64, len: usize) -> Segment {
        let Some(capacity) = self.volumes.as_ref().map(Volumes::capacity) else {
            return Segment { file: 0, offset, len };
        };
        let within = offset % capacity;
        let len = (capacity - within).min(len as u64) as usize;
        Segment { file: (offset / capacity) as usize, offset: within + volumes::HEADER_LEN, len }
    }

    /// The first offset from `offset` on that some file holds, so a search can pass over gaps.
    pub fn next_present(&self, offset: u64) -> u64 {
        let Some(capacity) = self.volumes.as_ref().map(Volumes::capacity) else { return offset };
        let at = self.segment(offset, 0);
        let file = self.files.get(at.file).and_then(Option::as_ref);
        if file.is_some_and(|file| file.metadata().is_ok_and(|it| it.len() > at.offset)) {
            return offset;
        }
        self.present()
            .find(|(index, _)| *index > at.file)
            .map_or(self.len, |(index, _)| index as u64 * capacity)
    }

    /// The bytes in `range`. Those that are missing or on bad sectors read as zeros, for checksums
    /// to find.
    pub fn read_range(&self, range: Range<u64>) -> Result<Vec<u8>> {
        self.read(range, BadSectors::AreZeros)
    }

    /// The same for bytes that no checksum will vouch for: a bad sector is an error.
    pub fn read_trusted(&self, range: Range<u64>) -> Result<Vec<u8>> {
        self.read(range, BadSectors::Fail)
    }

    fn read(&self, range: Range<u64>, bad_sectors: BadSectors) -> Result<Vec<u8>> {
        let (offset, mut buffer) = (range.start, vec![0; (range.end - range.start) as usize]);
        let mut done = 0;
        while done < buffer.len() {
            let at = self.segment(offset + done as u64, buffer.len() - done);
            if let Some(Some(file)) = self.files.get(at.file) {
                read_present(file, &mut buffer[done..][..at.len], at.offset, bad_sectors)
                    .doing("read")?;
            }
            done += at.len;
        }
        if let Some(header) = self.uncommitted {
            for (position, byte) in (header.offset..).zip(header.to_bytes()) {
                if let Some(slot) =
                    position.checked_sub(offset).and_then(|at| buffer.get_mut(at as usize))
                {
                    *slot = byte;
                }
            }
        }
        Ok(buffer)
    }

    pub fn write_at(&mut self, mut bytes: &[u8], mut offset: u64) -> Result<()> {
        while !bytes.is_empty() {
            let at = self.segment(offset, bytes.len());
            self.file_to_write(at.file)?
                .write_all_at(&bytes[..at.len], at.offset)
                .doing("write")?;
            bytes = &bytes[at.len..];
            offset += at.len as u64;
            self.len = self.len.max(offset);
        }
        Ok(())
    }

    fn file_to_write(&mut self, index: usize) -> Result<&File> {
        if let (Some(volumes), None | Some(None)) = (&self.volumes, self.files.get(index)) {
            let file = volumes.create(index, self.present().next().map(|(_, file)| file))?;
            self.files.resize_with(self.files.len().max(index + 1), || None);
            self.files[index] = Some(file);
        }
        Ok(self.files[index].as_ref().expect("a single file is always there"))
    }

    /// Drops all from `len` on, last volume first, so that a crash leaves a shorter archive.
    pub fn truncate(&mut self, len: u64) -> Result<()> {
        let last = self.segment(len.saturating_sub(1), 0);
        while let Some(volumes) = self.volumes.as_ref().filter(|_| self.files.len() > last.file + 1)
        {
            if let Some(Some(_)) = self.files.pop() {
                let path = volumes.path(self.files.len());
                fs::remove_file(&path).doing_at("remove", path)?;
            }
        }
        self.file_to_write(last.file)?.set_len(last.offset + len.min(1)).doing("truncate")?;
        (self.len, self.uncommitted) = (len, None);
        Ok(())
    }

    pub fn sync(&self) -> Result<()> {
        self.present().try_for_each(|(_, file)| file.sync_all()).doing("sync")?;
        self.volumes.as_ref().map_or(Ok(()), |volumes| sync_folder_of(&volumes.path(0)))
    }

    /// Asks the kernel to forget what it has synced, so that the next read comes from the disk.
    pub fn drop_cache(&self) {
        self.present().for_each(|(_, file)| {
            _ = rustix::fs::fadvise(file, 0, None, rustix::fs::Advice::DontNeed)
        });
    }

    /// Holds `header` back until [`Self::commit`].
    pub fn defer(&mut self, header: Header) {
        self.uncommitted = Some(header);
    }

    /// Syncs all that was written, and only then writes the header that makes it count.
    pub fn commit(&mut self) -> Result<()> {
        self.sync()?;
        let Some(header) = self.uncommitted.take() else { return Ok(()) };
        self.write_at(&header.to_bytes(), header.offset)?;
        self.sync()
    }
}
