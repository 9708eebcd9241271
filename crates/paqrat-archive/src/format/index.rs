//! The chunk index, by which a later snapshot finds data that the archive already holds.

use super::map::ExtentCoder;
use super::table::{Columns, Effort};
use super::wire::Put;
use crate::budget::Budget;
use crate::entry::placement::Extent;
use crate::error::Result;
use crate::limits::{self, KIB};

/// The longest chunk.
pub const MAX_CHUNK: u64 = 128 * KIB;

/// The first 160 bits of a chunk's BLAKE3 hash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ChunkId([u8; 20]);

impl ChunkId {
    pub fn of(chunk: &[u8]) -> Self {
        let mut id = [0; 20];
        id.copy_from_slice(&blake3::hash(chunk).as_bytes()[..20]);
        Self(id)
    }
}

/// A chunk and where its bytes are: in several extents if it is an edit of an earlier one.
pub struct IndexRow {
    pub id: ChunkId,
    pub extents: Vec<Extent>,
}

/// The next index record for `rows`, or `None` when they are used up.
pub fn page(rows: &mut impl Iterator<Item = IndexRow>, effort: Effort) -> Result<Option<Vec<u8>>> {
    let mut coder = ExtentCoder::default();
    Columns::page(rows, effort, |[ids, lens, starts], row| {
        ids.extend(row.id.0);
        for extent in row.extents {
            lens.put_number(extent.len);
            coder.put_start(starts, extent);
        }
        lens.put_number(0);
    })
}

pub fn read_page(
    payload: &[u8],
    budget: &Budget,
    mut take: impl FnMut(IndexRow) -> Result<()>,
) -> Result<()> {
    let mut coder = ExtentCoder::default();
    Columns::read(payload, "chunk index", budget, |[ids, lens, starts]| {
        let mut row = IndexRow { id: ChunkId(ids.array()?), extents: Vec::new() };
        let mut room = MAX_CHUNK;
        while let len @ 1.. = limits::FILE_SIZE.check(lens.number()?)? {
            room = room.checked_sub(len).ok_or_else(|| lens.invalid())?;
            row.extents.push(coder.take(starts, len)?);
        }
        lens.require(row.extents.iter().all(|extent| extent.range().is_some()))?;
        take(row)
    })
}
