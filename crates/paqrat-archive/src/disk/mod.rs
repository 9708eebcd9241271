//! Trees on disk: scanning and reading them, and restoring them.

pub mod clock;
mod destination;
pub mod extraction;
mod files;
pub mod input;
mod metadata;
pub mod options;
pub mod roots;
pub mod scan;
pub mod selection;
pub mod source;
pub mod targets;
