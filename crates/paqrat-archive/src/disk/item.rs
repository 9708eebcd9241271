//! An entry that is to be packed, with the place of its contents, and the list of all such.

use std::collections::HashMap;
use std::num::NonZeroU32;

use crate::budget::Reservation;
use crate::checksum::Crc;
use crate::entry::placement::{Placement, Stamp};
use crate::entry::{Entry, Kind, Timestamp};
use crate::error::{Error, Result};
use crate::escape::escape;
use crate::limits;
use crate::sys::FileId;
use crate::tar::import::Location;

/// Stands for the device of what is not on disk. The numbers below it stand for tar archives.
const NO_DEVICE: u64 = u64::MAX;

/// Where an item's contents are.
#[derive(Clone)]
pub enum Origin {
    Disk {
        /// The given path that led to it, by its place among the roots.
        root: u32,
        id: FileId,
        changed: Timestamp,
        has_links: bool,
        /// A hash of the contents where the times do not show every change, and otherwise 0.
        digest: u32,
    },
    /// A member of the tar archive numbered `tar`.
    Tar { tar: u32, location: Location },
    /// The device or pipe that a root names.
    Special { root: u32, id: FileId },
    /// The caller's stream of this number.
    Stream(usize),
    /// The caller's buffer of this number. An entry without contents has an empty one.
    Memory(usize),
    /// The entry at this place in a snapshot that is packed anew, and what is recorded of it there.
    Archived { place: usize, stamp: Option<Stamp>, crc: Crc },
}

impl Origin {
    /// Whether it can be read only once, and its length is not known before.
    pub fn is_stream(&self) -> bool {
        matches!(self, Self::Special { .. } | Self::Stream(_))
    }

    /// What the names of one file have in common.
    pub fn inode(&self) -> FileId {
        match self {
            Self::Disk { id, .. } | Self::Special { id, .. } => *id,
            Self::Tar { tar, location } => {
                FileId { device: NO_DEVICE - 1 - u64::from(*tar), inode: location.offset }
            }
            Self::Stream(number) => FileId { device: NO_DEVICE, inode: 3 * *number as u64 },
            Self::Memory(number) => FileId { device: NO_DEVICE, inode: 3 * *number as u64 + 1 },
            Self::Archived { place, .. } => {
                FileId { device: NO_DEVICE, inode: 3 * *place as u64 + 2 }
            }
        }
    }

    /// The same, if it may have other names.
    fn shared_inode(&self) -> Option<FileId> {
        (!matches!(self, Self::Disk { has_links: false, .. })).then(|| self.inode())
    }

    /// What tells a later run that the file has not changed. The device is left out, since its
    /// number can change at a restart.
    pub fn stamp(&self) -> Option<Stamp> {
        let (id, changed, digest) = match self {
            Self::Disk { id, changed, digest, .. } => (id, changed, digest),
            Self::Archived { stamp, .. } => return *stamp,
            _ => return None,
        };
        let fields = [id.inode, changed.seconds() as u64, changed.nanoseconds().into()]
            .map(u64::to_le_bytes);
        let hash =
            u32::from_le_bytes(*blake3::hash(fields.as_flattened()).as_bytes().first_chunk()?);
        Some(Stamp(NonZeroU32::new(hash ^ digest).unwrap_or(NonZeroU32::MIN)))
    }

    /// Whether the contents are known to be those that were stored as `earlier`.
    pub fn is_as_in(&self, earlier: &Placement) -> bool {
        // A run that read every file may have found a change that no stamp shows.
        let has_changed = matches!(self, Self::Archived { crc, .. } if *crc != earlier.crc);
        earlier.stamp.is_some() && earlier.stamp == self.stamp() && !has_changed
    }
}

pub struct Item {
    pub entry: Entry,
    pub origin: Origin,
}

impl Item {
    /// With its share of the lists that packing keeps, and of the chunk index.
    const MEMORY: u64 = 384;

    /// Whether its bytes are to be read: they are not in the archive, nor under an earlier name.
    pub fn is_read(&self) -> bool {
        self.entry.placement.is_none() && self.entry.hard_link().is_none()
    }

    /// Adds it to `items`, if the format's limits and the memory allow.
    pub fn admit(self, items: &mut Vec<Item>, memory: &Reservation) -> Result<()> {
        self.entry.check_limits()?;
        limits::ENTRIES.check_len(items.len() + 1)?;
        memory.charge(Self::MEMORY + self.entry.weight())?;
        items.push(self);
        Ok(())
    }

    /// Whether one entry can stand for both: they are one file, or one folder in two tar archives.
    fn repeats(&self, other: &Self) -> bool {
        let is_tar_folder =
            |it: &Self| it.entry.kind == Kind::Directory && matches!(it.origin, Origin::Tar { .. });
        self.entry.path == other.entry.path
            && (self.origin.inode() == other.origin.inode()
                || is_tar_folder(self) && is_tar_folder(other))
    }
}

/// Makes a tree of `items`: sorts them, keeps each path once, and labels hard links.
pub fn into_tree(items: &mut Vec<Item>) -> Result<()> {
    // Of one folder in several tar archives, the last comes first and so is the one that is kept.
    let device = |item: &Item| item.origin.inode().device;
    items.sort_unstable_by(|a, b| a.entry.path.cmp(&b.entry.path).then(device(a).cmp(&device(b))));
    items.dedup_by(|a, b| a.repeats(b));
    for [first, next] in items.array_windows().map(|pair| pair.each_ref().map(|item| &item.entry)) {
        let clash = if first.path == next.path {
            "two different inputs would be stored under this name".into()
        } else if first.kind != Kind::Directory && next.path.is_within(first.path.as_bytes()) {
            let name = escape(first.path.as_bytes());
            format!("it would be stored below {name}, which is not a folder")
        } else {
            continue;
        };
        return Err(Error::refused(clash).at(&next.path));
    }
    let mut first_names = HashMap::new();
    for index in 0..items.len() {
        let Some(inode) = items[index].origin.shared_inode() else { continue };
        let first = *first_names.entry(inode).or_insert(index);
        if first != index {
            let label = items[first].entry.path.clone();
            for name in [first, index] {
                items[name].entry.set_link_group(label.as_bytes());
            }
        }
    }
    items.shrink_to_fit();
    Ok(())
}
