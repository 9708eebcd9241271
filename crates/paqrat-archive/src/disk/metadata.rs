//! Gives a restored entry its owner, attributes, mode and time, in the one order that works.
//!
//! A change of owner clears setuid bits and capabilities, so it comes first. Attributes come
//! before the mode, which may forbid writing them, and which opens the entry to its group unless
//! its ACL is already there.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs::{File, Permissions};
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{PermissionsExt, fchown};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use filetime::FileTime;
use rustix::fs::{self as sys, AtFlags, FileType, Gid, Mode, OFlags, Timespec, Timestamps, Uid};
use rustix::io::Errno;
use xattr::FileExt;

use crate::context::Context;
use crate::entry::{Attribute, Entry, Kind, Owner};
use crate::error::{Error, IoContext, Result};
use crate::escape::escape;
use crate::sys::{path_in, path_of};
use crate::workers::lock;

const ACL: &[u8] = b"system.posix_acl_access";
const SET_ID_BITS: u32 = 0o6000;

/// What the metadata goes on.
#[derive(Clone, Copy)]
pub enum Subject<'a> {
    Open(&'a File),
    /// A symlink or special file, which must not be opened.
    Named {
        folder: BorrowedFd<'a>,
        name: &'a [u8],
    },
}

pub struct Restorer<'a> {
    context: &'a Context<'a>,
    is_root: bool,
    numeric_owner: bool,
    local_ids: Mutex<HashMap<Owner, (u32, u32)>>,
    told_of_privilege: AtomicBool,
}

impl<'a> Restorer<'a> {
    pub fn new(context: &'a Context<'a>, numeric_owner: bool) -> Self {
        let is_root = rustix::process::geteuid().is_root();
        Self {
            context,
            is_root,
            numeric_owner,
            local_ids: Mutex::default(),
            told_of_privilege: false.into(),
        }
    }

    /// Sets all that it can, and returns the first thing that it could not.
    pub fn apply(&self, subject: Subject, entry: &Entry) -> Result<()> {
        let owned = if self.is_root {
            subject.set_owner(self.ids_of(&entry.owner)).doing("set the owner")
        } else {
            Ok(())
        };
        // Setuid bits that were meant for another owner must not fall to root.
        let mode = if owned.is_ok() { entry.mode() } else { entry.mode() & !SET_ID_BITS };
        let mut outcome = owned;
        // An ACL sets the mode too, so it is the last attribute.
        let (acl, others): (Vec<_>, Vec<_>) =
            entry.attributes().iter().partition(|it| *it.name == *ACL);
        for attribute in others.into_iter().chain(acl) {
            outcome = outcome.and(self.set_attribute(subject, attribute));
        }
        if entry.kind != Kind::Symlink {
            outcome = outcome.and(subject.set_mode(mode).doing("set the mode"));
        }
        outcome.and(subject.set_time(entry).doing("set the time"))
    }

    fn set_attribute(&self, subject: Subject, attribute: &Attribute) -> Result<()> {
        let needs_root =
            [&b"security."[..], b"trusted."].iter().any(|space| attribute.name.starts_with(space));
        match subject.set_attribute(attribute) {
            Err(_) if needs_root && !self.is_root => {
                if !self.told_of_privilege.swap(true, Relaxed) {
                    self.context.notice(
                        None,
                        "capabilities and other attributes that only root can set are left out",
                    );
                }
                Ok(())
            }
            set => set.map_err(|cause| {
                Error::io(&format!("set attribute {}", escape(&attribute.name)), cause)
            }),
        }
    }

    /// By name where this machine knows the name, and otherwise by number.
    fn ids_of(&self, owner: &Owner) -> (u32, u32) {
        let mut known = lock(&self.local_ids);
        if let Some(&ids) = known.get(owner) {
            return ids;
        }
        let [user, group] = [&owner.user, &owner.group]
            .map(|it| str::from_utf8(it.name()?).ok().filter(|_| !self.numeric_owner));
        let user = user.and_then(|name| nix::unistd::User::from_name(name).ok()?);
        let group = group.and_then(|name| nix::unistd::Group::from_name(name).ok()?);
        let ids = (
            user.map_or(owner.user.id, |it| it.uid.into()),
            group.map_or(owner.group.id, |it| it.gid.into()),
        );
        known.insert(owner.clone(), ids);
        ids
    }
}

impl Subject<'_> {
    fn set_owner(self, (user, group): (u32, u32)) -> io::Result<()> {
        match self {
            // To the kernel, the last number means "leave it as it is".
            _ if user == u32::MAX || group == u32::MAX => Err(Errno::INVAL.into()),
            Self::Open(file) => fchown(file, Some(user), Some(group)),
            Self::Named { folder, name } => {
                let (user, group) = (Uid::from_raw(user), Gid::from_raw(group));
                Ok(sys::chownat(folder, name, Some(user), Some(group), AtFlags::SYMLINK_NOFOLLOW)?)
            }
        }
    }

    fn set_attribute(self, attribute: &Attribute) -> io::Result<()> {
        let key = OsStr::from_bytes(&attribute.name);
        match self {
            Self::Open(file) => file.set_xattr(key, &attribute.value),
            Self::Named { folder, name } => {
                xattr::set(path_in(folder, name), key, &attribute.value)
            }
        }
    }

    pub fn set_mode(self, mode: u32) -> io::Result<()> {
        match self {
            Self::Open(file) => file.set_permissions(Permissions::from_mode(mode)),
            Self::Named { folder, name } => {
                // A call by name would follow a symlink that someone had just put there.
                let handle = sys::openat(
                    folder,
                    name,
                    OFlags::PATH | OFlags::NOFOLLOW | OFlags::CLOEXEC,
                    Mode::empty(),
                )?;
                if FileType::from_raw_mode(sys::fstat(&handle)?.st_mode) == FileType::Symlink {
                    return Err(Errno::LOOP.into());
                }
                match sys::chmod(path_of(handle.as_fd()), mode.into()) {
                    // There is no /proc, as in a rescue system.
                    Err(Errno::NOENT) => {
                        Ok(sys::chmodat(folder, name, mode.into(), AtFlags::empty())?)
                    }
                    set => Ok(set?),
                }
            }
        }
    }

    fn set_time(self, entry: &Entry) -> io::Result<()> {
        let (seconds, nanoseconds) = (entry.modified.seconds(), entry.modified.nanoseconds());
        match self {
            Self::Open(file) => filetime::set_file_handle_times(
                file,
                None,
                Some(FileTime::from_unix_time(seconds, nanoseconds)),
            ),
            Self::Named { folder, name } => {
                let times = Timestamps {
                    last_access: Timespec { tv_sec: 0, tv_nsec: sys::UTIME_OMIT },
                    last_modification: Timespec { tv_sec: seconds, tv_nsec: nanoseconds.into() },
                };
                Ok(sys::utimensat(folder, name, &times, AtFlags::SYMLINK_NOFOLLOW)?)
            }
        }
    }
}
