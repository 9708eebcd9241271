//! Lists the members of a tar archive as items, whose contents stay where they are.

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::sync::Arc;

use super::member::Role;
use super::reader::Reader;
use crate::budget::Reservation;
use crate::context::Context;
use crate::disk::input::Item;
use crate::disk::roots::Namer;
use crate::disk::source::Origin;
use crate::entry::{Entry, Kind, Owner, StoredPath, as_path};
use crate::error::{Error, Result};

/// The members of `tar`. Where a name comes twice, the later member counts, as it does in tar.
pub fn import(
    tar: &File,
    numeric_owner: bool,
    missed: &mut Vec<Error>,
    memory: &Reservation,
    context: &Context,
) -> Result<Vec<Item>> {
    let (mut reader, mut namer) = (Reader::new(tar, memory)?, Namer::new(context));
    let mut list = List::default();
    while let Some(member) = reader.next_member()? {
        context.check_cancelled()?;
        let name = member.name();
        let mut miss = |cause: &str| {
            missed.push(Error::refused(format!("left out: {cause}")).at(as_path(&name)))
        };
        match (member.role(), namer.stored(&name)) {
            (Role::Label, _) | (Role::Entry(Kind::Directory), None) => {}
            (Role::Unknown, _) => miss("its type of tar member is unknown"),
            (_, None) => miss("it has no name that can be stored"),
            (_, Some(path)) if path.ancestors().any(|it| list.non_folder(it).is_some()) => {
                miss("its path leads through a symlink or a file");
            }
            (Role::HardLink, Some(path)) => {
                let target = StoredPath::from_given(&member.link()).0;
                match target.and_then(|target| list.non_folder(target.as_bytes())) {
                    Some(Item { entry, origin }) => {
                        let entry = Entry { path, ..entry.clone() };
                        list.add(Item { entry, origin: origin.clone() }, memory)?;
                    }
                    None => miss("it is a hard link to a file that is not in the tar archive"),
                }
            }
            (Role::Entry(kind), Some(path)) => {
                let entry = member.entry(path, kind, numeric_owner);
                let mut entry = entry.ok_or_else(|| reader.invalid("an invalid header"))?;
                if member.add_attributes(&mut entry).is_none() {
                    miss("its ACL, which is invalid or names an account that is unknown here");
                }
                let origin = Origin::Tar { offset: member.offset, map: member.map };
                list.add(Item { entry, origin }, memory)?;
            }
        }
    }
    Ok(list.items)
}

/// The items so far, each path once.
#[derive(Default)]
struct List {
    items: Vec<Item>,
    places: BTreeMap<StoredPath, usize>,
    owners: HashSet<Arc<Owner>>,
}

impl List {
    fn non_folder(&self, path: &[u8]) -> Option<&Item> {
        let item = &self.items[*self.places.get(&StoredPath::new(path)?)?];
        (item.entry.kind != Kind::Directory).then_some(item)
    }

    fn add(&mut self, mut item: Item, memory: &Reservation) -> Result<()> {
        match self.owners.get(&item.entry.owner) {
            Some(shared) => item.entry.owner = shared.clone(),
            None => _ = self.owners.insert(item.entry.owner.clone()),
        }
        let place = *self.places.entry(item.entry.path.clone()).or_insert(self.items.len());
        memory.charge(item.entry.weight())?;
        item.admit(&mut self.items, memory)?;
        if place + 1 < self.items.len() {
            self.items.swap_remove(place);
        }
        Ok(())
    }
}
