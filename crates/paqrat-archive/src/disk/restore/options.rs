//! How to extract.

use crate::disk::selection::Selection;
use crate::shard::Shard;

/// What to do about a file that is already there.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Existing {
    /// Keep it, and count that as a problem.
    #[default]
    Refuse,
    /// Keep it, and say nothing.
    Skip,
    /// Replace that one file, in one step. A folder is never removed.
    Replace,
    /// Replace it if its contents differ in size or CRC-32, and otherwise correct only the
    /// metadata that differs. Entries that are already right are not counted or reported.
    Update,
}

impl Existing {
    pub(crate) fn may_change(self) -> bool {
        matches!(self, Self::Replace | Self::Update)
    }
}

/// How to extract.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExtractOptions {
    /// Which entries. The folders above them are made where they are missing.
    pub selection: Selection,
    /// What to do about files that are already there.
    pub existing: Existing,
    /// Leading parts to drop from each path. An entry with no more parts is left out.
    pub strip_components: usize,
    /// Restore owners by number even where this machine knows their names.
    pub numeric_owner: bool,
    /// Refuse, before anything is written, files that come to more bytes than this.
    pub max_output: Option<u64>,
    /// Only this share of the work.
    pub shard: Option<Shard>,
    /// Report what would be done, and write nothing.
    pub dry_run: bool,
    /// Set no owner, mode, time or attribute, for a file system that cannot keep them. Entries are
    /// made with their stored permissions less the umask.
    pub no_metadata: bool,
}
