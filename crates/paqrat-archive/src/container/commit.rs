//! The rules by which written records come to count.
//!
//! A new file counts once it has its name, and a folder has [rules of its own](super::folder). An appended snapshot takes three steps:
//!
//! 1. Its first record is written as pending, and synced. Readers ignore that record and all after
//!    it, so it does not matter what a power cut makes of the rest.
//! 2. The rest is written and synced.
//! 3. The first record's header is overwritten with that of a begin record, and synced.

use std::sync::Arc;

use super::sink::Sink;
use crate::error::Result;
use crate::format::record::Header;
use crate::storage::staging::Staging;
use crate::storage::{SetId, Storage, Writable};
use crate::sys::FileId;

/// Records that are being written, and that count only once they are committed.
pub trait Transaction {
    /// The archive with all that was written, committed or not.
    fn storage(&self) -> Arc<dyn Storage>;

    /// The files that a scan must leave out.
    fn own_files(&self) -> Vec<FileId> {
        self.storage().footprint().ids
    }

    /// Drops the bytes from `offset` on, which do not count, so that writing can go on there.
    fn rewind(&self, offset: u64) -> Result<()>;

    fn sink(&self) -> Sink<'_>;

    /// Makes all that was written durable, though it does not count yet.
    fn sync(&self) -> Result<()>;

    /// Makes it count. `id` differs between any two archives that differ.
    fn commit(&mut self, id: SetId) -> Result<()>;

    /// Gives up, and leaves the bytes before `resumable` for a later run to go on from.
    fn abandon(&mut self, resumable: Option<u64>);
}

fn rewind(storage: &dyn Writable, offset: u64) -> Result<()> {
    if storage.len() > offset {
        storage.truncate(offset)?;
    }
    // A stopped run may have left a volume without its label.
    storage.mend_flaws(offset)
}

impl Transaction for Staging {
    fn storage(&self) -> Arc<dyn Storage> {
        self.storage.clone()
    }

    fn own_files(&self) -> Vec<FileId> {
        self.file_ids()
    }

    fn rewind(&self, offset: u64) -> Result<()> {
        rewind(&*self.storage, offset)
    }

    fn sink(&self) -> Sink<'_> {
        Sink::InPlace { storage: &*self.storage, commit: None }
    }

    fn sync(&self) -> Result<()> {
        self.storage.sync()
    }

    fn commit(&mut self, id: SetId) -> Result<()> {
        self.publish(id)
    }

    fn abandon(&mut self, resumable: Option<u64>) {
        self.leave_behind(resumable.is_some_and(|offset| self.rewind(offset).is_ok()));
    }
}

/// A snapshot at the end of a file or of volumes.
pub struct Append {
    pub storage: Arc<dyn Writable>,
    /// The header of its begin record.
    pub begin: Header,
}

impl Transaction for Append {
    fn storage(&self) -> Arc<dyn Storage> {
        self.storage.clone()
    }

    fn rewind(&self, offset: u64) -> Result<()> {
        let drops_any = self.storage.len() > offset;
        rewind(&*self.storage, offset)?;
        // Or a power cut could bring the dropped bytes back behind a new pending record.
        if drops_any { self.sync() } else { Ok(()) }
    }

    fn sink(&self) -> Sink<'_> {
        Sink::InPlace { storage: &*self.storage, commit: Some(self.begin) }
    }

    fn sync(&self) -> Result<()> {
        self.storage.sync()
    }

    fn commit(&mut self, _: SetId) -> Result<()> {
        self.sync()?;
        self.storage.write_at(&self.begin.to_bytes(), self.begin.offset)?;
        // If this fails, nobody knows which header the disk has, so none of the snapshot stays.
        self.sync().inspect_err(|_| self.abandon(None))
    }

    fn abandon(&mut self, resumable: Option<u64>) {
        // If even this fails, the bytes stay pending, and the next run drops them.
        _ = rewind(&*self.storage, resumable.unwrap_or(self.begin.offset));
    }
}
