//! What `create` and `add` share: ordering the files of a scan, and writing them as a snapshot.

mod bounds;
pub mod compare;
mod draft;
mod kin;
mod order;
mod packer;
mod recompress;
mod resources;
pub mod shard;
mod storing;
pub mod unchanged;

pub use draft::Draft;
