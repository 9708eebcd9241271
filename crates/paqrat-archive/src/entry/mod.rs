//! One name in an archive, and all that is kept about it.

pub(crate) mod acl;
pub(crate) mod addresses;
mod facts;
pub(crate) mod path;
pub(crate) mod placement;

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;
use std::time::{SystemTime, UNIX_EPOCH};

pub(crate) use path::StoredPath;

use self::addresses::AddressSet;
use self::placement::{Address, Placement};
use crate::error::Result;
use crate::limits;
use crate::sys::PathBytes;
pub(crate) use crate::sys::as_path;

/// What an entry is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A regular file, or one name of a hard-linked one.
    File,
    /// A folder.
    Directory,
    /// A symbolic link.
    Symlink,
    /// A named pipe.
    Fifo,
    /// A character device.
    CharDevice,
    /// A block device.
    BlockDevice,
}

/// An instant, which may lie before 1970 or far in the future.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Timestamp {
    seconds: i64,
    nanoseconds: u32,
}

impl Timestamp {
    /// The instant so long after the start of 1970, UTC, if `nanoseconds` is under a second.
    pub fn new(seconds: i64, nanoseconds: u32) -> Option<Self> {
        (nanoseconds < 1_000_000_000).then_some(Self { seconds, nanoseconds })
    }

    /// Whole seconds since the start of 1970, rounded down.
    pub fn seconds(self) -> i64 {
        self.seconds
    }

    /// Nanoseconds past [`Self::seconds`].
    pub fn nanoseconds(self) -> u32 {
        self.nanoseconds
    }

    pub(crate) fn now() -> Self {
        let elapsed = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        Self { seconds: elapsed.as_secs() as i64, nanoseconds: elapsed.subsec_nanos() }
    }
}

/// A user or a group.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Account {
    pub(crate) id: u32,
    /// Empty if the account has no name, or only numbers were stored.
    pub(crate) name: Box<[u8]>,
}

impl Account {
    /// Its number on the machine that packed it.
    pub fn id(&self) -> u32 {
        self.id
    }

    /// Its name, if one was stored.
    pub fn name(&self) -> Option<&[u8]> {
        Some(&*self.name).filter(|name| !name.is_empty())
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Owner {
    pub user: Account,
    pub group: Account,
}

/// An extended attribute. ACLs and capabilities are such, in the kernel's own encoding.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Attribute {
    pub(crate) name: Box<[u8]>,
    pub(crate) value: Box<[u8]>,
}

impl Attribute {
    pub(crate) fn weight(&self) -> usize {
        64 + self.name.len() + self.value.len()
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Device {
    pub major: u32,
    pub minor: u32,
}

/// What few entries have, kept apart so that the others stay small.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Extras {
    /// Where a symlink points.
    pub target: PathBytes,
    /// The label that all names of a hard-linked inode share: the first of those names.
    pub link_group: PathBytes,
    pub device: Device,
    /// Sorted by name.
    pub attributes: Vec<Attribute>,
}

impl Extras {
    pub fn boxed_unless_empty(self) -> Option<Box<Self>> {
        (self != Self::default()).then(|| Box::new(self))
    }
}

/// A file, folder, link or special file in an archive.
#[derive(Clone, Debug)]
pub struct Entry {
    pub(crate) path: StoredPath,
    pub(crate) kind: Kind,
    pub(crate) mode: u16,
    pub(crate) size: u64,
    pub(crate) modified: Timestamp,
    pub(crate) owner: Arc<Owner>,
    pub(crate) extras: Option<Box<Extras>>,
    /// Where a file's bytes are. `None` before it is packed, or if damage took the record.
    pub(crate) placement: Option<Box<Placement>>,
}

impl Entry {
    /// The memory that an entry and its place in a list take, apart from its [`Self::weight`].
    pub(crate) const MEMORY: u64 = 192;

    /// The stored path: relative, with no `.` or `..`. Print it through [`escape`](crate::escape()).
    ///
    /// On Windows, a `\`, a `:` and each byte that spells no character stand as a NUL and two
    /// hexadecimal digits, here and in [`Self::target`]. Such a path names no file there, and this
    /// library reads it back as the stored one.
    pub fn path(&self) -> &Path {
        self.path.as_ref()
    }

    /// What it is.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// The length of a file, and 0 for anything else.
    pub fn size(&self) -> u64 {
        self.size
    }

    /// The permission, setuid, setgid and sticky bits.
    pub fn mode(&self) -> u32 {
        self.mode.into()
    }

    /// When it was last modified.
    pub fn modified(&self) -> Timestamp {
        self.modified
    }

    /// The user who owns it.
    pub fn user(&self) -> &Account {
        &self.owner.user
    }

    /// The group that owns it.
    pub fn group(&self) -> &Account {
        &self.owner.group
    }

    /// Where a symlink points.
    pub fn target(&self) -> Option<&Path> {
        self.extras.as_ref().filter(|_| self.kind == Kind::Symlink).map(|it| it.target.as_path())
    }

    pub(crate) fn target_bytes(&self) -> Option<&[u8]> {
        self.extras.as_ref().filter(|_| self.kind == Kind::Symlink).map(|it| &*it.target)
    }

    /// The first name of the same inode, if this is a further one.
    pub fn hard_link(&self) -> Option<&Path> {
        let is_further = self.link_group()? != self.path.as_bytes();
        self.extras.as_ref().filter(|_| is_further).map(|it| it.link_group.as_path())
    }

    /// The format, such as `gzip` or `jpeg`, of a file whose own compression was undone.
    pub fn recompressed(&self) -> Option<&'static str> {
        Some(self.placement.as_ref()?.recompression.as_ref()?.format.name())
    }

    /// The addresses of its bytes.
    pub(crate) fn ranges(&self) -> impl Iterator<Item = Range<Address>> {
        self.placement.iter().flat_map(|placement| placement.ranges())
    }

    /// Whether all that it takes to restore it is known, and lies in `held`.
    pub(crate) fn is_held_by(&self, held: &AddressSet) -> bool {
        self.placement.as_ref().map_or(self.kind != Kind::File, |it| held.covers(&it.extents))
    }

    pub(crate) fn link_group(&self) -> Option<&[u8]> {
        Some(&*self.extras.as_ref()?.link_group).filter(|label| !label.is_empty())
    }

    /// Labels it as one of an inode's names, or with no bytes as the only one.
    pub(crate) fn set_link_group(&mut self, label: &[u8]) {
        let extras = self.extras.take().unwrap_or_default();
        self.extras = Extras { link_group: label.into(), ..*extras }.boxed_unless_empty();
    }

    pub(crate) fn device(&self) -> Device {
        self.extras.as_ref().map(|extras| extras.device).unwrap_or_default()
    }

    /// Its extended attributes, sorted by name.
    pub fn attributes(&self) -> &[Attribute] {
        self.extras.as_ref().map_or(&[], |extras| &extras.attributes)
    }

    /// Whether all that the catalog holds, the path aside, is the same.
    pub(crate) fn same_metadata(&self, other: &Self) -> bool {
        (self.kind, self.mode, self.size, self.modified, &self.owner, &self.extras)
            == (other.kind, other.mode, other.size, other.modified, &other.owner, &other.extras)
    }

    /// Its bytes of names and attributes, as the format counts them towards the catalog limit.
    pub(crate) fn weight(&self) -> u64 {
        let extras = self.extras.as_ref().map_or(0, |extras| {
            128 + extras.target.len() + extras.link_group.len() + self.attribute_weight()
        });
        (self.path.as_bytes().len() + extras) as u64
    }

    fn attribute_weight(&self) -> usize {
        self.attributes().iter().map(Attribute::weight).sum()
    }

    /// Refuses an entry that no reader would accept.
    pub(crate) fn check_limits(&self) -> Result<()> {
        let check = || {
            limits::PATH.check_len(self.path.as_bytes().len())?;
            limits::PATH.check_len(self.extras.as_ref().map_or(0, |it| it.target.len()))?;
            limits::FILE_SIZE.check(self.size)?;
            limits::ATTRIBUTES.check_len(self.attribute_weight())?;
            let names = self.attributes().iter().map(|it| &it.name);
            let mut names = names.chain([&self.user().name, &self.group().name]);
            names.try_for_each(|name| limits::NAME.check_len(name.len()).map(drop))
        };
        check().map_err(|error| error.at(&self.path))
    }
}

/// A path in either of two trees, with its entry in each.
pub(crate) fn pair_up<'a, 'b>(
    old: impl IntoIterator<Item = &'a Entry>,
    new: impl IntoIterator<Item = &'b Entry>,
) -> impl Iterator<Item = (Option<&'a Entry>, Option<&'b Entry>)> {
    let (mut old, mut new) = (old.into_iter().peekable(), new.into_iter().peekable());
    std::iter::from_fn(move || {
        let order = match (old.peek(), new.peek()) {
            (None, None) => return None,
            (Some(old), Some(new)) => old.path.cmp(&new.path),
            (old, new) => new.is_some().cmp(&old.is_some()),
        };
        Some((old.next_if(|_| order.is_le()), new.next_if(|_| order.is_ge())))
    })
}

/// Where `path` is among `entries`, which are in tree order, or where it would go.
pub(crate) fn find(entries: &[Entry], path: &[u8]) -> Result<usize, usize> {
    entries.binary_search_by(|entry| path::tree_order(entry.path.as_bytes(), path))
}
