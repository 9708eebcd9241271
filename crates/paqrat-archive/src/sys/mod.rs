//! Every call that differs between operating systems. This is the Linux side.
//!
//! The layers above see only the standard library's types and the ones defined here. Names and
//! paths are bytes with `/` between their parts, and failures are told apart by [`io::ErrorKind`]
//! or by a function of this module, never by an error number.
//!
//! [`io::ErrorKind`]: std::io::ErrorKind

pub mod accounts;
pub mod archive_file;
mod file;
mod file_system;
mod folder;
pub mod memory;
mod node;
mod status;

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustix::process::{Resource, getrlimit};

pub use self::file::{SpecialFile, is_open_descriptor, next_data};
pub use self::file_system::{FileSystem, is_refused_by_file_system, sync_folder};
pub use self::folder::{Folder, Links};
pub use self::node::Node;
pub use self::status::{FileId, FileType, Status, Time};

/// The path that `bytes` spell. `OsStr::as_encoded_bytes` is the way back.
pub fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

/// The most files that this process may have open at once.
pub fn open_file_limit() -> u64 {
    getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
}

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
