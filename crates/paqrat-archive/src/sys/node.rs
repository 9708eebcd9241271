//! The metadata of one file, folder, symlink or special file: owner, mode, time and attributes.

use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::os::unix::ffi::OsStringExt;

use rustix::fs::{self, AtFlags, Gid, Mode, OFlags, Timespec, Timestamps, Uid};
use rustix::io::Errno;
use xattr::FileExt;

use super::as_path;
use super::folder::{Folder, Links, path_of};
use super::status::{Status, Time};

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

impl Node<'_> {
    pub fn status(self) -> io::Result<Status> {
        match self {
            Self::Open(file) => Status::of(file),
            Self::Named { folder, name } => folder.status(name, Links::Keep),
        }
    }

    /// The names of its extended attributes. There are none on a file system that has no such thing.
    pub fn attribute_names(self, links: Links) -> io::Result<Vec<Vec<u8>>> {
        let names = match (self, links) {
            (Self::Open(file), _) => file.list_xattr(),
            (Self::Named { folder, name }, Links::Keep) => xattr::list(folder.plain_path_to(name)),
            (Self::Named { folder, name }, _) => xattr::list_deref(folder.plain_path_to(name)),
        };
        match names {
            Err(cause) if means_none(&cause) => Ok(Vec::new()),
            names => Ok(names?.map(OsString::into_vec).collect()),
        }
    }

    pub fn attribute(self, key: &[u8], links: Links) -> io::Result<Option<Vec<u8>>> {
        let key = as_path(key);
        let value = match (self, links) {
            (Self::Open(file), _) => file.get_xattr(key),
            (Self::Named { folder, name }, Links::Keep) => {
                xattr::get(folder.plain_path_to(name), key)
            }
            (Self::Named { folder, name }, _) => xattr::get_deref(folder.plain_path_to(name), key),
        };
        value.or_else(|cause| if means_none(&cause) { Ok(None) } else { Err(cause) })
    }

    pub fn set_attribute(self, key: &[u8], value: &[u8]) -> io::Result<()> {
        match self {
            Self::Open(file) => file.set_xattr(as_path(key), value),
            Self::Named { folder, name } => {
                xattr::set(folder.pinned_path_to(name), as_path(key), value)
            }
        }
    }

    pub fn remove_attribute(self, key: &[u8]) -> io::Result<()> {
        match self {
            Self::Open(file) => file.remove_xattr(as_path(key)),
            Self::Named { folder, name } => {
                xattr::remove(folder.pinned_path_to(name), as_path(key))
            }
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
        let (folder, name) = match self {
            Self::Open(file) => return Ok(fs::fchmod(file, mode.into())?),
            Self::Named { folder, name } => (&folder.handle, name),
        };
        // A call by name would follow a symlink that someone had just put there.
        let flags = OFlags::PATH | OFlags::NOFOLLOW | OFlags::CLOEXEC;
        let handle = fs::openat(folder, name, flags, Mode::empty())?;
        if fs::FileType::from_raw_mode(fs::fstat(&handle)?.st_mode).is_symlink() {
            return Err(Errno::LOOP.into());
        }
        match fs::chmod(path_of(&handle), mode.into()) {
            // There is no /proc, as in a rescue system.
            Err(Errno::NOENT) => Ok(fs::chmodat(folder, name, mode.into(), AtFlags::empty())?),
            set => Ok(set?),
        }
    }

    pub fn set_modified(self, time: Time) -> io::Result<()> {
        let times = Timestamps {
            last_access: Timespec { tv_sec: 0, tv_nsec: fs::UTIME_OMIT },
            last_modification: Timespec { tv_sec: time.seconds, tv_nsec: time.nanoseconds.into() },
        };
        Ok(match self {
            Self::Open(file) => fs::futimens(file, &times),
            Self::Named { folder, name } => {
                fs::utimensat(&folder.handle, name, &times, AtFlags::SYMLINK_NOFOLLOW)
            }
        }?)
    }
}

fn means_none(cause: &io::Error) -> bool {
    matches!(Errno::from_io_error(cause), Some(Errno::NOTSUP | Errno::NOSYS))
}
