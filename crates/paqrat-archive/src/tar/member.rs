//! What the headers of a member say, as an entry.

use std::borrow::Cow;
use std::collections::BTreeMap;

use ::tar::{EntryType, Header};

use super::acl;
use super::pax::{self, Records};
use super::sparse::SparseMap;
use crate::entry::{Account, Attribute, Device, Entry, Extras, Kind, Owner, StoredPath, Timestamp};

pub struct Member {
    pub(super) header: Header,
    /// All the extended headers that bear on it.
    pub(super) records: Records,
    /// With its holes.
    pub(super) size: u64,
    /// Where its contents are in the tar archive.
    pub offset: u64,
    pub map: Option<SparseMap>,
}

/// What a member stands for.
pub enum Role {
    Entry(Kind),
    /// A further name of the member that [`Member::link`] names.
    HardLink,
    /// The name of the tar archive itself.
    Label,
    Unknown,
}

impl Member {
    pub fn name(&self) -> Cow<'_, [u8]> {
        let long = self.records.get("GNU.sparse.name").or(self.records.get("path"));
        long.map_or(self.header.path_bytes(), Into::into)
    }

    /// The target of a symlink or a hard link.
    pub fn link(&self) -> Cow<'_, [u8]> {
        let long = self.records.get("linkpath").map(Into::into);
        long.or(self.header.link_name_bytes()).unwrap_or_default()
    }

    pub fn role(&self) -> Role {
        Role::Entry(match self.header.entry_type() {
            EntryType::Regular if self.name().ends_with(b"/") => Kind::Directory,
            EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => Kind::File,
            EntryType::Link => return Role::HardLink,
            EntryType::Symlink => Kind::Symlink,
            EntryType::Fifo => Kind::Fifo,
            EntryType::Char => Kind::CharDevice,
            EntryType::Block => Kind::BlockDevice,
            // `D` is a folder in an incremental archive.
            other if other.is_dir() || other.as_byte() == b'D' => Kind::Directory,
            other if other.as_byte() == b'V' => return Role::Label,
            _ => return Role::Unknown,
        })
    }

    /// Its entry, without attributes. `None` if a field is invalid.
    pub fn entry(&self, path: StoredPath, kind: Kind, numeric_owner: bool) -> Option<Entry> {
        let Self { header, records, .. } = self;
        let account = |[id_key, name_key]: [&str; 2], id: Option<u64>, name: Option<&[u8]>| {
            // Some writers leave the numbers blank.
            let id = records.get(id_key).map_or(id.or(Some(0)), pax::number)?.try_into().ok()?;
            let name = records.get(name_key).or(name).filter(|_| !numeric_owner);
            Some(Account { id, name: name.unwrap_or_default().into() })
        };
        let user = account(["uid", "uname"], header.uid().ok(), header.username_bytes())?;
        let group = account(["gid", "gname"], header.gid().ok(), header.groupname_bytes())?;

        let mut extras = Extras::default();
        match kind {
            Kind::Symlink => extras.target = self.link().into(),
            Kind::CharDevice | Kind::BlockDevice => {
                let (major, minor) = (header.device_major().ok()??, header.device_minor().ok()??);
                extras.device = Device { major, minor };
            }
            _ => {}
        }
        // A time before 1970 is in two's complement, which the low 64 bits keep.
        let modified = records
            .get("mtime")
            .map_or_else(|| Timestamp::new(header.mtime().ok()? as i64, 0), pax::parse_time)?;
        Some(Entry {
            path,
            kind,
            mode: (header.mode().ok()? & 0o7777) as u16,
            size: if kind == Kind::File { self.size } else { 0 },
            modified,
            owner: Owner { user, group }.into(),
            extras: extras.boxed_unless_empty(),
            placement: None,
        })
    }

    /// Gives `entry` its attributes and ACLs. `None` if an ACL had to be left out.
    pub fn add_attributes(&self, entry: &mut Entry) -> Option<()> {
        let records = &self.records;
        let named = records.0.iter().filter_map(|(key, value)| {
            Some((pax::unquote(key.strip_prefix(pax::ATTRIBUTE_PREFIX)?), value.clone()))
        });
        let mut attributes: BTreeMap<Vec<u8>, Vec<u8>> = named.collect();
        let mut outcome = Some(());
        for (is_default, (key, name)) in [false, true].into_iter().zip(acl::KEYS) {
            if let Some(text) = records.get(key).filter(|_| !attributes.contains_key(name)) {
                let value = acl::from_text(text, is_default);
                outcome = outcome.filter(|()| value.is_some());
                attributes.extend(
                    value.filter(|value| !value.is_empty()).map(|value| (name.into(), value)),
                );
            }
        }
        // bsdtar puts the owning group's rights in the mode, where Linux has the ACL's mask.
        if let Some(mask) = attributes.get(acl::KEYS[0].1).and_then(|value| acl::mask(value)) {
            entry.mode = entry.mode & !0o070 | mask << 3;
        }
        let attributes = attributes
            .into_iter()
            .map(|(name, value)| Attribute { name: name.into(), value: value.into() })
            .collect();
        entry.extras =
            Extras { attributes, ..*entry.extras.take().unwrap_or_default() }.boxed_unless_empty();
        outcome
    }
}
