//! The Windows side. Its items mean what those of the Unix side do, which has their documentation.

mod access;
pub mod archive_file;
mod calls;
pub mod file;
mod folder;
pub mod names;
mod node;
mod status;

use std::fs::File;
use std::io;

pub use self::folder::Folder;
pub use self::node::Node;

pub const HAS_UNIX_METADATA: bool = false;

/// The size of a process's table of handles.
pub fn open_file_limit() -> u64 {
    1 << 24
}

pub fn sync_file(file: &File) -> io::Result<()> {
    file.sync_all()
}

pub use self::{sync_file as sync_data, sync_file as sync_file_before_folder};

#[derive(Clone, Copy)]
pub struct FileSystem;

impl FileSystem {
    pub fn has_steady_ids(self) -> bool {
        false
    }

    /// Only an administrator may flush a volume.
    pub fn syncs_as_a_whole(self) -> bool {
        false
    }

    pub fn sync_all(_file: &File) -> io::Result<()> {
        Err(io::ErrorKind::Unsupported.into())
    }

    /// Windows moves the times of a mapped file when it sees fit, and a reader cannot hasten that.
    /// The other course would be to read every file in every backup.
    pub fn can_note_mapped_writes(self) -> bool {
        true
    }

    pub fn note_mapped_writes(self, _file: &File) -> io::Result<()> {
        Ok(())
    }
}

/// Windows' accounts have no such numbers. Everything belongs to user and group 0, without names.
pub mod accounts {
    pub fn user_name(_id: u32) -> Option<String> {
        None
    }

    pub fn user_id(_name: &str) -> Option<u32> {
        None
    }

    pub use self::{user_id as group_id, user_name as group_name};

    pub fn current() -> (u32, u32) {
        (0, 0)
    }

    pub fn is_privileged() -> bool {
        false
    }

    pub fn is_member_of(group: u32) -> bool {
        group == 0
    }
}

pub mod memory {
    /// The least of the free memory, what may still be committed, and the free addresses.
    pub fn available() -> u64 {
        let status = super::calls::memory_status();
        status
            .map_or(u64::MAX, |it| it.ullAvailPhys.min(it.ullAvailPageFile).min(it.ullAvailVirtual))
    }
}
