//! Safe forms of the calls that the standard library lacks.
#![allow(unsafe_code, reason = "these are the system calls")]

mod facts;
mod naming;
mod process;

use std::io;
use std::os::windows::ffi::OsStrExt;
use std::path::Path;

use windows_sys::core::BOOL;

pub use self::facts::*;
pub use self::naming::*;
pub use self::process::*;

pub fn check(succeeded: BOOL) -> io::Result<()> {
    if succeeded == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

pub fn is_any(cause: &io::Error, codes: &[u32]) -> bool {
    cause.raw_os_error().is_some_and(|code| codes.contains(&(code as u32)))
}

fn wide(path: &Path) -> Vec<u16> {
    path.as_os_str().encode_wide().collect()
}
