//! What `stat` shows of each inode.

use std::time::UNIX_EPOCH;

use fuser::{FileAttr, FileType, INodeNo};
use paqrat_archive::{Entry, Kind, Timestamp};

use super::tree::Inode;
use super::view::bytes;

/// Readers that go by it then make few calls.
const BLOCK_SIZE: u32 = 128 << 10;

pub fn file_type(entry: Option<&Entry>) -> FileType {
    match entry.map_or(Kind::Directory, Entry::kind) {
        Kind::Directory => FileType::Directory,
        Kind::Symlink => FileType::Symlink,
        Kind::Fifo => FileType::NamedPipe,
        Kind::CharDevice => FileType::CharDevice,
        Kind::BlockDevice => FileType::BlockDevice,
        _ => FileType::RegularFile,
    }
}

/// Of a folder that the archive has no entry for. It belongs to whoever mounts it.
pub fn of_folder(inode: Inode, time: Timestamp, links: u32) -> FileAttr {
    let (time, (uid, gid)) =
        (time.try_into().unwrap_or(UNIX_EPOCH), crate::sys::fuse::current_owner());
    FileAttr {
        ino: INodeNo(inode.number()),
        size: 0,
        blocks: 0,
        atime: time,
        mtime: time,
        ctime: time,
        crtime: time,
        kind: FileType::Directory,
        perm: 0o755,
        nlink: links,
        uid,
        gid,
        rdev: 0,
        blksize: BLOCK_SIZE,
        flags: 0,
    }
}

pub fn of_entry(inode: Inode, entry: &Entry, links: u32) -> FileAttr {
    let data: u64 = entry.data_ranges().iter().map(|range| range.end - range.start).sum();
    let (major, minor) = entry.device_numbers().unwrap_or_default();
    FileAttr {
        size: entry.target().map_or(entry.size(), |target| bytes(target).len() as u64),
        blocks: data.div_ceil(512),
        kind: file_type(Some(entry)),
        perm: entry.mode() as u16,
        uid: entry.user().id(),
        gid: entry.group().id(),
        // The kernel's 32-bit form.
        rdev: minor & 0xff | (major & 0xfff) << 8 | (minor & !0xff) << 12,
        ..of_folder(inode, entry.modified(), links)
    }
}
