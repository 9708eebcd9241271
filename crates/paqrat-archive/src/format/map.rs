//! Maps: each file's placement, and what became of files that changed after the scan.

use std::num::NonZeroU32;

use super::table::{Columns, Effort};
use super::windows;
use super::wire::{Put, Reader};
use crate::budget::Reservation;
use crate::checksum::Crc;
use crate::entry::placement::{Address, Extent, Placement, Stamp};
use crate::entry::{Entry, Kind};
use crate::error::{Error, Result};
use crate::limits;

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
const RECOMPRESSED: u8 = 4;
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
        if let Some(recompression) = &placement.recompression {
            flag |= RECOMPRESSED;
            windows::put(recompression, lens, crcs);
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
    memory: &Reservation,
) -> Result<()> {
    let mut coder = ExtentCoder::default();
    let mut index = 0_usize;
    Columns::read(payload, "map", memory, |[indexes, flags, lens, starts, crcs, stamps]| {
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
        if flag & RECOMPRESSED != 0 {
            placement.recompression = Some(windows::take(lens, crcs, entry.size, memory)?);
        }
        if flag & STAMPED != 0 {
            placement.stamp = NonZeroU32::new(stamps.word()?).map(Stamp);
        }
        let mut left = placement
            .recompression
            .as_ref()
            .and_then(|it| it.windows.last())
            .map_or(entry.size, |last| last.stored.end);
        if left > 0 {
            placement.crc = Crc(crcs.word()?);
        }
        let mut extents = Vec::new();
        while left > 0 {
            let len = lens.number()?;
            lens.require(len < left)?;
            let extent = coder.take(starts, if len == 0 { left } else { len })?;
            left -= extent.len;
            extents.push(extent);
            if extents.len() > 1 {
                limits::EXTENTS.check_len(extents.len())?;
                memory.charge(2 * Extent::MEMORY)?;
            }
        }
        placement.extents = extents.as_slice().into();
        starts.require(windows::complete(&mut placement))?;
        entry.placement = Some(Box::new(placement));
        Ok(())
    })
}
