//! Content-defined chunks, and the index that finds those seen before.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use fastcdc::v2020::FastCDC;
use hashbrown::HashTable;

use crate::budget::{Budget, Reservation};
use crate::container::{Container, Frame};
use crate::entry::addresses::AddressSet;
use crate::entry::placement::{Address, Extent};
use crate::error::Result;
use crate::format::index::{self, ChunkId, MAX_CHUNK};
use crate::format::record::Tag;

const SHORTEST: usize = 16 << 10;
const AVERAGE: usize = 64 << 10;

/// A chunk shorter than this costs less than a reference to it.
pub const WORTH_SHARING: usize = 16;

/// The chunks at the start of `bytes`. Unless `is_last`, the last of them wait for more.
pub fn split(mut bytes: &[u8], is_last: bool) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        if bytes.is_empty() || !is_last && (bytes.len() as u64) < MAX_CHUNK {
            return None;
        }
        let len = FastCDC::new(bytes, SHORTEST, AVERAGE, MAX_CHUNK as usize).cut(0, bytes.len()).1;
        bytes.split_off(..len)
    })
}

/// A chunk and where it is, packed into 32 bytes.
#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
struct Row {
    id: ChunkId,
    start: Address,
    len: u32,
}

/// The chunks that lie in one extent. The hash table holds only the rows' numbers, so its empty
/// places cost little, and so does its growth.
#[derive(Default)]
struct Rows {
    rows: Vec<Row>,
    numbers: HashTable<u32>,
    hasher: RandomState,
}

impl Rows {
    fn number_of(&self, id: &ChunkId) -> Option<usize> {
        let is_it = |&number: &u32| self.rows[number as usize].id == *id;
        self.numbers.find(self.hasher.hash_one(id), is_it).map(|&number| number as usize)
    }

    fn insert(&mut self, row: Row) {
        match (self.number_of(&row.id), u32::try_from(self.rows.len())) {
            (Some(number), _) => self.rows[number] = row,
            (None, Ok(number)) => {
                self.rows.push(row);
                let hash = |&number: &u32| self.hasher.hash_one(self.rows[number as usize].id);
                self.numbers.insert_unique(hash(&number), number, hash);
            }
            // Past 256 TiB or so, new chunks are not found again.
            (None, Err(_)) => {}
        }
    }
}

pub struct ChunkIndex {
    whole: Rows,
    /// Chunks that are edits of earlier ones. These count before a row of the same chunk.
    scattered: HashMap<ChunkId, Box<[Extent]>>,
    /// How many more it takes, if its size is fixed. Otherwise each one is charged.
    room: Option<u64>,
    memory: Reservation,
}

impl ChunkIndex {
    /// In a table at its emptiest, just as it has grown.
    const ROW_MEMORY: u64 = 120;
    /// A fixed index has room for one chunk a file and so many more, which is 8 GiB of data.
    const FIXED_ROWS: u64 = 1 << 17;

    /// An index that is stored in the archive, and so holds every chunk.
    pub fn complete(budget: &Budget) -> Self {
        let (whole, scattered) = Default::default();
        Self { whole, scattered, room: None, memory: budget.reservation() }
    }

    /// An index that takes only the first so many chunks, so that memory does not grow with the
    /// input.
    pub fn fixed(files: usize, bytes: u64, budget: &Budget) -> Result<Self> {
        let rows = (bytes / SHORTEST as u64).min(Self::FIXED_ROWS);
        // The files' own rows are charged with their items.
        let index = Self { room: Some(files as u64 + rows), ..Self::complete(budget) };
        index.memory.charge(rows * Self::ROW_MEMORY).map(|()| index)
    }

    /// Takes in the index records of `archive`, but for the chunks that its `frames` no longer hold.
    pub fn load(&mut self, archive: &Container, frames: &[Frame]) -> Result<()> {
        let held: AddressSet = frames.iter().map(|frame| frame.head.range()).collect();
        for header in archive.records_tagged(Tag::INDEX) {
            archive.context.check_cancelled()?;
            index::read_page(&archive.read(header)?, &archive.budget, |row| {
                if held.covers(&row.extents) { self.insert(row.id, &row.extents) } else { Ok(()) }
            })?;
        }
        Ok(())
    }

    pub fn budget(&self) -> &Budget {
        &self.memory
    }

    /// The memory for the chunks of `bytes` more.
    pub fn growth(&self, bytes: u64) -> u64 {
        if self.is_complete() {
            (bytes / AVERAGE as u64).saturating_mul(Self::ROW_MEMORY)
        } else {
            0
        }
    }

    pub fn is_complete(&self) -> bool {
        self.room.is_none()
    }

    pub fn get(&self, id: &ChunkId) -> Option<Vec<Extent>> {
        self.scattered.get(id).map(|extents| extents.to_vec()).or_else(|| {
            let Row { start, len, .. } = self.whole.rows[self.whole.number_of(id)?];
            Some(vec![Extent::stored(start, len.into())])
        })
    }

    pub fn insert(&mut self, id: ChunkId, extents: &[Extent]) -> Result<()> {
        match &mut self.room {
            Some(0) => return Ok(()),
            Some(room) => *room -= 1,
            None => self.memory.charge(
                Self::ROW_MEMORY + Extent::MEMORY * (extents.len() as u64).saturating_sub(1),
            )?,
        }
        if let ([extent], Some(range)) = (extents, extents.first().and_then(|it| it.range())) {
            self.scattered.remove(&id);
            self.whole.insert(Row { id, start: range.start, len: extent.len as u32 });
        } else {
            self.scattered.insert(id, extents.into());
        }
        Ok(())
    }
}
