//! The head of a snapshot: when it was made, and what its catalog amounts to.

use super::cipher::SnapshotId;
use super::wire::{Put, Reader};
use crate::entry::placement::Address;
use crate::entry::{Entry, StoredPath, Timestamp};
use crate::error::{Error, Result};
use crate::limits;
use crate::shard::Shard;

const INCREMENTAL: u64 = 1;
const INDEXED: u64 = 2;
const PART: u64 = 4;
const FOLLOWS: u64 = 8;
const WHOLE_FOLDER: u64 = 16;

/// Identifies the tree and options that the parts of a sharded run divide.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DivisionId(pub [u8; 16]);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    pub shard: Shard,
    pub division: DivisionId,
}

#[derive(Clone, Debug, Default)]
pub struct Head {
    pub time: Timestamp,
    /// The catalog holds the changes since the snapshot before, and not the whole tree.
    pub incremental: bool,
    /// The chunks of this snapshot's files are in the archive's index.
    pub indexed: bool,
    /// The input was `.`, so the tree is all that its folder held.
    pub whole_folder: bool,
    /// Rows in the catalog records.
    pub listed: u64,
    /// Rows in the records of removed paths.
    pub removed: u64,
    /// The weight of all those rows.
    pub weight: u64,
    /// Entries in the whole tree, as it was scanned.
    pub tree_entries: u64,
    /// Bytes in its files.
    pub tree_bytes: u64,
    pub part: Option<Part>,
    /// In an encrypted archive, the snapshot before.
    pub follows: Option<SnapshotId>,
    pub note: Note,
}

/// What a snapshot says beside its head, in a record that readers can do without.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Note {
    pub series: Option<String>,
    /// The address at which the next backup goes on checking old frames.
    pub scrubbed: Address,
    /// The bytes of earlier versions that backups have not compared with, since a prune last did.
    pub uncompared: u64,
}

impl Note {
    /// `None` if there is nothing to say.
    pub fn to_payload(&self) -> Option<Vec<u8>> {
        let mut payload = Vec::new();
        payload.put_string(self.series.as_deref().unwrap_or_default().as_bytes());
        payload.put_number(self.scrubbed.0);
        if self.uncompared > 0 {
            payload.put_number(self.uncompared);
        }
        (*self != Self::default()).then_some(payload)
    }

    pub fn parse(payload: &[u8]) -> Result<Self> {
        let mut input = Reader::new(payload, "snapshot note");
        let series = str::from_utf8(input.string(limits::NAME)?).map_err(|_| input.invalid())?;
        let series = Some(series.to_owned()).filter(|series| !series.is_empty());
        let scrubbed = Address(input.number()?);
        let uncompared = if input.is_empty() { 0 } else { input.number()? };
        input.finish().map(|()| Self { series, scrubbed, uncompared })
    }
}

impl Head {
    pub fn count_tree<'a>(&mut self, tree: impl Iterator<Item = &'a Entry>) {
        let count = |(entries, bytes): (u64, u64), entry: &Entry| {
            (entries + 1, bytes.saturating_add(entry.size))
        };
        (self.tree_entries, self.tree_bytes) = tree.fold((0, 0), count);
    }

    /// Whether a snapshot with `rows` changes to a tree of `entries` lists only those. It lists
    /// the whole tree again once the changes since that was last done, `earlier_rows`, add up to
    /// as much. So reading any snapshot costs at most two catalogs' worth. With no
    /// `earlier_rows` there is no snapshot to list changes from.
    pub fn stays_incremental(earlier_rows: Option<u64>, rows: usize, entries: usize) -> bool {
        earlier_rows.is_some_and(|earlier| rows == 0 || earlier + (rows as u64) < entries as u64)
    }

    pub fn count_rows(&mut self, listed: &[&Entry], removed: &[StoredPath]) -> Result<()> {
        self.listed = limits::ENTRIES.check(listed.len() as u64)?;
        self.removed = limits::ENTRIES.check(removed.len() as u64)?;
        let removed = removed.iter().map(|path| path.as_bytes().len() as u64);
        self.weight = limits::CATALOG
            .check(listed.iter().map(|entry| entry.weight()).chain(removed).sum())?;
        Ok(())
    }

    /// The memory that its rows take once they are read.
    pub fn memory(&self) -> u64 {
        (self.listed + self.removed) * Entry::MEMORY + self.weight
    }

    pub fn to_payload(&self) -> Vec<u8> {
        let flags = [
            (INCREMENTAL, self.incremental),
            (INDEXED, self.indexed),
            (PART, self.part.is_some()),
            (FOLLOWS, self.follows.is_some()),
            (WHOLE_FOLDER, self.whole_folder),
        ];
        let mut payload = Vec::new();
        payload.put_number(flags.iter().filter(|(_, set)| *set).map(|(flag, _)| flag).sum());
        payload.put_time(self.time);
        for count in [self.listed, self.removed, self.weight, self.tree_entries, self.tree_bytes] {
            payload.put_number(count);
        }
        if let Some(Part { shard, division }) = self.part {
            payload.put_number(shard.number().into());
            payload.put_number(shard.count().into());
            payload.extend(division.0);
        }
        payload.extend(self.follows.iter().flat_map(|id| id.0));
        payload
    }

    pub fn parse(payload: &[u8]) -> Result<Self> {
        let mut input = Reader::new(payload, "snapshot head");
        let flags = input.number()?;
        if flags >= 2 * WHOLE_FOLDER {
            return Err(Error::too_new("a kind of snapshot"));
        }
        let mut head = Self {
            incremental: flags & INCREMENTAL != 0,
            indexed: flags & INDEXED != 0,
            whole_folder: flags & WHOLE_FOLDER != 0,
            time: input.time()?,
            listed: limits::ENTRIES.check(input.number()?)?,
            removed: limits::ENTRIES.check(input.number()?)?,
            weight: limits::CATALOG.check(input.number()?)?,
            tree_entries: limits::ENTRIES.check(input.number()?)?,
            tree_bytes: input.number()?,
            part: None,
            follows: None,
            note: Note::default(),
        };
        if flags & PART != 0 {
            let shard =
                Shard::new(input.narrow()?, input.narrow()?).ok_or_else(|| input.invalid())?;
            head.part = Some(Part { shard, division: DivisionId(input.array()?) });
        }
        if flags & FOLLOWS != 0 {
            head.follows = Some(SnapshotId(input.array()?));
        }
        input.finish().map(|()| head)
    }
}
