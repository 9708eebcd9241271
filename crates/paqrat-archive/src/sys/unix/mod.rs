//! The Unix side. What it needs beyond POSIX it asks of a `dialect`: Linux, or plain POSIX for macOS
//! and the BSDs. The `posix` feature chooses the second on Linux too, so that it can be tested.

pub mod accounts;
pub mod archive_file;
pub mod file;
mod folder;
#[cfg(all(target_os = "linux", not(feature = "posix")))]
mod linux;
pub mod names;
mod node;
#[cfg(any(not(target_os = "linux"), feature = "posix"))]
mod posix;
mod status;

use std::io;

use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};

pub use self::dialect::{FileSystem, memory, sync_data, sync_file, sync_file_before_folder};
pub use self::folder::Folder;
#[cfg(all(target_os = "linux", not(feature = "posix")))]
use self::linux as dialect;
pub use self::node::Node;
#[cfg(any(not(target_os = "linux"), feature = "posix"))]
use self::posix as dialect;

/// Whether files have owners, modes and extended attributes. If not, see [`super::dos`].
pub const HAS_UNIX_METADATA: bool = true;

/// The most files that this process may have open at once.
pub fn open_file_limit() -> u64 {
    getrlimit(Resource::Nofile).current.unwrap_or(u64::MAX)
}

/// Whether the kernel or the file system lacks a call. Two of these are one on Linux.
fn is_unsupported(errno: Errno) -> bool {
    [Errno::NOSYS, Errno::NOTSUP, Errno::OPNOTSUPP].contains(&errno)
}

/// The outcome of a sync, which is no failure where there is no way to sync or no need to.
fn unless_unsupported(synced: io::Result<()>) -> io::Result<()> {
    match synced.as_ref().err().and_then(Errno::from_io_error) {
        Some(errno) if is_unsupported(errno) || matches!(errno, Errno::INVAL | Errno::ROFS) => {
            Ok(())
        }
        _ => synced,
    }
}

/// `ulimit -v` and `-d` count pages that are never touched, such as stacks and the spare room of
/// buffers, which a memory budget does not.
fn usable_address_space(left: u64) -> u64 {
    /// The address space that each coding thread takes unasked: its stack and a helper's, of 2 MiB.
    const STACKS: u64 = 4 << 20;
    let cores = std::thread::available_parallelism().map_or(1, usize::from) as u64;
    left - (left / 8 + (cores * STACKS).min(left / 4))
}
