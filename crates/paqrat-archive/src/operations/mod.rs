//! What a user asks for. Each operation is told with the layers below it.

mod add;
mod archive;
mod create;
mod diff;
mod extract;
mod history;
mod info;
mod merge;
mod options;
mod outline;
mod pack;
mod prune;
mod reader;
mod repack;
mod repair;
mod rewrite;
pub(crate) mod snapshot;
mod test;
mod to_tar;
mod verify;

pub use add::add;
pub use archive::Archive;
pub use create::{create, create_stream};
pub use diff::Change;
pub use history::Version;
pub use info::Info;
pub use merge::merge;
pub use options::{OutputOptions, PackOptions};
pub use outline::SnapshotInfo;
pub use prune::{PruneOptions, Pruned, prune};
pub use reader::EntryReader;
pub use repack::{Encryption, RepackOptions, repack};
pub use repair::{Repaired, repair};
pub use snapshot::Snapshot;
pub use test::TestOptions;
