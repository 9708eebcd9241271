//! The tar format. What GNU tar and bsdtar read is read, and pax is written.
//!
//! The `tar` crate lays out the header block. All else is done here, since the crate knows neither
//! pax sparse files, nor values that hold a newline, nor the looser headers of older programs.

mod attributes;
mod blocks;
mod header;
pub mod import;
mod member;
mod pax;
mod reader;
mod sparse;
pub mod writer;

const BLOCK: u64 = 512;
