//! An archive that is a folder: the same records, in files that are written once.
//!
//! Each *member* file holds a run of records at their offsets in the archive, so the layers above
//! see one run of bytes, with holes where a prune has removed files. A *list* says which members
//! count. It names only those that an earlier list lacks, and the newest is the archive.

mod inventory;
pub mod parity;
mod upload;

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

pub use self::inventory::Inventory;
pub use self::upload::Upload;
use crate::error::{Error, ErrorKind, Result};
use crate::format::list::{Holds, Member};
use crate::limits::{KIB, MIB};
use crate::storage::objects::Objects;
use crate::storage::{BadSectors, Footprint, Layout, ReadAhead, Storage};

/// The members of a folder, as one run of bytes.
pub struct Folder {
    pub objects: Arc<dyn Objects>,
    pub inventory: Inventory,
    uses_snippets: AtomicBool,
    ahead: ReadAhead,
}

impl Folder {
    pub fn new(objects: Arc<dyn Objects>, inventory: Inventory) -> Self {
        Self { objects, inventory, uses_snippets: true.into(), ahead: ReadAhead::default() }
    }

    /// The archive in `objects`, as far as it is committed.
    pub fn open(objects: Arc<dyn Objects>) -> Result<Self> {
        let inventory = Inventory::read(&*objects)?;
        if inventory.lists.is_empty() {
            let cause = if inventory.has_own_files() {
                "its first snapshot is unfinished"
            } else {
                "it has none of the files of one"
            };
            return Err(Error::new(
                ErrorKind::NotAnArchive,
                format!("not a paqrat archive: {cause}"),
            ));
        }
        Ok(Self::new(objects, inventory))
    }

    /// `storage`, if it is a folder.
    pub fn of(storage: &dyn Storage) -> Option<&Self> {
        (storage as &dyn Any).downcast_ref()
    }

    /// Removes what stopped runs have left, and the lists that later ones have taken in.
    pub fn remove_unused(&self) -> Result<()> {
        self.objects.check_lock()?;
        self.inventory.clone().remove_unused(&*self.objects)
    }

    /// The members that end after `offset`.
    fn members_from(&self, offset: u64) -> &[Member] {
        let members = &self.inventory.members;
        &members[members.partition_point(|member| member.range().end <= offset)..]
    }

    /// The offsets of the bytes that the file of `member` really has.
    fn present(&self, member: &Member) -> Range<u64> {
        let len = self.inventory.listing.get(&member.name()).map_or(0, |&len| len.min(member.len));
        member.offset..member.offset + len
    }

    fn read_member(
        &self,
        member: &Member,
        buffer: &mut [u8],
        offset: u64,
        bad: BadSectors,
    ) -> Result<()> {
        let fetch = |buffer: &mut [u8]| {
            self.objects.read_at(&member.name(), buffer, offset - member.offset, bad)
        };
        let ahead = match member.holds {
            _ if !self.objects.is_remote() || bad == BadSectors::Fail => return fetch(buffer),
            // Whoever reads part of a catalog will read the rest.
            Holds::Snapshot(_) => 4 * MIB,
            Holds::Data { .. } => 16 * KIB,
        };
        self.ahead.read_at(buffer, offset, self.present(member).end.min(offset + ahead), fetch)
    }

    /// The error that names the file `name`, which should have `len` bytes, and does not.
    fn flaw(&self, name: &str, len: Option<u64>) -> Option<Error> {
        match self.inventory.listing.get(name) {
            None => Some(self.blame(name, "is missing")),
            Some(&found) if len.is_some_and(|len| len != found) => {
                Some(self.blame(name, "has the wrong length"))
            }
            Some(_) => None,
        }
    }

    fn blame(&self, name: &str, cause: &str) -> Error {
        Error::new(ErrorKind::Damaged, format!("file {} {cause}", self.objects.describe(name)))
    }
}

impl Storage for Folder {
    fn len(&self) -> u64 {
        self.inventory.end()
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64, bad: BadSectors) -> Result<()> {
        if self.uses_snippets.load(Relaxed) && self.inventory.snippets.read_at(buffer, offset) {
            return Ok(());
        }
        let end = offset + buffer.len() as u64;
        for member in self.members_from(offset).iter().take_while(|member| member.offset < end) {
            let present = self.present(member);
            let (from, to) = (present.start.max(offset), present.end.min(end));
            if from < to {
                self.read_member(
                    member,
                    &mut buffer[(from - offset) as usize..(to - offset) as usize],
                    from,
                    bad,
                )?;
            }
        }
        Ok(())
    }

    fn layout(&self) -> Layout {
        Layout::Folder
    }

    fn footprint(&self) -> Footprint {
        let names = self.inventory.names_in_use();
        Footprint {
            files: names.len(),
            bytes: names.iter().filter_map(|name| self.inventory.listing.get(name)).sum(),
            ids: Vec::from_iter(self.objects.file_id()),
            is_remote: self.objects.is_remote(),
        }
    }

    fn drop_cache(&self) {
        self.uses_snippets.store(false, Relaxed);
        self.objects.drop_cache();
    }

    fn next_in_use(&self, offset: u64) -> u64 {
        self.members_from(offset).first().map_or(offset, |member| member.offset.max(offset))
    }

    fn next_present(&self, offset: u64) -> u64 {
        let mut present = self.members_from(offset).iter().map(|member| self.present(member));
        present
            .find(|it| !it.is_empty() && it.end > offset)
            .map_or(self.len(), |it| it.start.max(offset))
    }

    /// Only the members are needed to read. A test looks at the other files.
    fn flaws(&self, end: u64) -> Vec<Error> {
        let members = self.inventory.members.iter().take_while(|member| member.offset < end);
        members.filter_map(|member| self.flaw(&member.name(), Some(member.len))).collect()
    }
}
