//! The tar format: ustar, GNU and pax archives are read, and pax is written.
//!
//! The `tar` crate reads and writes the fields of header blocks. Extended headers are handled here,
//! since it knows neither pax sparse files nor values that hold a newline.

mod acl;
pub mod import;
pub mod member;
mod pax;
pub mod reader;
pub mod sparse;
pub mod writer;

const BLOCK: u64 = 512;
