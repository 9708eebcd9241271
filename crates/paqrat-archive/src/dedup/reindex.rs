//! Builds the chunk index of a snapshot that was written without one.

use super::chunks;
use super::history::History;
use crate::blocks::gather::{Form, Request};
use crate::blocks::sequence::{self, Consumer};
use crate::container::{Container, Frame};
use crate::entry::Entry;
use crate::entry::placement::{Extent, ExtentIndex};
use crate::error::Result;
use crate::format::index::{ChunkId, IndexRow};
use crate::transform;

/// A row for each chunk of the intact `entries`, cut as packing cuts them.
pub fn rows(
    archive: &Container,
    frames: &[Frame],
    entries: &[Entry],
    history: &mut History,
) -> Result<Vec<IndexRow>> {
    let mut files = Vec::new();
    for entry in entries {
        if entry.placement.as_ref().map_or(Ok(false), |it| history.is_intact(&it.extents))? {
            files.push(entry);
        }
    }
    // In the order of the stream, little has to wait for its turn.
    files.sort_by_cached_key(|entry| entry.placement.as_ref().map(|placement| placement.reach()));
    files.dedup_by(|a, b| a.placement == b.placement);
    let undone = files
        .iter()
        .filter_map(|entry| Some((entry.size, entry.placement.as_ref()?.undone?.len.into())));
    let _memory = archive
        .budget
        .reserve(undone.map(|(size, len)| len + transform::memory(size, len)).max().unwrap_or(0))?;
    let mut indexer = Indexer {
        files: &files,
        entry: None,
        extents: ExtentIndex::new(&[]),
        buffer: Vec::new(),
        offset: 0,
        rows: Vec::new(),
    };
    sequence::feed(
        Request { archive, frames, files: &files, form: Form::Stored, every_frame: false },
        &mut indexer,
    )?;
    Ok(indexer.rows)
}

struct Indexer<'a> {
    files: &'a [&'a Entry],
    entry: Option<&'a Entry>,
    extents: ExtentIndex<'a>,
    /// Stored bytes from `offset` on that are in no chunk yet.
    buffer: Vec<u8>,
    offset: u64,
    rows: Vec<IndexRow>,
}

impl Indexer<'_> {
    /// Indexes the whole chunks in `start..end` of the buffer, and returns where they end.
    fn cut(&mut self, mut start: usize, end: usize, is_last: bool) -> usize {
        for chunk in chunks::split(&self.buffer[start..end], is_last) {
            let offset = self.offset + start as u64;
            let extents: Vec<Extent> =
                self.extents.slice(offset..offset + chunk.len() as u64).collect();
            if chunk.len() >= chunks::WORTH_SHARING {
                self.rows.push(IndexRow { id: ChunkId::of(chunk), extents });
            }
            start += chunk.len();
        }
        start
    }

    fn drain(&mut self, is_last: bool) {
        let taken = self.cut(0, self.buffer.len(), is_last);
        self.buffer.drain(..taken);
        self.offset += taken as u64;
    }

    fn is_undone(&self) -> bool {
        self.entry.is_some_and(|entry| entry.recompressed().is_some())
    }
}

impl Consumer for Indexer<'_> {
    fn begin(&mut self, file: usize) -> Result<()> {
        let entry = self.files[file];
        let extents = entry.placement.as_ref().map_or(&[][..], |placement| &placement.extents);
        (self.entry, self.extents, self.offset) = (Some(entry), ExtentIndex::new(extents), 0);
        Ok(())
    }

    fn data(&mut self, bytes: &[u8]) -> Result<()> {
        self.buffer.extend(bytes);
        if !self.is_undone() {
            self.drain(false);
        }
        Ok(())
    }

    fn hole(&mut self, len: u64) -> Result<()> {
        self.drain(true);
        self.offset += len;
        Ok(())
    }

    fn end(&mut self, file: usize) -> Result<()> {
        if self.is_undone() {
            // Its spans are not stored, so they are found by undoing it again.
            let original = transform::rebuild(&self.buffer, self.files[file].size).ok();
            let again = original.and_then(|it| transform::undo(&it, self.buffer.len() as u64));
            if let Some(again) = again.filter(|again| again.bytes == self.buffer) {
                again.spans.iter().fold(0, |start, span| self.cut(start, start + span.0, true));
                self.buffer.clear();
            }
        }
        self.drain(true);
        Ok(())
    }
}
