//! Reading an archive: records, then blocks, then files.

mod archive;
pub(crate) mod blocks;
mod destination;
mod extract;
mod extraction;
mod files;
pub(crate) mod gather;
mod info;
mod metadata;
mod options;
pub(crate) mod sequence;
mod snapshot;
mod targets;
mod to_tar;
mod verify;

pub use archive::{Archive, SnapshotInfo};
pub use info::Info;
pub use options::{Existing, ExtractOptions};
pub use snapshot::{Selection, Snapshot};
pub use verify::TestOptions;
