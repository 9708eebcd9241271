//! Gives a restored entry its owner, attributes, time and mode, so that nobody gains access.
//!
//! The order matters. A change of owner clears setuid bits and capabilities, so it comes first.
//! The ACL and the mode come last: they open the entry to others, and may forbid the other steps.

use std::collections::HashMap;
use std::io;
use std::sync::Mutex;

use super::options::{Existing, ExtractOptions};
use crate::context::Context;
use crate::disk::describe::{attributes, time_of};
use crate::disk::held::{as_held, has_lost_metadata};
use crate::entry::{Account, Attribute, Entry, Kind, Owner, acl, as_path};
use crate::error::{Error, ErrorKind};
use crate::escape::escape;
use crate::sys::{Links, Node, Status, accounts};
use crate::tally::Tally;
use crate::workers::lock;

const SETUID: u32 = 0o4000;
const SETGID: u32 = 0o2000;

pub struct Restorer<'a> {
    options: &'a ExtractOptions,
    is_privileged: bool,
    local_ids: Mutex<HashMap<Owner, (u32, u32)>>,
    /// What could not be set.
    failures: Mutex<Tally>,
    /// What was left out on purpose, or ignored by the file system.
    remarks: Mutex<Tally>,
}

impl<'a> Restorer<'a> {
    pub fn new(options: &'a ExtractOptions) -> Self {
        let (local_ids, failures, remarks) = Default::default();
        Self { options, is_privileged: accounts::is_privileged(), local_ids, failures, remarks }
    }

    /// The mode to make an entry with. Until [`Self::apply`], it is for its maker alone.
    pub fn first_mode(&self, entry: &Entry) -> u32 {
        let own = if entry.kind == Kind::Directory { 0o700 } else { 0o600 };
        if self.options.no_metadata {
            mode_without_acl(entry, entry.mode() & 0o777) | own
        } else {
            own
        }
    }

    /// Sets all that it can on `node`, which is at `path`, and keeps count of the rest.
    pub fn apply(&self, node: Node, entry: &Entry, path: &[u8]) {
        if self.options.no_metadata {
            _ = self.remove_strays(node, entry);
            return;
        }
        let attempt = |action: &str, outcome: io::Result<()>| {
            outcome.map_err(|cause| self.fail(path, Error::io(action, cause))).is_ok()
        };
        let remark = |text| lock(&self.remarks).add(as_path(path), text);
        let held = as_held(entry);
        if has_lost_metadata(entry, &held) {
            remark(
                "its Unix owner, permissions or attributes are left out, since Windows has none",
            );
        }
        let entry = &*held;
        let mut status = match node.status() {
            Ok(status) => status,
            Err(cause) => return self.fail(path, Error::io("set the metadata", cause)),
        };
        let (user, group) = self.ids_of(&entry.owner);
        if (status.user, status.group) != (user, group) {
            let is_owned = match self.is_privileged {
                true => attempt("set the owner", node.set_owner(user, group)),
                // An ordinary user can give their own files to any group that they are in.
                false => status.user == user && node.set_owner(user, group).is_ok(),
            };
            if is_owned {
                (status.user, status.group) = (user, group);
            }
        }
        let mut mode = self.mode_for(entry, &status);
        if mode != entry.mode() && !self.is_privileged {
            remark("its setuid or setgid bit is left out, since it was for another owner");
        }
        if !attempt("remove an attribute", self.remove_strays(node, entry)) {
            // Under an inherited ACL, the group bits would go to all whom it names.
            mode &= !0o070;
        }
        for Attribute { name, value } in
            entry.attributes().iter().filter(|it| *it.name != *acl::ACCESS)
        {
            match node.set_attribute(name, value) {
                Err(_) if !self.may_set(name) => {
                    remark("capabilities and other attributes that only root can set are left out");
                }
                set => _ = attempt("set an attribute", set.map_err(|cause| named(name, cause))),
            }
        }
        attempt("set the time", node.set_modified(time_of(entry)));
        if let Some(acl) = access_acl(entry)
            && !attempt("set the ACL", node.set_attribute(acl::ACCESS, acl))
        {
            mode = mode_without_acl(entry, mode);
            _ = node.remove_attribute(acl::ACCESS);
        }
        if entry.kind != Kind::Symlink
            && attempt("set the mode", node.set_mode(mode))
            && node.status().is_ok_and(|now| now.mode != mode)
        {
            remark("the file system does not keep its mode");
        }
    }

    /// Whether [`Self::apply`] would leave the time, owner and mode in `status` as they are.
    pub fn is_status_right(&self, status: &Status, entry: &Entry) -> bool {
        let entry = &*as_held(entry);
        let (user, group) = self.ids_of(&entry.owner);
        let may_own = self.is_privileged || status.user == user && accounts::is_member_of(group);
        self.options.no_metadata
            || status.modified == time_of(entry)
                && (!may_own || (status.user, status.group) == (user, group))
                && (entry.kind == Kind::Symlink || status.mode == self.mode_for(entry, status))
    }

    /// The same for the attributes of `node`.
    pub fn are_attributes_right(&self, node: Node, entry: &Entry) -> bool {
        if self.options.no_metadata {
            return true;
        }
        let entry = &*as_held(entry);
        let found = attributes(node, Links::Keep, drop);
        let mut wanted = entry.attributes().iter().filter(|it| self.may_set(&it.name));
        wanted.all(|it| found.contains(it))
            && !found.iter().any(|it| self.is_stray(&it.name, entry))
    }

    /// Counts something that the destination cannot hold.
    pub fn fail(&self, path: &[u8], error: Error) {
        lock(&self.failures).add(as_path(path), &error.to_string());
    }

    /// Tells the remarks, and returns the failures, a few lines for any number of entries.
    pub fn finish(&self, context: &Context) -> Vec<Error> {
        std::mem::take(&mut *lock(&self.remarks)).notify(context);
        let failures = std::mem::take(&mut *lock(&self.failures));
        if self.options.no_metadata {
            failures.warn(context);
            return Vec::new();
        }
        failures.into_errors(ErrorKind::Metadata).collect()
    }

    /// The stored mode, less the bits that would let others act as an owner who is not the stored one.
    fn mode_for(&self, entry: &Entry, status: &Status) -> u32 {
        if entry.mode() & (SETUID | SETGID) == 0 || entry.kind == Kind::Directory {
            return entry.mode();
        }
        let (user, group) = self.ids_of(&entry.owner);
        let lost = |bit, is_kept| if is_kept { 0 } else { bit };
        entry.mode() & !(lost(SETUID, status.user == user) | lost(SETGID, status.group == group))
    }

    fn remove_strays(&self, node: Node, entry: &Entry) -> io::Result<()> {
        let names = node.attribute_names(Links::Keep).unwrap_or_default();
        let mut strays = names.iter().filter(|name| self.is_stray(name, entry));
        strays.try_for_each(|name| node.remove_attribute(name).map_err(|cause| named(name, cause)))
    }

    /// Whether an attribute that the entry lacks must go. ACLs always do, since a folder hands
    /// them down. Labels that the system gives every file stay.
    fn is_stray(&self, name: &[u8], entry: &Entry) -> bool {
        let is_users = [&b"user."[..], b"trusted.", b"security.capability"]
            .iter()
            .any(|start| name.starts_with(start));
        let is_exact = self.options.existing == Existing::Update && !self.options.no_metadata;
        (name == acl::ACCESS || name == acl::DEFAULT || is_exact && is_users && self.may_set(name))
            && (self.options.no_metadata || entry.attributes().iter().all(|it| *it.name != *name))
    }

    fn may_set(&self, name: &[u8]) -> bool {
        self.is_privileged || !name.starts_with(b"security.") && !name.starts_with(b"trusted.")
    }

    /// By name where this machine knows the name, and otherwise by number.
    fn ids_of(&self, owner: &Owner) -> (u32, u32) {
        let mut known = lock(&self.local_ids);
        if let Some(&ids) = known.get(owner) {
            return ids;
        }
        let id = |account: &Account, by_name: fn(&str) -> Option<u32>| {
            let name = account.name().filter(|_| !self.options.numeric_owner);
            name.and_then(|name| by_name(str::from_utf8(name).ok()?)).unwrap_or(account.id)
        };
        let ids = (id(&owner.user, accounts::user_id), id(&owner.group, accounts::group_id));
        known.insert(owner.clone(), ids);
        ids
    }
}

fn access_acl(entry: &Entry) -> Option<&[u8]> {
    entry.attributes().iter().find(|it| *it.name == *acl::ACCESS).map(|it| &*it.value)
}

fn mode_without_acl(entry: &Entry, mode: u32) -> u32 {
    access_acl(entry).map_or(mode, |acl| acl::mode_without(acl, mode))
}

/// `cause`, with the attribute that it is about.
fn named(attribute: &[u8], cause: io::Error) -> io::Error {
    io::Error::new(cause.kind(), format!("{}: {cause}", escape(attribute)))
}
