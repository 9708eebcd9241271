//! An open archive, and its snapshots.

use std::io::Read;
use std::num::NonZeroU32;
use std::path::Path;
use std::sync::Arc;

use super::outline::{Outline, SnapshotInfo};
use super::snapshot::Snapshot;
use crate::container::Container;
use crate::context::Context;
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
        let ignored = "a snapshot at the end of the archive is unfinished, and is ignored";
        if container.index.is_torn {
            context.warn(None, format!("{ignored}; it looks as after a power cut"));
        } else if container.index.pending.is_some() {
            context.notice(None, ignored);
        }
        Ok(Self { container })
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
    pub fn snapshot(&self, number: Option<NonZeroU32>) -> Result<Snapshot<'_>, Error> {
        Snapshot::read(&self.container, number)
    }
}
