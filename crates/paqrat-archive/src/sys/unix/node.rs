//! The metadata of one file, folder, symlink or special file: owner, mode, time and attributes.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use rustix::fs::{self, AtFlags, Gid, Timespec, Timestamps, Uid};
use rustix::io::Errno;
use xattr::FileExt;

use super::folder::{Folder, mode_of};
use super::names::path_of;
use super::{dialect, is_unsupported};
use crate::sys::{Links, Status, Time};

/// Something that has metadata. Setting it never follows a symlink.
#[derive(Clone, Copy)]
pub enum Node<'a> {
    Open(&'a File),
    /// For what must not or need not be opened.
    Named {
        folder: &'a Folder,
        name: &'a [u8],
    },
}

impl<'a> Node<'a> {
    pub fn status(self) -> io::Result<Status> {
        match self {
            Self::Open(file) => Status::of(file),
            Self::Named { folder, name } => folder.status(name, Links::Keep),
        }
    }

    /// The names of its extended attributes. There are none on a file system that has no such thing.
    pub fn attribute_names(self, links: Links) -> io::Result<Vec<Vec<u8>>> {
        let reached = match self.to_read(links) {
            // Plain POSIX has no way to those of a symlink or special file that lies so deep.
            Err(cause) if cause.kind() == io::ErrorKind::InvalidFilename => return Ok(Vec::new()),
            reached => reached?,
        };
        let names = match reached {
            Reached::Open(file) => file.list_xattr(),
            Reached::Opened(file) => file.list_xattr(),
            Reached::Path(path, Links::Keep) => xattr::list(path),
            Reached::Path(path, Links::Follow) => xattr::list_deref(path),
        };
        match names {
            Err(cause) if means_none(&cause) => Ok(Vec::new()),
            names => Ok(names?.map(OsString::into_vec).collect()),
        }
    }

    pub fn attribute(self, key: &[u8], links: Links) -> io::Result<Option<Vec<u8>>> {
        let key = path_of(key);
        let value = match self.to_read(links)? {
            Reached::Open(file) => file.get_xattr(key),
            Reached::Opened(file) => file.get_xattr(key),
            Reached::Path(path, Links::Keep) => xattr::get(path, key),
            Reached::Path(path, Links::Follow) => xattr::get_deref(path, key),
        };
        value.or_else(|cause| if means_none(&cause) { Ok(None) } else { Err(cause) })
    }

    pub fn set_attribute(self, key: &[u8], value: &[u8]) -> io::Result<()> {
        // Another system would keep one of Linux's ACLs as mere bytes, and not enforce it.
        if !cfg!(target_os = "linux") && key.starts_with(b"system.posix_acl_") {
            return Err(Errno::NOTSUP.into());
        }
        match self.to_change()? {
            Reached::Open(file) => file.set_xattr(path_of(key), value),
            Reached::Opened(file) => file.set_xattr(path_of(key), value),
            Reached::Path(path, _) => xattr::set(path, path_of(key), value),
        }
    }

    pub fn remove_attribute(self, key: &[u8]) -> io::Result<()> {
        match self.to_change()? {
            Reached::Open(file) => file.remove_xattr(path_of(key)),
            Reached::Opened(file) => file.remove_xattr(path_of(key)),
            Reached::Path(path, _) => xattr::remove(path, path_of(key)),
        }
    }

    pub fn set_owner(self, user: u32, group: u32) -> io::Result<()> {
        // To the kernel, the last number means "leave it as it is".
        if user == u32::MAX || group == u32::MAX {
            return Err(Errno::INVAL.into());
        }
        let (user, group) = (Some(Uid::from_raw(user)), Some(Gid::from_raw(group)));
        Ok(match self {
            Self::Open(file) => fs::fchown(file, user, group),
            Self::Named { folder, name } => {
                fs::chownat(&folder.handle, name, user, group, AtFlags::SYMLINK_NOFOLLOW)
            }
        }?)
    }

    /// A symlink has no mode, and is refused.
    pub fn set_mode(self, mode: u32) -> io::Result<()> {
        Ok(match self {
            Self::Open(file) => fs::fchmod(file, mode_of(mode)),
            Self::Named { folder, name } => {
                dialect::set_mode(folder.handle.as_fd(), name, mode_of(mode))
            }
        }?)
    }

    pub fn set_modified(self, time: Time) -> io::Result<()> {
        let times = Timestamps {
            last_access: Timespec { tv_sec: 0, tv_nsec: fs::UTIME_OMIT },
            last_modification: Timespec { tv_sec: time.seconds, tv_nsec: time.nanoseconds as _ },
        };
        Ok(match self {
            Self::Open(file) => fs::futimens(file, &times),
            Self::Named { folder, name } => {
                fs::utimensat(&folder.handle, name, &times, AtFlags::SYMLINK_NOFOLLOW)
            }
        }?)
    }

    /// By a plain path, unless that is too long. Someone who renames a folder could redirect it.
    fn to_read(self, links: Links) -> io::Result<Reached<'a>> {
        let (folder, name) = match self {
            Self::Open(file) => return Ok(Reached::Open(file)),
            Self::Named { folder, name } => (folder, name),
        };
        match folder.path.join(path_of(name)) {
            path if path.as_os_str().len() > dialect::LONGEST_PATH => {
                dialect::pin(folder, name, links)
            }
            path => Ok(Reached::Path(path, links)),
        }
    }

    fn to_change(self) -> io::Result<Reached<'a>> {
        match self {
            Self::Open(file) => Ok(Reached::Open(file)),
            Self::Named { folder, name } => dialect::pin(folder, name, Links::Keep),
        }
    }
}

/// A way to a node for the calls on extended attributes, none of which takes a folder and a name.
pub enum Reached<'a> {
    Open(&'a File),
    #[allow(dead_code, reason = "Linux has a path for everything")]
    Opened(File),
    Path(PathBuf, Links),
}

fn means_none(cause: &io::Error) -> bool {
    cause.kind() == io::ErrorKind::Unsupported
        || Errno::from_io_error(cause).is_some_and(is_unsupported)
}
