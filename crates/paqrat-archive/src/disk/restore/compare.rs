//! How far something on disk already is the entry that belongs there.

use super::run::Run;
use crate::disk::contents::Contents;
use crate::disk::describe::file_type_of;
use crate::disk::source::open_past_lease;
use crate::entry::{Entry, Kind};
use crate::error::Result;
use crate::sys::{Folder, Links, Node, Status};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Likeness {
    Same,
    /// Only metadata differs, which can be corrected where it is.
    SameContents,
    Different,
}

/// Compares `name`, which has `status`, with `entry`. A file is read whatever its times say, and
/// what cannot be read is different.
pub fn compare(
    run: &Run,
    folder: &Folder,
    name: &[u8],
    status: &Status,
    entry: &Entry,
) -> Result<Likeness> {
    if !has_contents(run, folder, name, status, entry)? {
        return Ok(Likeness::Different);
    }
    let has_attributes = run.restorer.are_attributes_right(Node::Named { folder, name }, entry);
    Ok(if has_attributes && run.restorer.is_status_right(status, entry) {
        Likeness::Same
    } else if status.has_links || !has_attributes && status.mode & 0o200 == 0 {
        // Its other names must not change with it, and a read-only file takes no attributes.
        Likeness::Different
    } else {
        Likeness::SameContents
    })
}

pub fn has_contents(
    run: &Run,
    folder: &Folder,
    name: &[u8],
    status: &Status,
    entry: &Entry,
) -> Result<bool> {
    if status.file_type != file_type_of(entry) {
        return Ok(false);
    }
    Ok(match entry.kind {
        Kind::Symlink => folder.read_link(name).is_ok_and(|it| entry.target_bytes() == Some(&it)),
        Kind::File if status.size != entry.size => false,
        Kind::File if entry.size == 0 => true,
        Kind::File => {
            let Ok(file) = open_past_lease(folder, name, Links::Keep, run.context) else {
                return Ok(false);
            };
            let crc = Contents::on_disk(file, *status, true).crc(run.context)?;
            crc.is_ok_and(|crc| entry.placement.as_ref().is_some_and(|it| it.crc == crc))
        }
        Kind::Directory | Kind::Fifo | Kind::CharDevice | Kind::BlockDevice => true,
    })
}
