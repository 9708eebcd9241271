//! An open archive, and its snapshots.

use std::io::Read;
use std::num::NonZeroU32;
use std::path::Path;
use std::sync::Arc;

use super::snapshot::Snapshot;
use crate::container::Container;
use crate::context::Context;
use crate::entry::Timestamp;
use crate::error::{Error, Result};
use crate::problems::Problems;
use crate::scratch;
use crate::storage::{self, Access, SingleFile, Storage};

/// An archive that is open for reading.
///
/// Damage does not stop it from opening. Each operation does all that it can, and then fails with
/// [`Incomplete`](crate::ErrorKind::Incomplete), which names the damage and each file that it cost.
pub struct Archive<'a> {
    pub(crate) container: Container<'a>,
}

/// What is known of a snapshot without reading its catalog.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SnapshotInfo {
    /// Counted from 1.
    pub number: u32,
    /// When it was made.
    pub time: Timestamp,
    /// Its entries, as they were scanned.
    pub entries: u64,
    /// The bytes in its files, as they were scanned.
    pub bytes: u64,
    /// The bytes that it adds to the archive.
    pub stored: u64,
}

impl SnapshotInfo {
    pub(crate) fn of(archive: &Container, index: usize) -> Result<Self> {
        let (head, section) = (archive.head(index)?, &archive.sections()[index]);
        Ok(Self {
            number: section.number.0,
            time: head.time,
            entries: head.tree_entries,
            bytes: head.tree_bytes,
            stored: section.span.end - section.span.start,
        })
    }
}

impl<'a> Archive<'a> {
    /// Opens the archive at `path`, which may be its first volume.
    pub fn open(path: impl AsRef<Path>, context: &Context<'a>) -> Result<Self, Error> {
        Self::on(storage::open(path.as_ref(), Access::Read)?, context)
    }

    /// Reads an archive from a stream, without seeking.
    ///
    /// Files may share bytes from anywhere before them, and a cut shows only at the end. So the
    /// stream is first copied to a nameless file in the folder `spool`.
    pub fn from_stream(
        mut stream: impl Read,
        spool: impl AsRef<Path>,
        context: &Context<'a>,
    ) -> Result<Self, Error> {
        Self::on(
            Arc::new(SingleFile::new(scratch::spool(&mut stream, spool.as_ref(), context)?)?),
            context,
        )
    }

    fn on(storage: Arc<dyn Storage>, context: &Context<'a>) -> Result<Self> {
        let container = Container::open(storage, context)?;
        if container.index.pending.is_some() {
            context
                .notice(None, "a snapshot at the end of the archive is unfinished, and is ignored");
        }
        Ok(Self { container })
    }

    /// Calls `each` for every snapshot, oldest first.
    pub fn snapshots(&self, mut each: impl FnMut(SnapshotInfo)) -> Result<(), Error> {
        Problems::collect(|problems| {
            self.container.check_whole(problems)?;
            for index in 0..self.container.committed() {
                // The check above has noted whatever is wrong with a head.
                let info = Problems::default().salvage(SnapshotInfo::of(&self.container, index))?;
                info.into_iter().for_each(&mut each);
            }
            Ok(())
        })
    }

    /// Reads the catalog of a snapshot, by default the latest. No block is decoded.
    pub fn snapshot(&self, number: Option<NonZeroU32>) -> Result<Snapshot<'_>, Error> {
        Snapshot::read(&self.container, number)
    }
}
