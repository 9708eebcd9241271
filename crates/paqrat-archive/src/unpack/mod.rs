//! Reading an archive: records, then blocks, then files.

mod archive;
pub(crate) mod blocks;
mod destination;
mod extract;
mod files;
pub(crate) mod gather;
mod info;
mod metadata;
pub(crate) mod sequence;
pub(crate) mod snapshot;
pub(crate) mod verify;

pub use archive::{Archive, SnapshotInfo};
pub use extract::{Existing, ExtractOptions};
pub use info::Info;
pub use snapshot::{Selection, Snapshot};
pub use verify::TestOptions;
