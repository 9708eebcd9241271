//! What `create`, `add` and `repack` share: ordering the files of a scan, and writing them as a snapshot.

mod base;
mod bounds;
mod compare;
mod draft;
mod kin;
pub mod order;
mod packer;
mod recompress;
mod resources;
pub mod shard;
mod storing;
mod unchanged;

pub use base::Base;
pub use draft::Draft;
