//! How to extract.

use crate::operations::snapshot::Selection;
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
}

/// How to extract.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ExtractOptions {
    /// Which entries. The folders above them come too.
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
}
