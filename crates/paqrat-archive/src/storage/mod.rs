//! Where an archive's bytes lie. Whatever its files, the layers above see one run of bytes.

mod file;
mod holder;
mod lock;
mod names;
pub mod objects;
mod read_ahead;
pub mod remote;
mod seekable;
pub mod staging;
mod volumes;

use std::any::Any;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

pub use self::file::SingleFile;
pub use self::holder::busy;
pub use self::names::exists;
pub use self::read_ahead::ReadAhead;
pub use self::seekable::Seekable;
use self::volumes::Volumes;
pub use self::volumes::{SetId, VOLUME_SIZES, refuse_lone_volume};
use crate::error::{Error, Result};
use crate::sys::FileId;

/// The bytes of an archive, to read.
pub trait Storage: Any + Send + Sync {
    /// The offset after the last byte.
    fn len(&self) -> u64;

    /// Reads from `offset` into `buffer`, which holds zeros. Missing bytes stay zeros.
    fn read_at(&self, buffer: &mut [u8], offset: u64, bad_sectors: BadSectors) -> Result<()>;

    fn layout(&self) -> Layout;

    /// What its files amount to.
    fn footprint(&self) -> Footprint;

    /// Makes later reads come from where the bytes are kept, and from no copy of them.
    fn drop_cache(&self) {}

    /// The first offset from `offset` on that is part of the archive. Only a folder has others.
    fn next_in_use(&self, offset: u64) -> u64 {
        offset
    }

    /// The first offset from `offset` on that some file holds, so a search can pass over gaps.
    fn next_present(&self, offset: u64) -> u64 {
        offset
    }

    /// What is wrong with the files that should hold the bytes before `end`.
    fn flaws(&self, _end: u64) -> Vec<Error> {
        Vec::new()
    }

    /// For an archive that ends too soon, the file that is to blame.
    fn missing_end(&self) -> Option<Error> {
        None
    }
}

/// The bytes of an archive, to change in place. Its holder has the lock that keeps others out.
pub trait Writable: Storage {
    fn write_at(&self, bytes: &[u8], offset: u64) -> Result<()>;

    /// Drops all from `len` on.
    fn truncate(&self, len: u64) -> Result<()>;

    /// Returns once all that was written would survive a power cut.
    fn sync(&self) -> Result<()>;

    /// Refuses a repair that would overwrite a file of some other archive.
    fn refuse_foreign_files(&self) -> Result<()> {
        Ok(())
    }

    /// Mends the [flaws](Storage::flaws) before `end` that lie outside the archive's own bytes.
    fn mend_flaws(&self, _end: u64) -> Result<()> {
        Ok(())
    }
}

impl dyn Storage {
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
        let mut buffer = vec![0; (range.end - range.start) as usize];
        self.read_at(&mut buffer, range.start, bad_sectors).map(|()| buffer)
    }
}

/// What a read makes of a part of the disk that gives errors.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum BadSectors {
    AreZeros,
    Fail,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    Read,
    /// Takes the lock that keeps other writers out.
    Write,
}

/// How an archive is divided into files.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    File,
    /// Files of so many bytes, but for the last.
    Volumes(u64),
    /// Files that are written once, in a folder or a bucket.
    Folder,
    /// One file, on a web server.
    WebFile,
}

/// What an archive's files amount to.
pub struct Footprint {
    /// How many there should be.
    pub files: usize,
    /// The bytes in them, volume headers included.
    pub bytes: u64,
    /// Those on this machine, which a scan must leave out.
    pub ids: Vec<FileId>,
    /// Whether reading them goes over a network.
    pub is_remote: bool,
}

/// Opens the archive that `path` names: its file, one of its volumes, or their common name.
/// Writes fail unless the `access` allows them.
pub fn open(path: &Path, access: Access) -> Result<Arc<dyn Writable>> {
    remote::refuse_url(path)?;
    Ok(match volumes::common_name(path)? {
        Some(name) => Arc::new(Volumes::open(name, access)?),
        None => Arc::new(SingleFile::open(path, access)?),
    })
}
