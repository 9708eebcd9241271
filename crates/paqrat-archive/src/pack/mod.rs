//! Writing a snapshot: scan, order, recompress, deduplicate, cut into blocks, code.

mod add;
pub(crate) mod blocks;
mod chunks;
mod create;
mod delta;
mod from_tar;
mod history;
pub(crate) mod input;
mod intake;
mod options;
mod order;
pub(crate) mod output;
mod packer;
mod recompress;
mod reindex;
pub(crate) mod resources;
pub(crate) mod roots;
pub(crate) mod scan;
mod share;
mod snapshot;
pub(crate) mod source;

pub use add::add;
pub use create::{create, create_stream};
pub use input::{Input, Walk};
pub use options::{OutputOptions, PackOptions};
