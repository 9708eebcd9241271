//! Lists the members of tar archives as entries, whose contents stay where they are.

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::ops::Bound;
use std::sync::Arc;

use super::member::{Member, Role};
use super::reader::Reader;
use super::sparse::SparseMap;
use crate::budget::Reservation;
use crate::context::Context;
use crate::entry::{Entry, Kind, Owner, StoredPath, as_path};
use crate::error::{Error, Result};
use crate::escape::escape;
use crate::limits;
use crate::tally::Tally;

/// Where a member's contents are. The names of a hard-linked file share it.
#[derive(Clone)]
pub struct Location {
    pub offset: u64,
    /// For a sparse file.
    pub map: Option<SparseMap>,
}

/// The entries of `tar`, in tree order. Where a name comes twice, the later member counts, as it
/// does in tar. `stored_path` makes a member's name safe, and what is lost goes to `missed`.
pub fn import(
    tar: &File,
    numeric_owner: bool,
    stored_path: &mut dyn FnMut(&[u8]) -> Option<StoredPath>,
    missed: &mut Vec<Error>,
    memory: &Reservation,
    context: &Context,
) -> Result<Vec<(Entry, Location)>> {
    let mut reader = Reader::new(tar, memory, context)?;
    let (mut tree, mut remarks, mut label) = (Tree::default(), Tally::default(), None);
    while let Some(member) = reader.next_member()? {
        context.check_cancelled()?;
        let (name, role) = (member.name(), member.role());
        let mut lose = |what: &str| {
            missed.push(Error::refused(format!("left out: {what}")).at(as_path(&name)))
        };
        if let Role::Label = role {
            label = Some(name);
            continue;
        }
        label = label.or_else(|| member.records.get("GNU.volume.label").map(Into::into));
        let Some(path) = stored_path(&name) else {
            if !matches!(role, Role::Entry(Kind::Directory)) {
                lose("it has no name that can be stored");
            }
            continue;
        };
        if let Some(obstacle) = tree.obstacle(&path, &role) {
            lose(obstacle);
            continue;
        }
        let linked = tree.linked_to(&member, &role);
        let kind = match role {
            Role::Entry(kind) => kind,
            Role::Unknown => {
                remarks.add(&path, "its type of tar member is unknown, so it is stored as a file");
                Kind::File
            }
            // A link that brings contents of its own needs no other member.
            Role::HardLink
                if member.size > 0 && linked.is_none_or(|it| it.0.size != member.size) =>
            {
                Kind::File
            }
            Role::HardLink => {
                match linked.cloned() {
                    Some((first, location)) => {
                        tree.add(Entry { path, ..first }, location, &mut remarks, memory)?;
                    }
                    None => lose("it is a hard link to a file that is not in the tar archive"),
                }
                continue;
            }
            Role::Other(what) => {
                lose(what);
                continue;
            }
            Role::Label => continue,
        };
        for key in member.unknown_keys() {
            remarks.add(&path, &format!("a tar field is not kept: {}", escape(key)));
        }
        let entry = member.entry(path, kind, numeric_owner, &mut lose);
        let entry = entry.ok_or_else(|| reader.invalid("an invalid header"))?;
        let location = Location { offset: member.offset, map: member.map };
        tree.add(entry, location, &mut remarks, memory)?;
    }
    missed.append(&mut reader.gaps);
    remarks.notify(context);
    if let Some(label) = label {
        context.notice(None, format!("the tar archive's label is not kept: {}", escape(&label)));
    }
    if tree.members.is_empty() {
        context.warn(None, "the tar archive holds nothing to pack");
    }
    Ok(tree.members.into_values().collect())
}

/// The members so far, each path once.
#[derive(Default)]
struct Tree {
    members: BTreeMap<StoredPath, (Entry, Location)>,
    owners: HashSet<Arc<Owner>>,
}

impl Tree {
    fn non_folder(&self, path: &StoredPath) -> Option<&(Entry, Location)> {
        self.members.get(path).filter(|(entry, _)| entry.kind != Kind::Directory)
    }

    /// The member that a hard link leads to.
    fn linked_to(&self, member: &Member, role: &Role) -> Option<&(Entry, Location)> {
        let Role::HardLink = role else { return None };
        self.non_folder(&StoredPath::from_given(member.link()).0?)
    }

    /// Why no tree can have such a member at `path` beside the others.
    fn obstacle(&self, path: &StoredPath, role: &Role) -> Option<&'static str> {
        if path.ancestors().filter_map(StoredPath::new).any(|it| self.non_folder(&it).is_some()) {
            return Some("its path leads through a symlink or a file");
        }
        let (next, _) = self.members.range((Bound::Excluded(path), Bound::Unbounded)).next()?;
        (next.is_within(path.as_bytes()) && !matches!(role, Role::Entry(Kind::Directory)))
            .then_some("a folder with members in it has its name")
    }

    fn add(
        &mut self,
        mut entry: Entry,
        location: Location,
        remarks: &mut Tally,
        memory: &Reservation,
    ) -> Result<()> {
        match self.owners.get(&entry.owner) {
            Some(shared) => entry.owner = shared.clone(),
            None => _ = self.owners.insert(entry.owner.clone()),
        }
        limits::ENTRIES.check_len(self.members.len() + 1)?;
        memory.charge(Entry::MEMORY + entry.weight())?;
        let offset = location.offset;
        if let Some((earlier, at)) = self.members.insert(entry.path.clone(), (entry, location))
            && earlier.kind != Kind::Directory
            && at.offset != offset
        {
            remarks.add(&earlier.path, "an earlier tar member of this name is left out");
        }
        Ok(())
    }
}
