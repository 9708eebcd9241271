//! Records, one after another, and the count of those that hold recovery data.

use std::ops::Range;

use super::fields::{Fields, MIB, Result, crc, sound};

const MARKER: &[u8] = b"\xd7\x9c\xe5";

pub struct Records<'a> {
    pub archive: &'a [u8],
    pub offset: usize,
    /// Where members were removed, if it is a folder.
    pub holes: Option<&'a [Range<usize>]>,
}

impl<'a> Records<'a> {
    /// The next record, if it is a folder's data, which belongs to no snapshot.
    pub fn next_data(&mut self) -> Result<Option<(u8, Fields<'a>)>> {
        let is_data = self.holes.is_some()
            && self.archive.get(self.offset + 4..self.offset + 8) == Some(&[0; 4]);
        is_data.then(|| self.next(0)).transpose()
    }

    /// The type and payload of the next record, which must be of `snapshot`.
    pub fn next(&mut self, snapshot: u64) -> Result<(u8, Fields<'a>)> {
        let mut rest = Fields(&self.archive[self.offset..]);
        let checked = [{ rest }.take(12)?, &(self.offset as u64).to_le_bytes()].concat();
        sound(rest.take(3)? == MARKER, "marker")?;
        let (kind, found, length) = (rest.fixed(1)? as u8, rest.fixed(4)?, rest.fixed(4)?);
        sound(rest.fixed(4)? == crc(&checked), "header check")?;
        sound(found == snapshot && length <= 64 * MIB, "header")?;
        let payload = rest.take(length)?;
        sound(rest.fixed(4)? == crc(payload), "payload checksum")?;
        self.offset = self.archive.len() - rest.0.len();
        let hole = self.holes.into_iter().flatten().find(|hole| hole.contains(&self.offset));
        self.offset = hole.map_or(self.offset, |hole| hole.end);
        Ok((kind, Fields(payload)))
    }
}

/// How many recovery records follow a snapshot of `length` bytes.
pub fn recovery_records(length: u64, percent: u64) -> u64 {
    if percent == 0 {
        return 0;
    }
    let shard_length =
        if length < 32_768 { 128 } else { (length / 1024).next_power_of_two().clamp(1024, 8192) };
    let shards = length.div_ceil(shard_length);
    let bands = shards.div_ceil(262_144);
    let groups = bands * shards.div_ceil(2048 * bands);
    groups * (shards.div_ceil(groups) * percent).div_ceil(100).max(3)
}
