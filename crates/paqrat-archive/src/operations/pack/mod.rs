//! What `create` and `add` share: ordering the files of a scan, and writing them as a snapshot.

pub mod compare;
mod draft;
mod order;
mod packer;
mod recompress;
mod resources;
pub mod shard;
pub mod unchanged;

pub use draft::Draft;

mod storing;
