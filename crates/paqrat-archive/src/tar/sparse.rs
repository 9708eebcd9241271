//! The four ways in which GNU tar says where a sparse file has data.

use std::ops::Range;

use ::tar::{GnuExtSparseHeader, GnuSparseHeader, Header};

use super::BLOCK;
use super::pax::{self, Records};
use super::reader::Reader;
use crate::error::Result;
use crate::limits;

/// The ranges of a file that hold data, in order.
pub type SparseMap = Box<[Range<u64>]>;

/// What a member claims. A field is `None` if it could not be parsed.
pub(super) struct Layout {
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

impl Reader<'_> {
    /// The layout of the member whose header was just read, if it is sparse. A map that stands
    /// among its `stored` bytes is taken from them.
    pub(super) fn sparse_layout(
        &mut self,
        header: &Header,
        records: &Records,
        stored: &mut u64,
    ) -> Result<Option<Layout>> {
        let pax_size = records.get("GNU.sparse.realsize").or(records.get("GNU.sparse.size"));
        Ok(match header.as_gnu().filter(|_| header.entry_type().is_gnu_sparse()) {
            Some(gnu) => {
                let numbers = self.gnu_map(&gnu.sparse, gnu.is_extended())?;
                Some(Layout { size: gnu.real_size().ok(), numbers })
            }
            None if records.get("GNU.sparse.major") == Some(b"1") => {
                let numbers = self.leading_map(stored)?;
                Some(Layout { size: pax_size.and_then(pax::number), numbers })
            }
            None => pax_size
                .map(|size| Layout { size: pax::number(size), numbers: header_map(records) }),
        })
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
}

/// The pax 0.0 and 0.1 maps, which are in the extended header.
fn header_map(records: &Records) -> Option<Vec<u64>> {
    let keys: [&[u8]; 3] = [b"GNU.sparse.map", b"GNU.sparse.offset", b"GNU.sparse.numbytes"];
    let values =
        records.0.iter().filter(|(key, _)| keys.contains(&&key[..])).map(|(_, value)| value);
    values.flat_map(|value| value.split(|&byte| byte == b',')).map(pax::number).collect()
}
