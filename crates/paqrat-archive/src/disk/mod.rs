//! Trees on disk: scanning and reading them, and restoring them.
//!
//! [`input`] turns what a user names into a sorted list of [`item`]s, by a [`scan`] of the disk or
//! from tar archives, and [`source`] opens their [`contents`] later. [`restore`] goes the other way.

pub mod clock;
pub mod contents;
mod describe;
pub mod excludes;
pub mod held;
pub mod input;
pub mod item;
pub mod new_entry;
pub mod output;
mod pattern;
pub mod restore;
mod scan;
pub mod selection;
pub mod source;
pub mod walk;
