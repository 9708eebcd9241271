//! An open archive, and its snapshots.

use std::io::{Cursor, Read, Seek};
use std::num::NonZeroU32;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::outline::{Outline, SnapshotInfo};
use super::snapshot::Snapshot;
use crate::blocks::cache::FrameCache;
use crate::container::{Container, place};
use crate::context::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::problems::Problems;
use crate::scratch;
use crate::storage::{Access, Seekable, SingleFile, Storage};

/// An archive that is open for reading.
///
/// Damage does not stop it from opening. Each operation does all that it can, and then fails with
/// [`Incomplete`](crate::ErrorKind::Incomplete), which names the damage and each file that it cost.
///
/// It can be shared between threads, and its clones, snapshots and readers all keep it open. It
/// borrows only the context's monitor, so with the default one it is an `Archive<'static>`.
#[derive(Clone)]
pub struct Archive<'a> {
    pub(crate) container: Arc<Container<'a>>,
    /// Made when a file is first read through [`Snapshot::open`].
    cache: Arc<OnceLock<FrameCache>>,
    pub(super) reads_ahead: bool,
}

impl<'a> Archive<'a> {
    /// Opens the archive at `path`, which may be its first volume, a folder, or an address that
    /// begins with `s3://`, `http://` or `https://`.
    pub fn open(path: impl AsRef<Path>, context: &Context<'a>) -> Result<Self, Error> {
        Self::on(place::open(path.as_ref(), Access::Read)?, context)
    }

    /// Opens an archive that is in memory, such as a `Vec<u8>`, an `Arc<[u8]>` or a mapped file.
    pub fn from_bytes(
        bytes: impl AsRef<[u8]> + Send + 'static,
        context: &Context<'a>,
    ) -> Result<Self, Error> {
        Self::from_reader(Cursor::new(bytes), context)
    }

    /// Opens the archive that `reader` holds from its start to its end.
    pub fn from_reader(
        reader: impl Read + Seek + Send + 'static,
        context: &Context<'a>,
    ) -> Result<Self, Error> {
        Self::on(Arc::new(Seekable::new(reader)?), context)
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
        let ignored = "a snapshot at the end of the archive is unfinished, and is ignored";
        if container.index.is_torn {
            context.warn(None, format!("{ignored}; it looks as after a power cut"));
        } else if container.index.pending.is_some() {
            context.notice(None, ignored);
        }
        Ok(Self::of(container))
    }

    pub(super) fn of(container: Container<'a>) -> Self {
        Self { container: container.into(), cache: Arc::default(), reads_ahead: false }
    }

    /// For going through many files with [`Snapshot::open`]: while a read waits for its block, the
    /// context's other threads decode the blocks nearby.
    pub fn with_read_ahead(self) -> Self {
        Self { reads_ahead: true, ..self }
    }

    /// Calls `each` for every snapshot, oldest first.
    pub fn snapshots(&self, mut each: impl FnMut(SnapshotInfo)) -> Result<(), Error> {
        Problems::collect(|problems| {
            self.container.check_whole(problems)?;
            let outlines = Outline::of_all(&self.container, problems)?;
            outlines.into_iter().for_each(|outline| each(outline.info));
            Ok(())
        })
    }

    /// Reads the catalog of a snapshot, by default the latest. No block is decoded.
    pub fn snapshot(&self, number: Option<NonZeroU32>) -> Result<Snapshot<'a>, Error> {
        match Snapshot::load(self, number) {
            Err(error) if error.kind() == ErrorKind::Memory && self.cache.get().is_some() => {
                self.make_way_for(u64::MAX);
                Snapshot::load(self, number)
            }
            snapshot => snapshot,
        }
    }

    pub(super) fn cache(&self) -> Result<&FrameCache> {
        match self.cache.get() {
            Some(cache) => Ok(cache),
            None => FrameCache::new(&self.container).map(|cache| self.cache.get_or_init(|| cache)),
        }
    }

    /// Empties the cache, if other work could not have `bytes` of memory beside it.
    pub(super) fn make_way_for(&self, bytes: u64) {
        if let Some(cache) = self.cache.get().filter(|_| bytes > self.container.budget.spare()) {
            cache.clear();
        }
    }
}
