//! What the headers of a member say, as an entry.

use super::attributes;
use super::header::Header;
use super::pax::{self, Records};
use super::sparse::SparseMap;
use crate::entry::{Account, Device, Entry, Extras, Kind, Owner, StoredPath, Timestamp};

/// The number of the user and group `nobody`.
const NOBODY: u32 = 65534;

/// The keys that are read, and those that hold nothing which an archive would keep of a file on
/// disk. One that ends with a dot stands for all that start with it.
const KNOWN_KEYS: &str = "path linkpath size mtime uid gid uname gname GNU.sparse. GNU.volume. \
    SCHILY.devmajor SCHILY.devminor SCHILY.realsize SUN.devmajor SUN.devminor \
    SCHILY.xattr. LIBARCHIVE.xattr. RHT.security.selinux SCHILY.acl.access SCHILY.acl.default \
    atime ctime charset hdrcharset LIBARCHIVE.creationtime SCHILY.dev SCHILY.ino SCHILY.nlink \
    SCHILY.archtype SCHILY.filetype SCHILY.tarfiletype SUN.holesdata";

pub struct Member {
    pub header: Header,
    /// All the extended headers that bear on it.
    pub records: Records,
    /// With its holes.
    pub size: u64,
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
    /// POSIX says to take it for a regular file.
    Unknown,
    /// Something that has no place in a tree, and what it is.
    Other(&'static str),
}

impl Member {
    pub fn name(&self) -> Vec<u8> {
        let long = self.records.get("GNU.sparse.name").or(self.records.get("path"));
        long.map_or_else(|| self.header.name(), Into::into)
    }

    /// The target of a symlink or a hard link.
    pub fn link(&self) -> &[u8] {
        self.records.get("linkpath").unwrap_or(self.header.link())
    }

    pub fn role(&self) -> Role {
        Role::Entry(match self.header.type_flag() {
            0 | b'0' | b'7' if self.name().ends_with(b"/") => Kind::Directory,
            0 | b'0' | b'7' | b'S' => Kind::File,
            b'1' => return Role::HardLink,
            b'2' => Kind::Symlink,
            b'3' => Kind::CharDevice,
            b'4' => Kind::BlockDevice,
            // `D` is a folder in an incremental archive.
            b'5' | b'D' => Kind::Directory,
            b'6' => Kind::Fifo,
            b'V' => return Role::Label,
            b'M' => return Role::Other("it is the rest of a file from an earlier tar volume"),
            b'N' => return Role::Other("it is a list of names to change, from an old GNU tar"),
            _ => return Role::Unknown,
        })
    }

    /// Its entry, or `None` if its mode, time or device is invalid. `lose` hears of each part of
    /// its metadata that could not be taken.
    pub fn entry(
        &self,
        path: StoredPath,
        kind: Kind,
        numeric_owner: bool,
        lose: &mut dyn FnMut(&str),
    ) -> Option<Entry> {
        let Self { header, records, .. } = self;
        let mut account = |[id_key, name_key]: [&str; 2], (id, name): (Option<i64>, &[u8])| {
            let id = self.small_number(&[id_key], id).unwrap_or_else(|| {
                lose("its owner's number, which is invalid");
                NOBODY
            });
            let name = if numeric_owner { b"" } else { records.get(name_key).unwrap_or(name) };
            Account { id, name: name.into() }
        };
        let user = account(["uid", "uname"], header.user());
        let group = account(["gid", "gname"], header.group());

        let mut mode = (header.mode()? & 0o7777) as u16;
        let attributes = attributes::from_records(records, &mut mode, lose);
        let mut extras = Extras { attributes, ..Extras::default() };
        match kind {
            Kind::Symlink => extras.target = self.link().into(),
            Kind::CharDevice | Kind::BlockDevice => {
                let [major, minor] = header.device();
                extras.device = Device {
                    major: self.small_number(&["SCHILY.devmajor", "SUN.devmajor"], major)?,
                    minor: self.small_number(&["SCHILY.devminor", "SUN.devminor"], minor)?,
                };
            }
            Kind::File | Kind::Directory | Kind::Fifo => {}
        }
        let exact_time = records.get("mtime").and_then(pax::parse_time);
        Some(Entry {
            path,
            kind,
            mode,
            size: if kind == Kind::File { self.size } else { 0 },
            modified: exact_time.or_else(|| Timestamp::new(header.modified()?, 0))?,
            owner: Owner { user, group }.into(),
            extras: extras.boxed_unless_empty(),
            placement: None,
        })
    }

    /// The keys of its extended headers that an entry has no place for.
    pub fn unknown_keys(&self) -> impl Iterator<Item = &[u8]> {
        let is_known = |key: &[u8]| {
            let mut known = KNOWN_KEYS.split(' ').map(str::as_bytes);
            known.any(|it| key == it || it.ends_with(b".") && key.starts_with(it))
        };
        self.records.0.iter().map(|(key, _)| &key[..]).filter(move |key| !is_known(key))
    }

    /// The number under one of `keys`, or else that of the header's `field`.
    fn small_number(&self, keys: &[&str], field: Option<i64>) -> Option<u32> {
        let number = match keys.iter().find_map(|key| self.records.get(key)) {
            Some(text) => str::from_utf8(text).ok()?.parse().ok()?,
            None => field?,
        };
        // Some systems write the highest numbers as negative ones.
        u32::try_from(number).ok().or_else(|| Some(i32::try_from(number).ok()?.cast_unsigned()))
    }
}
