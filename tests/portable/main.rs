//! The real binary, with no shell and no other program, so that these run on every system.

#[path = "../support/outcome.rs"]
mod outcome;

// For its unit tests, which so need no second build of the library for Wine.
#[cfg(windows)]
#[allow(dead_code, reason = "only its tests are used")]
#[path = "../../crates/paqrat-archive/src/sys/windows/names.rs"]
mod names;

mod commands;
#[cfg(windows)]
mod windows;
mod workdir;
