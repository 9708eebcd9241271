//! Finds the bytes that an archive already holds: whole chunks, and parts of earlier versions.

pub mod aliases;
pub mod chunks;
pub mod deduplicator;
mod delta;
pub mod history;
pub mod late;
pub mod reindex;
pub mod versions;
