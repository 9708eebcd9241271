//! Maps: where the bytes of each file are.

use super::catalog::Entry;
use super::fields::{Error, Fields, Result, known, sound, table};

#[derive(Clone, Debug, Default)]
pub struct Map {
    pub absent: bool,
    /// The address and length of each. A hole has no address.
    pub extents: Vec<(Option<u64>, u64)>,
    pub crc: u64,
}

/// Reads the windows of a file of `size` bytes, and returns the sum of their stored lengths.
fn windows(size: u64, lengths: &mut Fields, crc: &mut Fields) -> Result<u64> {
    let (mut left, mut stored) = (size, 0u64);
    while left > 0 {
        let (stated, undone) = (lengths.number()?, lengths.number()?);
        sound(stated < left, "window length")?;
        let length = if stated == 0 { left } else { stated };
        if undone > 0 && length < size {
            crc.take(4)?;
        }
        stored = stored.saturating_add(if undone > 0 { undone } else { length });
        left -= length;
    }
    Ok(stored)
}

pub fn read_maps(payload: Fields, rows: &mut [Entry]) -> Result<()> {
    let (mut place, mut frontier, mut elsewhere) = (0i64, 0u64, 0u64);
    table(payload, |[index, flags, lengths, starts, crc, stamp]| {
        place = place.wrapping_add(index.signed()?);
        let flags = flags.fixed(1)?;
        known(flags < 16, "map flag")?;
        let entry = rows.get_mut(place as usize).filter(|it| it.kind == 0 && it.map.is_none());
        let entry = entry.ok_or(Error::Damaged("map index"))?;
        let map = entry.map.insert(Map::default());
        map.absent = flags & 1 != 0;
        if map.absent {
            return Ok(());
        }
        if flags & 2 != 0 {
            entry.size = lengths.number()?;
        }
        let mut left = entry.size;
        if flags & 4 != 0 {
            let transform = lengths.number()?;
            known(transform == 1 || transform == 2, "transform")?;
            entry.recompressed = Some(lengths.number()?);
            left =
                if transform == 1 { lengths.number()? } else { windows(entry.size, lengths, crc)? };
        }
        while left > 0 {
            let stated = lengths.number()?;
            sound(stated < left, "extent length")?;
            let length = if stated == 0 { left } else { stated };
            let start = match starts.fixed(1)? {
                0 => Some(frontier),
                1 => None,
                2 => {
                    let start = elsewhere.wrapping_add_signed(starts.signed()?);
                    elsewhere = start.saturating_add(length);
                    Some(start)
                }
                _ => return Err(Error::Damaged("extent start")),
            };
            frontier = frontier.max(start.map_or(0, |start| start.saturating_add(length)));
            map.extents.push((start, length));
            left -= length;
        }
        if !map.extents.is_empty() {
            map.crc = crc.fixed(4)?;
        }
        if flags & 8 != 0 {
            stamp.take(4)?;
        }
        Ok(())
    })
}
