//! Builds the chunk index of a snapshot that was written without one.

use super::chunks;
use super::history::History;
use crate::blocks::gather::{Form, Request};
use crate::blocks::sequence::{self, Consumer};
use crate::container::{Container, Frame};
use crate::entry::Entry;
use crate::entry::placement::{Extent, ExtentIndex, Window};
use crate::error::Result;
use crate::format::index::{ChunkId, IndexRow};
use crate::transform::{self, Transform};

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
    let rebuilding = files.iter().filter_map(|entry| Some(entry.placement.as_ref()?.rebuilding()));
    let most = rebuilding.map(|(longest, memory)| longest + memory).max();
    let _memory = archive.budget.reserve(most.unwrap_or(0))?;
    let mut indexer = Indexer {
        files: &files,
        undone: None,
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
    /// The transform of the current file, and its windows that are not yet indexed.
    undone: Option<(Transform, &'a [Window])>,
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

    /// Indexes the windows that end within the buffer. Tells whether the rest of it is plain.
    fn finish_windows(&mut self) -> bool {
        while let Some((transform, [window, later @ ..])) = self.undone {
            let len = (window.stored.end - self.offset) as usize;
            let Some(stored) = self.buffer.get(..len) else { return window.undone.is_none() };
            let spans =
                window.undone.and_then(|_| transform::span_lens(transform, stored, window.len()));
            let spans = spans.unwrap_or(vec![len]);
            spans.iter().fold(0, |start, span| self.cut(start, start + span, true));
            self.buffer.drain(..len);
            (self.offset, self.undone) = (window.stored.end, Some((transform, later)));
        }
        true
    }
}

impl Consumer for Indexer<'_> {
    fn begin(&mut self, file: usize) -> Result<()> {
        let entry = self.files[file];
        let extents = entry.placement.as_ref().map_or(&[][..], |placement| &placement.extents);
        (self.extents, self.offset) = (ExtentIndex::new(extents), 0);
        let recompression = entry.placement.as_ref().and_then(|it| it.recompression.as_deref());
        self.undone = recompression.map(|it| (it.transform, &it.windows[..]));
        Ok(())
    }

    fn data(&mut self, bytes: &[u8]) -> Result<()> {
        self.buffer.extend(bytes);
        if self.finish_windows() {
            self.drain(false);
        }
        Ok(())
    }

    fn hole(&mut self, len: u64) -> Result<()> {
        self.drain(true);
        self.offset += len;
        self.finish_windows();
        Ok(())
    }

    fn end(&mut self, _file: usize) -> Result<()> {
        self.drain(true);
        Ok(())
    }
}
