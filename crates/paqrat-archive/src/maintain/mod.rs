//! Work on archives that exist: comparing, pruning, merging and mending them.

mod diff;
mod merge;
mod prune;
pub(crate) mod repair;
mod rewrite;

pub use diff::Change;
pub use merge::merge;
pub use prune::{PruneOptions, Pruned, prune};
pub use repair::{Repaired, repair};
