//! From what the system says of a file to an entry, and back.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use crate::entry::{Account, Attribute, Device, Entry, Extras, Kind, Owner, StoredPath, Timestamp};
use crate::error::Error;
use crate::escape::escape;
use crate::sys::{FileType, Folder, Links, Node, Status, Time, accounts};

impl From<Time> for Timestamp {
    fn from(time: Time) -> Self {
        Self::new(time.seconds, time.nanoseconds.min(999_999_999)).unwrap_or_default()
    }
}

pub fn time_of(entry: &Entry) -> Time {
    Time { seconds: entry.modified.seconds(), nanoseconds: entry.modified.nanoseconds() }
}

pub fn file_type_of(entry: &Entry) -> FileType {
    let Device { major, minor } = entry.device();
    match entry.kind {
        Kind::File => FileType::Regular,
        Kind::Directory => FileType::Folder,
        Kind::Symlink => FileType::Symlink,
        Kind::Fifo => FileType::Fifo,
        Kind::CharDevice => FileType::CharDevice { major, minor },
        Kind::BlockDevice => FileType::BlockDevice { major, minor },
    }
}

/// Makes entries, and looks each owner's names up once.
pub struct Describer {
    numeric_owner: bool,
    owners: HashMap<(u32, u32), Arc<Owner>>,
}

impl Describer {
    pub fn new(numeric_owner: bool) -> Self {
        Self { numeric_owner, owners: HashMap::new() }
    }

    /// The entry for `name`, without its attributes. A socket has none.
    pub fn entry(
        &mut self,
        path: StoredPath,
        folder: &Folder,
        name: &[u8],
        status: &Status,
    ) -> io::Result<Option<Entry>> {
        let mut extras = Extras::default();
        let kind = match status.file_type {
            FileType::Regular => Kind::File,
            FileType::Folder => Kind::Directory,
            FileType::Symlink => Kind::Symlink,
            FileType::Fifo => Kind::Fifo,
            FileType::CharDevice { .. } => Kind::CharDevice,
            FileType::BlockDevice { .. } => Kind::BlockDevice,
            FileType::Socket => return Ok(None),
        };
        match status.file_type {
            FileType::Symlink => extras.target = folder.read_link(name)?.into(),
            FileType::CharDevice { major, minor } | FileType::BlockDevice { major, minor } => {
                extras.device = Device { major, minor };
            }
            _ => {}
        }
        Ok(Some(Entry {
            path,
            kind,
            mode: status.mode as u16,
            size: if kind == Kind::File { status.size } else { 0 },
            modified: status.modified.into(),
            owner: self.owner(status.user, status.group),
            extras: extras.boxed_unless_empty(),
            placement: None,
        }))
    }

    /// The entry for a stream: a private file of this user's, whose size is not known yet.
    pub fn stream(&mut self, path: StoredPath, now: Timestamp) -> Entry {
        let (kind, owner) = (Kind::File, self.current_owner());
        Entry {
            path,
            kind,
            mode: 0o600,
            size: 0,
            modified: now,
            owner,
            extras: None,
            placement: None,
        }
    }

    pub fn current_owner(&mut self) -> Arc<Owner> {
        let (user, group) = accounts::current();
        self.owner(user, group)
    }

    fn owner(&mut self, user: u32, group: u32) -> Arc<Owner> {
        let account = |id, name_of: fn(u32) -> Option<String>| {
            let name = if self.numeric_owner { None } else { name_of(id) };
            Account { id, name: name.unwrap_or_default().into_bytes().into() }
        };
        let look_up = || {
            let user = account(user, accounts::user_name);
            Arc::new(Owner { user, group: account(group, accounts::group_name) })
        };
        self.owners.entry((user, group)).or_insert_with(look_up).clone()
    }
}

/// The extended attributes that can be read, sorted by name. `fail` hears of each that cannot.
pub fn attributes(node: Node, links: Links, mut fail: impl FnMut(Error)) -> Vec<Attribute> {
    let names = node.attribute_names(links);
    let names = names.map_err(|cause| fail(Error::io("read the extended attributes", cause)));
    let mut attributes = Vec::new();
    for name in names.unwrap_or_default() {
        match node.attribute(&name, links) {
            Ok(None) => {}
            Ok(Some(value)) => {
                attributes.push(Attribute { name: name.into(), value: value.into() })
            }
            Err(cause) => fail(Error::io(&format!("read attribute {}", escape(&name)), cause)),
        }
    }
    attributes.sort();
    attributes
}
