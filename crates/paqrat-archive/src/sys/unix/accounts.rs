//! Users and groups: their names and numbers, and who this process is.

use nix::unistd::{Group, User};
use rustix::process;

pub fn user_name(id: u32) -> Option<String> {
    Some(User::from_uid(id.into()).ok()??.name)
}

pub fn group_name(id: u32) -> Option<String> {
    Some(Group::from_gid(id.into()).ok()??.name)
}

pub fn user_id(name: &str) -> Option<u32> {
    Some(User::from_name(name).ok()??.uid.into())
}

pub fn group_id(name: &str) -> Option<u32> {
    Some(Group::from_name(name).ok()??.gid.into())
}

/// The user and group that this process acts as.
pub fn current() -> (u32, u32) {
    (process::geteuid().as_raw(), process::getegid().as_raw())
}

/// Whether this process may give files to any owner.
pub fn is_privileged() -> bool {
    process::geteuid().is_root()
}

pub fn is_member_of(group: u32) -> bool {
    let group = process::Gid::from_raw_unchecked(group);
    process::getegid() == group || process::getgroups().is_ok_and(|groups| groups.contains(&group))
}
