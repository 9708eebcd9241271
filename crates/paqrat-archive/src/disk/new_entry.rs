//! Entries that a program makes up, with contents from memory or from a reader.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::contents::Stream;
use crate::entry::{Account, Attribute, Device, Entry, Extras, Kind, Owner, StoredPath, Timestamp};
use crate::error::{Error, Result};

pub(super) type Buffer<'a> = Box<dyn AsRef<[u8]> + Send + Sync + 'a>;

pub(super) enum Body<'a> {
    None,
    Memory(Buffer<'a>),
    Stream(Stream<'a>),
    /// It is a further name of the entry at this path.
    Link(PathBuf),
}

/// An entry for [`Input::with_entry`](crate::Input::with_entry).
///
/// Its path is stored as a [`Walk`](crate::Walk)'s is. Folders above it need no entries of their
/// own. By default it belongs to the current user, has the snapshot's time, and mode 644 (755 for a
/// folder).
///
/// ```
/// use std::time::SystemTime;
/// use paqrat_archive::{Input, NewEntry};
///
/// let input = Input::new()
///     .with_entry(NewEntry::file("bin/run", "#!/bin/sh\n").mode(0o755))
///     .with_entry(NewEntry::reader("log", std::io::empty()).modified(SystemTime::now()))
///     .with_entry(NewEntry::symlink("run", "bin/run").user(0, "root"));
/// ```
#[must_use]
pub struct NewEntry<'a> {
    path: PathBuf,
    kind: Kind,
    mode: u32,
    modified: Option<Timestamp>,
    user: Option<Account>,
    group: Option<Account>,
    extras: Extras,
    body: Body<'a>,
}

impl<'a> NewEntry<'a> {
    /// A file that holds `bytes`, which are borrowed or owned.
    pub fn file(path: impl Into<PathBuf>, bytes: impl AsRef<[u8]> + Send + Sync + 'a) -> Self {
        Self::new(path, Kind::File, Body::Memory(Box::new(bytes)))
    }

    /// A file that holds all that `reader` gives. It is read once, when its turn comes, and if that
    /// fails, so does the whole run. It is not looked at beforehand, so it is not sorted by kind
    /// as a [`file`](Self::file) is.
    pub fn reader(path: impl Into<PathBuf>, reader: impl Read + Send + 'a) -> Self {
        Self::new(path, Kind::File, Body::Stream(Box::new(reader)))
    }

    /// A folder.
    pub fn directory(path: impl Into<PathBuf>) -> Self {
        Self::new(path, Kind::Directory, Body::None).mode(0o755)
    }

    /// A symlink to `target`, which is stored as it is.
    pub fn symlink(path: impl Into<PathBuf>, target: impl AsRef<Path>) -> Self {
        let mut entry = Self::new(path, Kind::Symlink, Body::None).mode(0o777);
        entry.extras.target = crate::sys::as_bytes(target.as_ref()).into();
        entry
    }

    /// A further name of an earlier entry, whose contents and metadata it shares.
    pub fn hard_link(path: impl Into<PathBuf>, first: impl Into<PathBuf>) -> Self {
        Self::new(path, Kind::File, Body::Link(first.into()))
    }

    /// A named pipe.
    pub fn fifo(path: impl Into<PathBuf>) -> Self {
        Self::new(path, Kind::Fifo, Body::None)
    }

    /// A character device.
    pub fn char_device(path: impl Into<PathBuf>, major: u32, minor: u32) -> Self {
        let extras = Extras { device: Device { major, minor }, ..Extras::default() };
        Self { extras, ..Self::new(path, Kind::CharDevice, Body::None) }
    }

    /// A block device.
    pub fn block_device(path: impl Into<PathBuf>, major: u32, minor: u32) -> Self {
        Self { kind: Kind::BlockDevice, ..Self::char_device(path, major, minor) }
    }

    /// Sets the permission, setuid, setgid and sticky bits. Other bits are ignored.
    pub fn mode(self, mode: u32) -> Self {
        Self { mode, ..self }
    }

    /// Sets the time of its last change.
    pub fn modified(self, time: impl Into<Timestamp>) -> Self {
        Self { modified: Some(time.into()), ..self }
    }

    /// Sets its owner. The name may be empty.
    pub fn user(self, id: u32, name: impl AsRef<[u8]>) -> Self {
        Self { user: Some(Account { id, name: name.as_ref().into() }), ..self }
    }

    /// Sets its group. The name may be empty.
    pub fn group(self, id: u32, name: impl AsRef<[u8]>) -> Self {
        Self { group: Some(Account { id, name: name.as_ref().into() }), ..self }
    }

    /// Sets an extended attribute, such as `user.origin`.
    pub fn attribute(mut self, name: impl AsRef<[u8]>, value: impl AsRef<[u8]>) -> Self {
        let attribute = Attribute { name: name.as_ref().into(), value: value.as_ref().into() };
        self.extras.attributes.retain(|it| it.name != attribute.name);
        self.extras.attributes.push(attribute);
        self.extras.attributes.sort();
        self
    }

    fn new(path: impl Into<PathBuf>, kind: Kind, body: Body<'a>) -> Self {
        let (modified, user, group, extras) = Default::default();
        Self { path: path.into(), kind, mode: 0o644, modified, user, group, extras, body }
    }

    pub(super) fn is_stream(&self) -> bool {
        matches!(self.body, Body::Stream(_))
    }

    /// Its entry and contents. `owner` and `now` stand in for what was not set.
    pub(super) fn into_parts(
        self,
        owner: &Arc<Owner>,
        now: Timestamp,
    ) -> Result<(Entry, Body<'a>)> {
        let path = StoredPath::from_path(&self.path);
        let what = if self.is_stream() { "the stream" } else { "an entry" };
        let path = path.ok_or_else(|| Error::usage(format!("{what} needs a file name")))?;
        let owner = match (self.user, self.group) {
            (None, None) => owner.clone(),
            (user, group) => Arc::new(Owner {
                user: user.unwrap_or_else(|| owner.user.clone()),
                group: group.unwrap_or_else(|| owner.group.clone()),
            }),
        };
        let entry = Entry {
            path,
            kind: self.kind,
            mode: (self.mode & 0o7777) as u16,
            size: if let Body::Memory(bytes) = &self.body {
                (**bytes).as_ref().len() as u64
            } else {
                0
            },
            modified: self.modified.unwrap_or(now),
            owner,
            extras: self.extras.boxed_unless_empty(),
            placement: None,
        };
        Ok((entry, self.body))
    }
}
