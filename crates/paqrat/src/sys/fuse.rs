//! The calls that only the mount needs.

use std::io;
use std::path::Path;

/// The user and group that this process acts as.
pub fn current_owner() -> (u32, u32) {
    (rustix::process::geteuid().as_raw(), rustix::process::getegid().as_raw())
}

/// What a program that seeks in a sparse file looks for.
#[derive(Clone, Copy)]
pub enum Whence {
    Data,
    Hole,
}

impl Whence {
    pub fn of(number: i32) -> Option<Self> {
        match number {
            libc::SEEK_DATA => Some(Self::Data),
            libc::SEEK_HOLE => Some(Self::Hole),
            _ => None,
        }
    }
}

/// Unmounts `folder` although it is in use.
pub fn detach_mount(folder: &Path) -> io::Result<()> {
    Ok(rustix::mount::unmount(folder, rustix::mount::UnmountFlags::DETACH)?)
}
