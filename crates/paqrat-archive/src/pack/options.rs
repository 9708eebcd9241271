//! The choices that shape a new archive or snapshot.

use std::num::NonZeroU64;

use crate::entry::Timestamp;
use crate::error::{Error, Result};
use crate::medium::staging::Predecessor;
use crate::medium::volumes;
use crate::method::Method;
use crate::recovery::Percent;
use crate::shard::Shard;

/// How to pack.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PackOptions {
    /// How contents are coded.
    pub method: Method,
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
    /// Pack only this share of the input, as a part for [`merge`](crate::merge).
    pub shard: Option<Shard>,
    /// Report what would be packed, and write nothing.
    pub dry_run: bool,
    /// How the archive is written.
    pub output: OutputOptions,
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
    /// Decode and check what was written before it counts.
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
        if self.volume_size.is_some_and(|size| !volumes::SIZES.contains(&size)) {
            return Err(Error::usage("a volume is from 1 KiB to 16 TiB"));
        }
        Ok(())
    }

    pub(crate) fn recovery_or(&self, inherited: Option<Percent>) -> Option<Percent> {
        self.recovery.map_or(inherited, Percent::new)
    }
}
