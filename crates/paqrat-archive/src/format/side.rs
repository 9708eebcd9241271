//! Side records: the maps and chunk index rows that stand between frames.
//!
//! Every row reaches an archive through [`SideRows`], whichever operation writes it.

use super::index::{self, IndexRow};
use super::map::{self, MapRow};
use super::record::Tag;
use super::table::{Effort, ROWS};
use crate::error::Result;

/// Payloads that are ready to be written, in order.
#[derive(Default)]
pub struct SideRecords(pub Vec<(Tag, Vec<u8>)>);

/// Rows that wait for their place in the archive. Many rows are compressed early, to bound memory.
pub struct SideRows {
    map: Vec<MapRow>,
    index: Vec<IndexRow>,
    ready: SideRecords,
    effort: Effort,
}

impl SideRows {
    pub fn new(effort: Effort) -> Self {
        Self { map: Vec::new(), index: Vec::new(), ready: SideRecords::default(), effort }
    }

    pub fn add_map_row(&mut self, row: MapRow) -> Result<()> {
        self.map.push(row);
        if self.map.len() == ROWS { self.compress() } else { Ok(()) }
    }

    pub fn add_index_row(&mut self, row: IndexRow) -> Result<()> {
        self.index.push(row);
        if self.index.len() == 4 * ROWS { self.compress() } else { Ok(()) }
    }

    /// The records for all rows so far.
    pub fn take(&mut self) -> Result<SideRecords> {
        self.compress().map(|()| std::mem::take(&mut self.ready))
    }

    fn compress(&mut self) -> Result<()> {
        let (mut map, mut index) = (self.map.drain(..), self.index.drain(..));
        while let Some(page) = map::page(&mut map, self.effort)? {
            self.ready.0.push((Tag::MAP, page));
        }
        while let Some(page) = index::page(&mut index, self.effort)? {
            self.ready.0.push((Tag::INDEX, page));
        }
        Ok(())
    }
}
