//! The real binary, with no shell and no other program, so that these run on every system.

#[path = "../support/outcome.rs"]
mod outcome;

mod commands;
#[cfg(windows)]
mod windows;
mod workdir;
