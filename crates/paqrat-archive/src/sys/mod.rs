//! Every call that differs between operating systems.
//!
//! There is a Unix side, for Linux and for plain POSIX, and a Windows side. Each has the items
//! that are listed here, and the Unix side documents them.
//!
//! The layers above see only the standard library's types and the ones defined here. Names and
//! paths are bytes with `/` between their parts, and failures are told apart by [`io::ErrorKind`]
//! or by a function of this module, never by an error number.
//!
//! [`io::ErrorKind`]: std::io::ErrorKind

pub mod dos;
#[cfg(unix)]
mod unix;
mod values;
#[cfg(windows)]
mod windows;

use std::path::PathBuf;

pub use self::side::file::{
    SpecialFile, allow_holes, is_open_descriptor, is_refused_by_file_system, next_data, sync_folder,
};
pub use self::side::names::{PathBytes, as_bytes, as_path, misread_bytes, without_drive};
pub use self::side::{
    FileSystem, Folder, HAS_UNIX_METADATA, Node, accounts, archive_file, memory, open_file_limit,
    sync_data, sync_file, sync_file_before_folder,
};
#[cfg(unix)]
use self::unix as side;
pub use self::values::{FileId, FileType, Host, Links, Locking, Status, Time};
#[cfg(windows)]
use self::windows as side;

/// The TZif file that the C library would read for the time zone `name`.
pub fn time_zone_file(name: &str) -> Option<Vec<u8>> {
    let folder = std::env::var_os("TZDIR").filter(|folder| !folder.is_empty());
    let path = folder.map_or_else(|| "/usr/share/zoneinfo".into(), PathBuf::from).join(name);
    path.is_file().then(|| std::fs::read(path).ok())?
}

/// Bytes that nobody can guess.
pub fn random<const N: usize>() -> crate::error::Result<[u8; N]> {
    let mut bytes = [0; N];
    let filled = getrandom::fill(&mut bytes);
    let failure = |cause| {
        crate::error::Error::io("get random bytes", std::io::Error::other(format!("{cause}")))
    };
    filled.map_err(failure)?;
    Ok(bytes)
}
