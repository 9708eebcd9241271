//! Finishes what was written: checks it if that was asked for, and gives a new archive its name.

use std::num::NonZeroU32;
use std::sync::Arc;

use super::test::{TestOptions, test_records};
use crate::container::{Container, Pending, Sink, Writer};
use crate::context::{Context, Monitor, Stage};
use crate::error::Result;
use crate::format::cipher::Key;
use crate::storage::Writable;
use crate::storage::staging::Staging;

/// Fills `staging` through `write`, and publishes it. Returns the archive's size too.
pub fn publish<T>(
    staging: Staging,
    key: Option<Key>,
    verifies: bool,
    context: &Context,
    write: impl FnOnce(&mut Writer) -> Result<T>,
) -> Result<(T, u64)> {
    let mut writer = Writer::create(Sink::Storage(&*staging.storage), key.clone())?;
    let result = write(&mut writer)?;
    let id = writer.set_id();
    if verifies {
        verify(staging.storage.clone(), key, None, context)?;
    }
    context.check_cancelled()?;
    let size = staging.storage.footprint().bytes;
    staging.publish(id).map(|()| (result, size))
}

/// Reads `storage` back from the disk, and holds each file to the CRC that it had when it was read.
pub fn verify(
    storage: Arc<dyn Writable>,
    key: Option<Key>,
    snapshot: Option<NonZeroU32>,
    context: &Context,
) -> Result<()> {
    storage.sync()?;
    storage.drop_cache();
    let context = Context { monitor: &ProgressOnly(context.monitor), ..context.clone() };
    let archive = Container::open_with(storage, &context, key, Pending::Counts)?;
    test_records(&archive, &TestOptions { snapshot, ..TestOptions::default() }).map(drop)
}

/// Keeps entries from being reported a second time.
struct ProgressOnly<'a>(&'a dyn Monitor);

impl Monitor for ProgressOnly<'_> {
    fn stage(&self, stage: Stage, total: Option<u64>) {
        self.0.stage(stage, total);
    }

    fn advance(&self, bytes: u64) {
        self.0.advance(bytes);
    }

    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }
}
