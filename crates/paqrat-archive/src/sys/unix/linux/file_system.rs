//! What a kind of file system can be relied on for: syncing, and noting writes.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd};

use rustix::fs;

use crate::sys::unix::unless_unsupported;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FileSystem {
    /// The kernel itself writes it to a disk.
    Local,
    /// tmpfs and the like, whose pages are never written out.
    Memory,
    /// overlayfs, whose pages belong to the files of its layers.
    Overlay,
    /// Another program or machine keeps it, or it is not known.
    Served,
}

impl FileSystem {
    pub(in crate::sys) fn of(handle: impl AsFd) -> Self {
        // The numbers are listed in statfs(2).
        match fs::fstatfs(handle).map(|status| status.f_type as u32) {
            // tmpfs, ramfs, hugetlbfs
            Ok(0x0102_1994 | 0x8584_58f6 | 0x9584_58f6) => Self::Memory,
            Ok(0x794c_7630) => Self::Overlay,
            // FUSE, NFS, CIFS, SMB2, 9P, AFS (two drivers), Coda, VirtualBox
            Ok(0x6573_5546 | 0x6969 | 0xff53_4d42 | 0xfe53_4d42 | 0x0102_1997 | 0x5346_414f)
            | Ok(0x6b41_4653 | 0x7375_7245 | 0x786f_4256)
            | Err(_) => Self::Served,
            Ok(_) => Self::Local,
        }
    }

    /// Whether a file has one identity, however its name is spelled.
    pub fn has_steady_ids(self) -> bool {
        self != Self::Served
    }

    /// Whether [`Self::sync_all`] reaches the disk and reports failed writes. If not, each file
    /// must be synced on its own.
    pub fn syncs_as_a_whole(self) -> bool {
        self != Self::Served
    }

    /// Syncs the whole file system of `file`. It reports the writes that have failed since `file`
    /// was opened, so that must be before they are made.
    pub fn sync_all(file: &File) -> io::Result<()> {
        Ok(fs::syncfs(file)?)
    }

    /// Whether [`Self::note_mapped_writes`] works here.
    pub fn can_note_mapped_writes(self) -> bool {
        self != Self::Memory
    }

    /// Makes the next write to `file` through a memory mapping move its times.
    ///
    /// The kernel sets the times only when a clean page is first written to. Starting to write
    /// the dirty pages out makes them clean.
    #[allow(unsafe_code, reason = "rustix has no sync_file_range")]
    pub fn note_mapped_writes(self, file: &File) -> io::Result<()> {
        if self == Self::Overlay {
            return unless_unsupported(file.sync_data());
        }
        let flags = libc::SYNC_FILE_RANGE_WAIT_BEFORE | libc::SYNC_FILE_RANGE_WRITE;
        // SAFETY: the call takes no pointer, and `file` keeps the descriptor open.
        match unsafe { libc::sync_file_range(file.as_raw_fd(), 0, 0, flags) } {
            0 => Ok(()),
            _ => unless_unsupported(file.sync_data()),
        }
    }
}

/// Whether reading `file` goes over a network: NFS, SMB, Ceph, AFS, 9P or Lustre.
pub fn is_on_network(file: &File) -> bool {
    const MAGICS: [u32; 8] =
        [0x6969, 0x517b, 0xff53_4d42, 0xfe53_4d42, 0xc3_6400, 0x5346_414f, 0x102_1997, 0xbd0_0bd0];
    fs::fstatfs(file).is_ok_and(|status| MAGICS.contains(&(status.f_type as u32)))
}
