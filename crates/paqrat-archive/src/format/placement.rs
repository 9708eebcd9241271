//! Maps: where each file's bytes are, and what became of files that changed after the scan.
//!
//! The decoded bytes of all frames form one address space, and a file is a list of extents in it.
//! Identical files, repeated chunks, edits to an earlier version and holes are all just such lists.

use std::num::NonZeroU32;
use std::ops::{Add, Range, Sub};

use super::wire::{Columns, Effort, Put, Reader};
use crate::budget::Budget;
use crate::checksum::Crc;
use crate::entry::{Entry, Kind};
use crate::error::{Error, Result};
use crate::{limits, transform};

/// A position among the decoded bytes of an archive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address(pub u64);

impl Add<u64> for Address {
    type Output = Self;
    fn add(self, len: u64) -> Self {
        Self(self.0 + len)
    }
}

impl Sub for Address {
    type Output = u64;
    fn sub(self, earlier: Self) -> u64 {
        self.0 - earlier.0
    }
}

/// A run of a file's bytes: stored at an address, or a hole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extent {
    start: Address,
    pub len: u64,
}

impl Extent {
    pub const MEMORY: u64 = size_of::<Self>() as u64;
    const NOWHERE: Address = Address(u64::MAX);

    pub fn stored(start: Address, len: u64) -> Self {
        Self { start, len }
    }

    pub fn hole(len: u64) -> Self {
        Self { start: Self::NOWHERE, len }
    }

    /// `None` for a hole.
    pub fn range(self) -> Option<Range<Address>> {
        (self.start != Self::NOWHERE).then(|| self.start..self.start + self.len)
    }

    /// `len` bytes of it, from `skip` bytes in.
    pub fn part(self, skip: u64, len: u64) -> Self {
        self.range().map_or(Self::hole(len), |range| Self::stored(range.start + skip, len))
    }

    /// Adds it to `extents`, joined to the last one if it carries that on.
    pub fn append_to(self, extents: &mut Vec<Self>) {
        match extents.last_mut() {
            _ if self.len == 0 => {}
            Some(last) if last.part(last.len, self.len) == self => last.len += self.len,
            _ => extents.push(self),
        }
    }
}

/// A hash of a file's inode number and change time. If it is the same, so is the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp(pub NonZeroU32);

/// The form in which a recompressed file is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unpacked {
    pub format: transform::Format,
    pub len: u32,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Placement {
    /// Of the file as it is restored.
    pub crc: Crc,
    pub stamp: Option<Stamp>,
    pub unpacked: Option<Unpacked>,
    /// They add up to the file's size, or to that of its unpacked form.
    pub extents: Box<[Extent]>,
}

/// Finds the extents behind any range of a file's stored bytes.
pub struct ExtentIndex<'a> {
    extents: &'a [Extent],
    /// The offset in the file after each extent.
    ends: Vec<u64>,
}

impl<'a> ExtentIndex<'a> {
    pub fn new(extents: &'a [Extent]) -> Self {
        let ends = extents.iter().scan(0, |end, extent| {
            *end += extent.len;
            Some(*end)
        });
        Self { extents, ends: ends.collect() }
    }

    pub fn slice(&self, range: Range<u64>) -> impl Iterator<Item = Extent> {
        let first = self.ends.partition_point(|&end| end <= range.start);
        self.extents[first..].iter().zip(&self.ends[first..]).map_while(move |(extent, &end)| {
            let start = end - extent.len;
            let (from, to) = (start.max(range.start), end.min(range.end));
            (from < to).then(|| extent.part(from - start, to - from))
        })
    }
}

impl Placement {
    pub fn stored_len(&self) -> u64 {
        self.extents.iter().map(|extent| extent.len).sum()
    }

    pub fn ranges(&self) -> impl Iterator<Item = Range<Address>> {
        self.extents.iter().filter_map(|extent| extent.range())
    }

    /// The address after the last byte that it needs.
    pub fn reach(&self) -> Address {
        self.ranges().map(|range| range.end).max().unwrap_or_default()
    }

    /// Moves each stored extent to where `moved` says that its first byte now is.
    pub fn relocate(&mut self, moved: impl Fn(Address) -> Address) {
        let mut extents = Vec::new();
        for &extent in &self.extents {
            let relocated =
                extent.range().map(|range| Extent::stored(moved(range.start), extent.len));
            relocated.unwrap_or(extent).append_to(&mut extents);
        }
        self.extents = extents.into();
    }
}

/// What packing made of one file in the catalog.
pub struct MapRow {
    /// The file's place among the snapshot's catalog rows.
    pub index: usize,
    /// Its true size, if the catalog has another.
    pub resized: Option<u64>,
    /// `None` if it could not be read, and so is not part of the snapshot.
    pub placement: Option<Placement>,
}

const ABSENT: u8 = 1;
const RESIZED: u8 = 2;
const UNPACKED: u8 = 4;
const STAMPED: u8 = 8;

/// Where an extent starts.
const AT_FRONTIER: u8 = 0;
const HOLE: u8 = 1;
const ELSEWHERE: u8 = 2;

/// Codes the starts of extents, which mostly carry on from an earlier one.
#[derive(Default)]
pub struct ExtentCoder {
    /// The highest end so far: new data starts here.
    frontier: Address,
    /// The end of the last extent that started elsewhere.
    elsewhere: Address,
}

impl ExtentCoder {
    pub fn put_start(&mut self, out: &mut Vec<u8>, extent: Extent) {
        let Some(range) = extent.range() else { return out.push(HOLE) };
        if range.start == self.frontier {
            out.push(AT_FRONTIER);
        } else {
            out.push(ELSEWHERE);
            out.put_signed(range.start.0.wrapping_sub(self.elsewhere.0) as i64);
            self.elsewhere = range.end;
        }
        self.frontier = self.frontier.max(range.end);
    }

    pub fn take(&mut self, input: &mut Reader, len: u64) -> Result<Extent> {
        input.require(len > 0)?;
        let place = input.byte()?;
        let start = match place {
            HOLE => return Ok(Extent::hole(len)),
            AT_FRONTIER => self.frontier,
            ELSEWHERE => Address(self.elsewhere.0.wrapping_add_signed(input.signed()?)),
            _ => return Err(input.invalid()),
        };
        input.require(start.0.saturating_add(len) <= limits::ADDRESS.max)?;
        if place == ELSEWHERE {
            self.elsewhere = start + len;
        }
        self.frontier = self.frontier.max(start + len);
        Ok(Extent::stored(start, len))
    }
}

/// The next map record for `rows`, or `None` when they are used up.
pub fn page(rows: &mut impl Iterator<Item = MapRow>, effort: Effort) -> Result<Option<Vec<u8>>> {
    let mut coder = ExtentCoder::default();
    let mut previous = 0;
    Columns::page(rows, effort, |[indexes, flags, lens, starts, crcs, stamps], row| {
        indexes.put_signed(row.index as i64 - previous);
        previous = row.index as i64;
        let Some(placement) = row.placement else { return flags.push(ABSENT) };
        let mut flag = 0;
        if let Some(size) = row.resized {
            flag |= RESIZED;
            lens.put_number(size);
        }
        if let Some(unpacked) = placement.unpacked {
            flag |= UNPACKED;
            [transform::ID, unpacked.format.code().into(), unpacked.len.into()]
                .into_iter()
                .for_each(|number| lens.put_number(number));
        }
        if let Some(stamp) = placement.stamp {
            flag |= STAMPED;
            stamps.extend(stamp.0.get().to_le_bytes());
        }
        flags.push(flag);
        // The last extent is whatever is left, so the usual file needs no length here.
        if let Some((_, leading)) = placement.extents.split_last() {
            leading.iter().for_each(|extent| lens.put_number(extent.len));
            lens.put_number(0);
            crcs.extend(placement.crc.0.to_le_bytes());
        }
        placement.extents.iter().for_each(|&extent| coder.put_start(starts, extent));
    })
}

/// Gives `entries` their placements from one map record, and notes which are `absent`.
pub fn read_page(
    payload: &[u8],
    entries: &mut [Entry],
    absent: &mut [bool],
    budget: &Budget,
) -> Result<()> {
    let mut coder = ExtentCoder::default();
    let mut index = 0_usize;
    Columns::read(payload, "map", budget, |[indexes, flags, lens, starts, crcs, stamps]| {
        index = index.wrapping_add_signed(indexes.signed()? as isize);
        let entry = entries.get_mut(index).ok_or_else(|| indexes.invalid())?;
        indexes.require(entry.kind == Kind::File && entry.placement.is_none() && !absent[index])?;
        let flag = flags.byte()?;
        if flag >= 2 * STAMPED {
            return Err(Error::too_new("a way to store a file"));
        }
        if flag & ABSENT != 0 {
            absent[index] = true;
            return Ok(());
        }
        if flag & RESIZED != 0 {
            entry.size = limits::FILE_SIZE.check(lens.number()?)?;
        }
        let mut placement = Placement::default();
        if flag & UNPACKED != 0 {
            placement.unpacked = Some(take_unpacked(lens, entry.size)?);
        }
        if flag & STAMPED != 0 {
            placement.stamp = NonZeroU32::new(stamps.word()?).map(Stamp);
        }
        let mut left = placement.unpacked.map_or(entry.size, |unpacked| unpacked.len.into());
        if left > 0 {
            placement.crc = Crc(crcs.word()?);
        }
        let mut extents = Vec::new();
        while left > 0 {
            let len = lens.number()?;
            lens.require(len < left)?;
            let extent = coder.take(starts, if len == 0 { left } else { len })?;
            starts.require(placement.unpacked.is_none() || extent.range().is_some())?;
            left -= extent.len;
            extents.push(extent);
            if extents.len() > 1 {
                limits::EXTENTS.check_len(extents.len())?;
                budget.charge(2 * Extent::MEMORY)?;
            }
        }
        placement.extents = extents.as_slice().into();
        entry.placement = Some(Box::new(placement));
        Ok(())
    })
}

fn take_unpacked(input: &mut Reader, size: u64) -> Result<Unpacked> {
    let id = input.number()?;
    if id != transform::ID {
        return Err(Error::too_new(format_args!("transform {id}")));
    }
    let code = input.narrow()?;
    let format = transform::Format::from_code(code)
        .ok_or_else(|| Error::too_new(format_args!("recompressed format {code}")))?;
    let len = input.narrow()?;
    input.require((1..=transform::MAX_UNPACKED).contains(&u64::from(len)))?;
    input.require((1..=transform::MAX_INPUT).contains(&size))?;
    Ok(Unpacked { format, len })
}
