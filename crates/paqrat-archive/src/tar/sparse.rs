//! The ways in which GNU tar and star say where a sparse file has data.

use std::ops::Range;

use super::BLOCK;
use super::blocks::Blocks;
use super::header::{self, Header};
use super::pax::{self, Records};
use crate::error::Result;
use crate::limits;

/// The ranges of a file that hold data, in order.
pub type SparseMap = Box<[Range<u64>]>;

/// What a member claims. A field is `None` if it could not be parsed.
pub struct Layout {
    size: Option<u64>,
    /// Pairs of offset and length.
    numbers: Option<Vec<u64>>,
}

impl Layout {
    /// The size and the map, if the ranges are in order, within the size, and add up to `stored`.
    pub fn checked(self, stored: u64) -> Option<(u64, SparseMap)> {
        let (size, numbers) = (self.size?, self.numbers?);
        let pairs = numbers.as_chunks().0.iter().filter(|[_, len]| *len > 0);
        let map: SparseMap = pairs
            .map(|&[start, len]| Some(start..start.checked_add(len).filter(|&end| end <= size)?))
            .collect::<Option<_>>()?;
        let is_ordered = map.array_windows().all(|[a, b]| a.end <= b.start);
        (is_ordered && map.iter().map(|range| range.end - range.start).sum::<u64>() == stored)
            .then_some((size, map))
    }
}

/// The layout of the member whose header was just read, if it is sparse. A map that stands among
/// its `stored` bytes is taken from them.
pub fn layout(
    blocks: &mut Blocks,
    header: &Header,
    records: &Records,
    stored: &mut u64,
) -> Result<Option<Layout>> {
    let pax_size = records.get("GNU.sparse.realsize").or(records.get("GNU.sparse.size"));
    Ok(if header.type_flag() == b'S' {
        let layout = block_map(blocks, header)?;
        Some(Layout {
            size: records.get("SCHILY.realsize").map_or(layout.size, pax::number),
            ..layout
        })
    } else if records.get("GNU.sparse.major") == Some(b"1") {
        Some(Layout { size: pax_size.and_then(pax::number), numbers: leading_map(blocks, stored)? })
    } else {
        pax_size.map(|size| Layout { size: pax::number(size), numbers: record_map(records) })
    })
}

/// The map of a member of type `S`: up to 4 pairs in the header, and 21 in each block after it.
fn block_map(blocks: &mut Blocks, header: &Header) -> Result<Layout> {
    const FIELD: usize = 12;
    let number = |field: &[u8]| u64::try_from(header::number(field)?).ok();
    let numbers = |pairs: &[u8]| -> Vec<Option<u64>> {
        let used = pairs.chunks(2 * FIELD).filter(|pair| pair[FIELD] != 0);
        used.flat_map(|pair| pair.chunks(FIELD).map(number)).collect()
    };
    let bytes = header.bytes();
    let (pairs, mut goes_on, size) = match header.is_posix() {
        false => (&bytes[386..482], bytes[482] != 0, &bytes[483..495]),
        // star. Its newer headers have no pairs of their own.
        true if bytes[345] == 0 && bytes[366] != 0 => {
            (&bytes[356..452], bytes[355] != 0, &bytes[452..464])
        }
        true => (&bytes[..0], true, &bytes[452..464]),
    };
    let mut map = numbers(pairs);
    while goes_on {
        limits::EXTENTS.check_len(map.len())?;
        let block = blocks.next()?;
        map.extend(numbers(&block[..504]));
        goes_on = block[504] != 0;
    }
    Ok(Layout { size: number(size), numbers: map.into_iter().collect() })
}

/// The pax 1.0 map: a count and then the numbers, a line each, at the start of the `stored` bytes.
fn leading_map(blocks: &mut Blocks, stored: &mut u64) -> Result<Option<Vec<u64>>> {
    let (mut numbers, mut line) = (Vec::new(), Vec::new());
    while let Some(left) = stored.checked_sub(BLOCK) {
        *stored = left;
        for byte in blocks.next()? {
            if byte != b'\n' && line.len() < 20 {
                line.push(byte);
                continue;
            }
            let Some(number) = pax::number(&std::mem::take(&mut line)) else { return Ok(None) };
            numbers.push(number);
            if numbers.len() as u64 == 1 + limits::EXTENTS.check(numbers[0].saturating_mul(2))? {
                return Ok(Some(numbers.split_off(1)));
            }
        }
    }
    Ok(None)
}

/// The pax 0.0 and 0.1 maps, which are in the extended header.
fn record_map(records: &Records) -> Option<Vec<u64>> {
    let keys: [&[u8]; 3] = [b"GNU.sparse.map", b"GNU.sparse.offset", b"GNU.sparse.numbytes"];
    let values =
        records.0.iter().filter(|(key, _)| keys.contains(&&key[..])).map(|(_, value)| value);
    values.flat_map(|value| value.split(|&byte| byte == b',')).map(pax::number).collect()
}
