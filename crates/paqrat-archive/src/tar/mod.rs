//! In and out of tar: ustar, GNU and pax archives are read, and pax is written.
//!
//! The `tar` crate reads and writes the fields of header blocks. Extended headers are handled here,
//! since it knows neither pax sparse files nor values that hold a newline.

mod acl;
mod export;
mod import;
mod pax;

pub use import::import;

const BLOCK: u64 = 512;
