//! Finishes a new archive: checks it if that was asked for, then gives it its name.

use std::num::NonZeroU32;

use crate::container::{Container, Sink, Writer};
use crate::context::{Context, Monitor, Stage};
use crate::error::Result;
use crate::format::cipher::{Cipher, KeyRecipe};
use crate::medium::Medium;
use crate::medium::staging::Staging;
use crate::unpack::TestOptions;

/// Fills `staging` through `write`, and publishes it. Returns the archive's size too.
pub fn publish<T>(
    mut staging: Staging,
    key: Option<(KeyRecipe, Cipher)>,
    verifies: bool,
    context: &Context,
    write: impl FnOnce(&mut Writer) -> Result<T>,
) -> Result<(T, u64)> {
    let cipher = key.as_ref().map(|(_, cipher)| cipher.clone());
    let mut writer = Writer::create(Sink::Medium(&mut staging.medium), key)?;
    let result = write(&mut writer)?;
    let id = writer.set_id();
    if verifies {
        verify(&staging.medium, cipher, None, context)?;
    }
    context.check_cancelled()?;
    let size = staging.medium.size_on_disk();
    staging.publish(id).map(|()| (result, size))
}

/// Reads `medium` back from the disk, and holds each file to the CRC that it had when it was read.
pub fn verify(
    medium: &Medium,
    cipher: Option<Cipher>,
    snapshot: Option<NonZeroU32>,
    context: &Context,
) -> Result<()> {
    medium.sync()?;
    medium.drop_cache();
    let context = Context { monitor: &ProgressOnly(context.monitor), ..context.clone() };
    let archive = Container::open(medium.try_clone()?, &context, cipher)?;
    archive.test(&TestOptions { snapshot, ..TestOptions::default() }).map(drop)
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
