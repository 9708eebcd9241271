//! Reads the headers of a tar archive into items, whose contents stay where they are.

use std::collections::{BTreeMap, HashSet};
use std::fs::File;
use std::ops::Range;
use std::os::unix::fs::FileExt;
use std::sync::Arc;

use ::tar::{EntryType, GnuExtSparseHeader, GnuSparseHeader, Header};

use super::pax::{self, Records};
use super::{BLOCK, acl};
use crate::budget::Budget;
use crate::context::Context;
use crate::entry::{
    Account, Attribute, Device, Entry, Extras, Kind, Owner, StoredPath, Timestamp, as_path,
};
use crate::error::{Error, IoContext, Result};
use crate::limits::{self, MIB};
use crate::pack::input::Item;
use crate::pack::source::Origin;

/// The most bytes of extended headers on one member, and of global ones.
const MOST_EXTENDED: u64 = 16 * MIB;
const MOST_GLOBAL: u64 = 64 << 10;

/// The members of `tar`. Where a name comes twice, the later member counts, as it does in tar.
pub fn import(
    tar: &File,
    numeric_owner: bool,
    missed: &mut Vec<Error>,
    budget: &Budget,
    context: &Context,
) -> Result<Vec<Item>> {
    let len = tar.metadata().doing("read the tar archive")?.len();
    let mut reader = Reader {
        tar,
        len,
        offset: 0,
        global: Records::default(),
        global_len: 0,
        numeric_owner,
        owners: HashSet::new(),
        budget,
    };
    let mut items: Vec<Item> = Vec::new();
    let mut places: BTreeMap<StoredPath, usize> = BTreeMap::new();
    let mut told = false;
    while let Some((header, records)) = reader.next_header()? {
        context.check_cancelled()?;
        let name = records
            .get("GNU.sparse.name")
            .or(records.get("path"))
            .map_or(header.path_bytes(), Into::into);
        let (size, origin) = reader.contents(&header, &records)?;
        let (path, dropped) = StoredPath::from_given(&name);
        if dropped && !std::mem::replace(&mut told, true) {
            context.notice(
                Some(as_path(&name)),
                "stored paths are relative, so a leading '/' or '../' is dropped",
            );
        }
        let mut miss = |cause: &str| {
            missed.push(Error::refused(format!("left out: {cause}")).at(as_path(&name)))
        };
        let link = records
            .get("linkpath")
            .map(Into::into)
            .or(header.link_name_bytes())
            .unwrap_or_default();
        let kind = match header.entry_type() {
            EntryType::Regular if name.ends_with(b"/") => Kind::Directory,
            EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse | EntryType::Link => {
                Kind::File
            }
            EntryType::Symlink => Kind::Symlink,
            EntryType::Fifo => Kind::Fifo,
            EntryType::Char => Kind::CharDevice,
            EntryType::Block => Kind::BlockDevice,
            // `D` is a folder in an incremental archive, and `V` a label.
            other if other.is_dir() || other.as_byte() == b'D' => Kind::Directory,
            other if other.as_byte() == b'V' => continue,
            _ => {
                miss("its type of tar member is unknown");
                continue;
            }
        };
        let Some(path) = path else {
            if kind != Kind::Directory {
                miss("it has no name that can be stored");
            }
            continue;
        };
        if path.ancestors().any(|above| {
            StoredPath::new(above)
                .and_then(|it| places.get(&it))
                .is_some_and(|&it| items[it].entry.kind != Kind::Directory)
        }) {
            miss("its path leads through a symlink or a file");
            continue;
        }
        let item = if header.entry_type() == EntryType::Link {
            let first = StoredPath::from_given(&link)
                .0
                .and_then(|target| places.get(&target))
                .map(|&place| &items[place]);
            let Some(first) = first.filter(|first| first.entry.kind != Kind::Directory) else {
                miss("it is a hard link to a file that is not in the tar archive");
                continue;
            };
            Item { entry: Entry { path, ..first.entry.clone() }, origin: first.origin.clone() }
        } else {
            let mut entry = reader
                .entry(path, kind, &header, &records, &link)
                .ok_or_else(|| reader.invalid("an invalid header"))?;
            entry.size = if kind == Kind::File { size } else { 0 };
            if add_attributes(&mut entry, &records).is_none() {
                miss("its ACL, which is invalid or names an account that is unknown here");
            }
            Item { entry, origin }
        };
        let place = *places.entry(item.entry.path.clone()).or_insert(items.len());
        budget.charge(item.entry.weight())?;
        item.admit(&mut items, budget)?;
        if place + 1 < items.len() {
            items.swap_remove(place);
        }
    }
    Ok(items)
}

struct Reader<'a> {
    tar: &'a File,
    len: u64,
    offset: u64,
    global: Records,
    global_len: u64,
    numeric_owner: bool,
    owners: HashSet<Arc<Owner>>,
    budget: &'a Budget,
}

impl Reader<'_> {
    fn invalid(&self, what: &str) -> Error {
        Error::refused(format!("the tar archive has {what} before byte {}", self.offset))
    }

    /// Passes `len` bytes and their padding, and returns where they start.
    fn skip(&mut self, len: u64) -> Result<u64> {
        let end = len.checked_next_multiple_of(BLOCK).and_then(|len| self.offset.checked_add(len));
        let end = end
            .filter(|&end| end <= self.len)
            .ok_or_else(|| Error::refused("the tar archive is cut short"))?;
        Ok(std::mem::replace(&mut self.offset, end))
    }

    fn read(&mut self, len: u64) -> Result<Vec<u8>> {
        let (start, mut bytes) = (self.skip(len)?, vec![0; len as usize]);
        self.tar.read_exact_at(&mut bytes, start).doing("read the tar archive").map(|()| bytes)
    }

    /// The next member's header, with all the extended headers that bear on it.
    fn next_header(&mut self) -> Result<Option<(Header, Records)>> {
        let mut records = self.global.clone();
        let mut extended = 0_u64;
        loop {
            let not_tar = || {
                Error::refused(
                    "the input is not a tar archive; if it is a compressed one, decompress it first",
                )
            };
            let block = if self.len < BLOCK { return Err(not_tar()) } else { self.read(BLOCK)? };
            if block.iter().all(|&byte| byte == 0) {
                return Ok(None);
            }
            let header = Header::from_byte_slice(&block).clone();
            let mut summed = header.clone();
            summed.set_cksum();
            if header.cksum().ok() != summed.cksum().ok() {
                return Err(if self.offset == BLOCK {
                    not_tar()
                } else {
                    self.invalid("a damaged header")
                });
            }
            let kind = header.entry_type();
            if !matches!(
                kind,
                EntryType::XHeader
                    | EntryType::XGlobalHeader
                    | EntryType::GNULongName
                    | EntryType::GNULongLink
            ) {
                return Ok(Some((header, records)));
            }
            let len = header.entry_size().map_err(|_| self.invalid("an invalid size"))?;
            extended = extended.saturating_add(len);
            self.global_len = self.global_len.saturating_add(if kind == EntryType::XGlobalHeader {
                len
            } else {
                0
            });
            if extended > MOST_EXTENDED || self.global_len > MOST_GLOBAL {
                return Err(self.invalid("an extended header that is too long"));
            }
            // Parsed, a short record takes many times its length.
            self.budget.allow(16 * extended)?;
            let bytes = self.read(len)?;
            let name = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
            match kind {
                EntryType::GNULongName => records.push("path", name),
                EntryType::GNULongLink => records.push("linkpath", name),
                _ => records
                    .parse(&bytes)
                    .ok_or_else(|| self.invalid("an invalid extended header"))?,
            }
            if kind == EntryType::XGlobalHeader {
                self.global.parse(&bytes);
            }
        }
    }

    /// Passes a member's contents, and returns its size and where they are.
    fn contents(&mut self, header: &Header, records: &Records) -> Result<(u64, Origin)> {
        let stored = records.get("size").map_or(header.entry_size().ok(), pax::number);
        let mut stored = stored.ok_or_else(|| self.invalid("an invalid size"))?;
        if matches!(header.entry_type(), EntryType::Directory | EntryType::Link) {
            stored = 0;
        }
        let pax_size = records.get("GNU.sparse.realsize").or(records.get("GNU.sparse.size"));
        let sparse = match header.as_gnu().filter(|_| header.entry_type().is_gnu_sparse()) {
            Some(gnu) => {
                Some((gnu.real_size().ok(), self.gnu_map(&gnu.sparse, gnu.is_extended())?))
            }
            None if records.get("GNU.sparse.major") == Some(b"1") => {
                Some((pax_size.and_then(pax::number), self.leading_map(&mut stored)?))
            }
            None => pax_size.map(|size| (pax::number(size), header_map(records))),
        };
        let offset = self.skip(stored)?;
        let Some((size, numbers)) = sparse else {
            return Ok((stored, Origin::Tar { offset, map: None }));
        };
        let map = size
            .zip(numbers)
            .and_then(|(size, numbers)| Some((size, ranges(&numbers, size, stored)?)));
        let (size, map) = map.ok_or_else(|| self.invalid("an invalid sparse file"))?;
        self.budget.charge(size_of_val(&*map) as u64)?;
        Ok((size, Origin::Tar { offset, map: Some(map) }))
    }

    /// The old GNU map: in the header, and in blocks after it.
    fn gnu_map(
        &mut self,
        first: &[GnuSparseHeader],
        mut is_extended: bool,
    ) -> Result<Option<Vec<u64>>> {
        let numbers = |pairs: &[GnuSparseHeader]| -> Vec<Option<u64>> {
            pairs
                .iter()
                .filter(|pair| !pair.is_empty())
                .flat_map(|pair| [pair.offset().ok(), pair.length().ok()])
                .collect()
        };
        let mut map = numbers(first);
        while is_extended {
            limits::EXTENTS.check_len(map.len())?;
            let mut block = GnuExtSparseHeader::new();
            block.as_mut_bytes().copy_from_slice(&self.read(BLOCK)?);
            map.extend(numbers(block.sparse()));
            is_extended = block.is_extended();
        }
        Ok(map.into_iter().collect())
    }

    /// The pax 1.0 map: a count and then the numbers, a line each, at the start of the `stored`
    /// bytes.
    fn leading_map(&mut self, stored: &mut u64) -> Result<Option<Vec<u64>>> {
        let (mut numbers, mut line) = (Vec::new(), Vec::new());
        while let Some(left) = stored.checked_sub(BLOCK) {
            *stored = left;
            for byte in self.read(BLOCK)? {
                if byte != b'\n' && line.len() < 20 {
                    line.push(byte);
                    continue;
                }
                let Some(number) = pax::number(&std::mem::take(&mut line)) else { return Ok(None) };
                numbers.push(number);
                if numbers.len() as u64
                    == 1 + limits::EXTENTS.check(numbers[0].saturating_mul(2))?
                {
                    return Ok(Some(numbers.split_off(1)));
                }
            }
        }
        Ok(None)
    }

    fn entry(
        &mut self,
        path: StoredPath,
        kind: Kind,
        header: &Header,
        records: &Records,
        link: &[u8],
    ) -> Option<Entry> {
        let account = |[id_key, name_key]: [&str; 2], id: Option<u64>, name: Option<&[u8]>| {
            // Some writers leave the numbers blank.
            let id = records.get(id_key).map_or(id.or(Some(0)), pax::number)?.try_into().ok()?;
            let name = records.get(name_key).or(name).filter(|_| !self.numeric_owner);
            Some(Account { id, name: name.unwrap_or_default().into() })
        };
        let user = account(["uid", "uname"], header.uid().ok(), header.username_bytes())?;
        let owner = Owner {
            user,
            group: account(["gid", "gname"], header.gid().ok(), header.groupname_bytes())?,
        };
        let owner = self.owners.get(&owner).cloned().unwrap_or_else(|| Arc::new(owner));
        self.owners.insert(owner.clone());

        let mut extras = Extras::default();
        match kind {
            Kind::Symlink => extras.target = link.into(),
            Kind::CharDevice | Kind::BlockDevice => {
                extras.device = Device {
                    major: header.device_major().ok()??,
                    minor: header.device_minor().ok()??,
                }
            }
            _ => {}
        }
        // A time before 1970 is in two's complement, which the low 64 bits keep.
        let modified = records
            .get("mtime")
            .map_or_else(|| Timestamp::new(header.mtime().ok()? as i64, 0), pax::parse_time)?;
        let mode = (header.mode().ok()? & 0o7777) as u16;
        Some(Entry {
            path,
            kind,
            mode,
            size: 0,
            modified,
            owner,
            extras: extras.boxed_unless_empty(),
            placement: None,
        })
    }
}

/// The pax 0.0 and 0.1 maps, which are in the extended header.
fn header_map(records: &Records) -> Option<Vec<u64>> {
    let keys: [&[u8]; 3] = [b"GNU.sparse.map", b"GNU.sparse.offset", b"GNU.sparse.numbytes"];
    let values =
        records.0.iter().filter(|(key, _)| keys.contains(&&key[..])).map(|(_, value)| value);
    values.flat_map(|value| value.split(|&byte| byte == b',')).map(pax::number).collect()
}

/// Pairs of offset and length as ranges, if they are in order, within `size`, and add up to
/// `stored`.
fn ranges(numbers: &[u64], size: u64, stored: u64) -> Option<Box<[Range<u64>]>> {
    let pairs = numbers.as_chunks().0.iter().filter(|[_, len]| *len > 0);
    let ranges: Box<[Range<u64>]> = pairs
        .map(|&[start, len]| Some(start..start.checked_add(len).filter(|&end| end <= size)?))
        .collect::<Option<_>>()?;
    let is_ordered = ranges.array_windows().all(|[a, b]| a.end <= b.start);
    (is_ordered && ranges.iter().map(|range| range.end - range.start).sum::<u64>() == stored)
        .then_some(ranges)
}

/// Gives `entry` its attributes and ACLs. `None` if an ACL had to be left out.
fn add_attributes(entry: &mut Entry, records: &Records) -> Option<()> {
    let named = records.0.iter().filter_map(|(key, value)| {
        Some((pax::unquote(key.strip_prefix(pax::ATTRIBUTE_PREFIX)?), value.clone()))
    });
    let mut attributes: BTreeMap<Vec<u8>, Vec<u8>> = named.collect();
    let mut outcome = Some(());
    for (is_default, (key, name)) in [false, true].into_iter().zip(acl::KEYS) {
        if let Some(text) = records.get(key).filter(|_| !attributes.contains_key(name)) {
            let value = acl::from_text(text, is_default);
            outcome = outcome.filter(|()| value.is_some());
            attributes
                .extend(value.filter(|value| !value.is_empty()).map(|value| (name.into(), value)));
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
