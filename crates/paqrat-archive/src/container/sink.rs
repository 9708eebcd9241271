//! Where a writer's bytes go.

use std::io::Write;

use super::recovery::Percent;
use crate::error::Result;
use crate::format::frame::FrameHead;
use crate::format::record::{Header, SnapshotNumber};
use crate::format::side::SideRecords;
use crate::storage::Writable;

pub enum Sink<'a> {
    /// With `commit`, the snapshot is appended, and is pending until that header is written.
    InPlace {
        storage: &'a dyn Writable,
        commit: Option<Header>,
    },
    Stream(&'a mut (dyn Write + Send)),
    Folder(&'a dyn MemberSink),
}

/// Takes records, and makes files of them.
pub trait MemberSink: Sync {
    /// Adds to the current file, and returns its length.
    fn append(&self, bytes: &[u8]) -> usize;

    /// Ends the current file at offset `end`. It holds data, or the other records of a `snapshot`.
    /// `recovery` is its share of recovery data, unless it is to have that of the next file.
    fn end_member(
        &self,
        end: u64,
        snapshot: Option<SnapshotNumber>,
        recovery: Option<Option<Percent>>,
    ) -> Result<()>;
}

/// Takes coded frames, in order.
pub trait FrameSink: Send {
    fn write_frame(&mut self, head: FrameHead, coded: Vec<u8>) -> Result<()>;

    fn write_side_records(&mut self, records: SideRecords) -> Result<()>;

    /// Comes after the last frame of each block.
    fn end_block(&mut self) -> Result<()> {
        Ok(())
    }
}
