//! The catalog: names, sizes and metadata by column, and the names that a snapshot removes.

use std::collections::HashMap;
use std::sync::Arc;

use super::snapshot::Head;
use super::table::{Columns, Effort};
use super::wire::{Put, Reader};
use crate::budget::Reservation;
use crate::entry::path::shared_len;
use crate::entry::{Account, Attribute, Device, Entry, Extras, Kind, Owner, StoredPath, Timestamp};
use crate::error::{Error, Result};
use crate::limits;

/// A kind's place here is its number.
const KINDS: [Kind; 6] =
    [Kind::File, Kind::Directory, Kind::Symlink, Kind::Fifo, Kind::CharDevice, Kind::BlockDevice];
const HAS_EXTRAS: u8 = 0x80;
const SECOND: i64 = 1_000_000_000;
/// The memory of an [`Owner`] at its largest.
const OWNER_MEMORY: u64 = 640;

/// Writes each path as the bytes that it does not share with the one before.
#[derive(Default)]
struct PathColumns {
    previous: Vec<u8>,
}

impl PathColumns {
    fn put(&mut self, dropped: &mut Vec<u8>, tails: &mut Vec<u8>, path: &StoredPath) {
        let path = path.as_bytes();
        // Whole names compress better than the rests of names do.
        let shared = &path[..shared_len(&self.previous, path)];
        let ends_previous = shared.len() == self.previous.len();
        let kept =
            if ends_previous { shared.len() } else { memchr::memrchr(b'/', shared).unwrap_or(0) };
        dropped.put_number((self.previous.len() - kept) as u64);
        tails.extend(&path[kept..]);
        tails.push(0);
        path.clone_into(&mut self.previous);
    }

    fn take(&mut self, dropped: &mut Reader, tails: &mut Reader) -> Result<StoredPath> {
        let kept = self.previous.len().checked_sub(dropped.narrow()?);
        self.previous.truncate(kept.ok_or_else(|| dropped.invalid())?);
        let tail = tails.until_nul()?;
        limits::PATH.check_len(self.previous.len() + tail.len())?;
        self.previous.extend(tail);
        StoredPath::new(&self.previous).ok_or_else(|| {
            let name = crate::escape::escape(&self.previous);
            Error::damaged(format_args!("it holds the unsafe name '{name}'"))
        })
    }
}

/// The next catalog record for `entries`, or `None` when they are used up.
pub fn page<'a>(
    entries: &mut impl Iterator<Item = &'a Entry>,
    effort: Effort,
) -> Result<Option<Vec<u8>>> {
    let mut paths = PathColumns::default();
    let mut known_owners = HashMap::new();
    let mut previous = Timestamp::default();
    Columns::page(entries, effort, |columns, entry| {
        let [dropped, tails, kinds, modes, owners, sizes, seconds, nanoseconds, extras] = columns;
        paths.put(dropped, tails, &entry.path);
        kinds.put_position(&KINDS, &entry.kind);
        modes.put_number(entry.mode.into());

        let next = known_owners.len();
        let number = *known_owners.entry(&*entry.owner).or_insert(next);
        owners.put_number(number as u64);
        if number == next {
            for account in [entry.user(), entry.group()] {
                owners.put_number(account.id.into());
                owners.put_string(&account.name);
            }
        }
        if entry.kind == Kind::File {
            sizes.put_number(entry.size);
        }
        let time = entry.modified;
        seconds.put_signed(time.seconds().wrapping_sub(previous.seconds()));
        nanoseconds
            .put_signed(i64::from(time.nanoseconds()) - nanosecond_base(previous, time.seconds()));
        previous = time;

        if let Some(rare) = &entry.extras {
            *kinds.last_mut().expect("the kind was just written") |= HAS_EXTRAS;
            put_extras(extras, rare);
        }
    })
}

/// Files made in the same second are close together, while others have no relation.
fn nanosecond_base(previous: Timestamp, seconds: i64) -> i64 {
    if seconds == previous.seconds() { previous.nanoseconds().into() } else { 0 }
}

fn put_extras(out: &mut Vec<u8>, extras: &Extras) {
    out.put_string(&extras.target);
    out.put_string(&extras.link_group);
    out.put_number(extras.device.major.into());
    out.put_number(extras.device.minor.into());
    out.put_number(extras.attributes.len() as u64);
    for attribute in &extras.attributes {
        out.put_string(&attribute.name);
        out.put_string(&attribute.value);
    }
}

fn take_extras(input: &mut Reader) -> Result<Box<Extras>> {
    let mut extras = Extras {
        target: input.string(limits::PATH)?.into(),
        link_group: input.string(limits::PATH)?.into(),
        device: Device { major: input.narrow()?, minor: input.narrow()? },
        attributes: Vec::new(),
    };
    let mut weight = 0;
    for _ in 0..input.number()? {
        let name = input.string(limits::NAME)?.into();
        let attribute = Attribute { name, value: input.string(limits::ATTRIBUTES)?.into() };
        weight = limits::ATTRIBUTES.check_len(weight + attribute.weight())?;
        extras.attributes.push(attribute);
    }
    Ok(Box::new(extras))
}

/// The next record of removed paths, or `None` when they are used up.
pub fn removed_page<'a>(
    removed: &mut impl Iterator<Item = &'a StoredPath>,
    effort: Effort,
) -> Result<Option<Vec<u8>>> {
    let mut paths = PathColumns::default();
    Columns::page(removed, effort, |[dropped, tails], path| paths.put(dropped, tails, path))
}

/// Collects the rows of one snapshot, and holds them to what its head promised.
pub struct CatalogReader<'a> {
    head: &'a Head,
    memory: &'a Reservation,
    weight: u64,
    listed: Vec<Entry>,
    removed: Vec<StoredPath>,
}

impl<'a> CatalogReader<'a> {
    pub fn new(head: &'a Head, memory: &'a Reservation) -> Result<Self> {
        memory.charge(head.memory())?;
        Ok(Self { head, memory, weight: 0, listed: Vec::new(), removed: Vec::new() })
    }

    pub fn read_page(&mut self, payload: &[u8]) -> Result<()> {
        let mut paths = PathColumns::default();
        let mut known_owners: Vec<Arc<Owner>> = Vec::new();
        let mut previous = Timestamp::default();
        Columns::read(payload, "catalog", self.memory, |columns| {
            let [dropped, tails, kinds, modes, owners, sizes, seconds, nanoseconds, extras] =
                columns;
            let path = paths.take(dropped, tails)?;
            let marked_kind = kinds.byte()?;
            let kind = KINDS.get(usize::from(marked_kind & !HAS_EXTRAS));
            let kind = *kind.ok_or_else(|| Error::too_new("a kind of entry"))?;
            let mode = modes.narrow()?;
            modes.require(mode <= 0o7777)?;

            let number: usize = owners.narrow()?;
            if number == known_owners.len() {
                self.memory.charge(OWNER_MEMORY)?;
                let (user, group) = (take_account(owners)?, take_account(owners)?);
                known_owners.push(Arc::new(Owner { user, group }));
            }
            let owner = known_owners.get(number).ok_or_else(|| owners.invalid())?.clone();
            let size =
                if kind == Kind::File { limits::FILE_SIZE.check(sizes.number()?)? } else { 0 };

            let whole = previous.seconds().wrapping_add(seconds.signed()?);
            let part = nanoseconds.signed()?.saturating_add(nanosecond_base(previous, whole));
            nanoseconds.require((0..SECOND).contains(&part))?;
            previous = Timestamp::new(whole, part as u32).unwrap_or_default();

            let extras =
                (marked_kind & HAS_EXTRAS != 0).then(|| take_extras(extras)).transpose()?;
            let entry = Entry {
                path,
                kind,
                mode,
                size,
                modified: previous,
                owner,
                extras,
                placement: None,
            };
            self.weight += entry.weight();
            kinds.require(self.listed.last().is_none_or(|last| last.path < entry.path))?;
            self.listed.push(entry);
            kinds.require(self.is_within_promise())
        })
    }

    pub fn read_removed_page(&mut self, payload: &[u8]) -> Result<()> {
        let mut paths = PathColumns::default();
        Columns::read(payload, "list of removed names", self.memory, |[dropped, tails]| {
            let path = paths.take(dropped, tails)?;
            self.weight += path.as_bytes().len() as u64;
            self.removed.push(path);
            tails.require(self.is_within_promise())
        })
    }

    fn is_within_promise(&self) -> bool {
        self.listed.len() as u64 <= self.head.listed
            && self.removed.len() as u64 <= self.head.removed
            && self.weight <= self.head.weight
    }

    /// The entries and the removed paths.
    pub fn finish(self) -> Result<(Vec<Entry>, Vec<StoredPath>)> {
        if (self.listed.len() as u64, self.removed.len() as u64)
            != (self.head.listed, self.head.removed)
        {
            return Err(Error::damaged("part of the catalog is missing"));
        }
        Ok((self.listed, self.removed))
    }
}

fn take_account(input: &mut Reader) -> Result<Account> {
    Ok(Account { id: input.narrow()?, name: input.string(limits::NAME)?.into() })
}
