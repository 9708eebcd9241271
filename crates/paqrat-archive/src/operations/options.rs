//! The choices that shape a new archive or snapshot.

use std::num::NonZeroU64;
use std::path::Path;

use crate::budget::Budget;
use crate::container::{Percent, place};
use crate::context::Context;
use crate::disk::input::{CheckedInput, Input};
use crate::entry::Timestamp;
use crate::error::{Error, Result};
use crate::format::cipher::{Key, KeyDerivation};
use crate::limits;
use crate::method::{Coding, Method};
use crate::shard::Shard;
use crate::storage::staging::Predecessor;
use crate::storage::{Layout, VOLUME_SIZES};

/// How to pack.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PackOptions {
    /// How contents are coded.
    pub method: Method,
    /// For [`Method::Fast`], Zstandard's level, from 1 to 19. Higher ones pack more slowly, and
    /// unpack as fast.
    pub level: Option<u8>,
    /// Bytes in each solid stream. The default depends on the method, and `NonZeroU64::MAX` makes
    /// one stream of everything.
    pub block_size: Option<NonZeroU64>,
    /// Store files that are already compressed as they are.
    pub no_recompress: bool,
    /// Encrypt with the context's password. An archive that is encrypted stays so regardless.
    pub encrypt: bool,
    /// The snapshot's time. By default `add` takes the clock's, while `create` takes that of the
    /// newest entry, so that the same input gives the same archive.
    pub time: Option<Timestamp>,
    /// The series that the snapshot belongs to, for [`prune`](crate::prune). By default its paths
    /// tell.
    pub series: Option<String>,
    /// Pack only this share of the input, as a part for [`merge`](crate::merge).
    pub shard: Option<Shard>,
    /// Report what would be packed, and write nothing.
    pub dry_run: bool,
    /// How the archive is written.
    pub output: OutputOptions,
}

impl PackOptions {
    /// Checks the options, and that all of `input` is there, before anything is written.
    pub(crate) fn check<'a>(
        &self,
        input: Input<'a>,
        context: &Context,
    ) -> Result<CheckedInput<'a>> {
        self.output.check()?;
        self.coding()?;
        if self
            .series
            .as_ref()
            .is_some_and(|it| it.is_empty() || it.len() as u64 > limits::NAME.max)
        {
            return Err(Error::usage("the name of a series has from 1 to 255 bytes"));
        }
        if self.shard.is_some() && !input.is_repeatable() {
            return Err(Error::usage(
                "a stream cannot be divided into shards, since every worker must see all of the input",
            ));
        }
        input.check(context)
    }

    pub(crate) fn coding(&self) -> Result<Coding> {
        Coding::new(self.method, self.level)
    }

    /// The key for a new archive, if it is to be encrypted.
    pub(crate) fn new_key(&self, budget: &Budget, context: &Context) -> Result<Option<Key>> {
        self.encrypt
            .then(|| KeyDerivation::generate(&context.require_password()?, budget))
            .transpose()
    }
}

/// How an archive is written.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct OutputOptions {
    /// Replace an archive of the same name. For `add`: drop unreadable bytes after the last
    /// sound snapshot.
    pub force: bool,
    /// Add this percentage of recovery data, up to 100. By default there is as much as in the
    /// snapshot or parts before, and none in a new archive.
    pub recovery: Option<u8>,
    /// Write volumes of so many bytes, from 1 KiB to 16 TiB.
    pub volume_size: Option<u64>,
    /// Decode and check what was written before it counts. For `add`, that is the new data.
    pub verify: bool,
}

impl OutputOptions {
    pub(crate) fn predecessor(&self) -> Predecessor {
        if self.force { Predecessor::Replace } else { Predecessor::Refuse }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.recovery.is_some_and(|percent| percent > 100) {
            return Err(Error::usage("recovery data is at most 100 percent"));
        }
        if self.volume_size.is_some_and(|size| !VOLUME_SIZES.contains(&size)) {
            return Err(Error::usage("a volume is from 1 KiB to 16 TiB"));
        }
        Ok(())
    }

    pub(crate) fn check_for_stream(&self) -> Result<()> {
        let wishes = [
            (self.volume_size.is_some(), "volumes"),
            (self.recovery_or(None).is_some(), "recovery data"),
            (self.verify, "verification"),
        ];
        match wishes.iter().find(|(wanted, _)| *wanted) {
            Some((_, wish)) => Err(Error::usage(format!(
                "a stream cannot be read back or divided, so it cannot have {wish}; write to a file"
            ))),
            None => Ok(()),
        }
    }

    /// That of a new archive at `path`.
    pub(crate) fn layout(&self, path: &Path) -> Result<Layout> {
        place::layout(path, self.volume_size)
    }

    pub(crate) fn recovery_or(&self, inherited: Option<Percent>) -> Option<Percent> {
        self.recovery.map_or(inherited, Percent::new)
    }
}
