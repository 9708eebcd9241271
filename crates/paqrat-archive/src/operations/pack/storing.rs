//! Stores one file, of which some windows may be undone and the rest is plain.

use std::io;

use paqrat_model::frame::Content;

use crate::checksum::Crc;
use crate::dedup::deduplicator::{Deduplicator, Incoming};
use crate::disk::contents::{Contents, Next};
use crate::entry::Entry;
use crate::entry::placement::{Placement, Recompression, Window};
use crate::error::Result;
use crate::limits;
use crate::transform::{self, Format, Transform, Undone};

const READ_LEN: usize = 1 << 19;

pub struct Storing {
    file: Incoming,
    /// The size that the file is expected to have, if pixels and samples are looked for in it.
    media_size: Option<u64>,
    /// Plain bytes that are in no chunk yet.
    pending: Vec<u8>,
    /// The length and CRC of the file so far.
    size: u64,
    crc: Crc,
    /// Those up to the last that was undone.
    windows: Vec<Window>,
    format: Option<Format>,
}

impl Storing {
    pub fn begin(entry: &Entry, finds_media: bool, dedup: &mut Deduplicator) -> Self {
        let (pending, size, crc, windows, format) = Default::default();
        let (file, media_size) = (dedup.begin(&entry.path), finds_media.then_some(entry.size));
        Self { file, media_size, pending, size, crc, windows, format }
    }

    /// Stores the rest of `contents` plain. The outer error is the archive's, and the inner one the
    /// file's.
    pub fn read_rest(
        &mut self,
        contents: &mut Contents,
        dedup: &mut Deduplicator,
    ) -> Result<io::Result<()>> {
        loop {
            let before = self.pending.len();
            let run = contents.read(&mut self.pending, READ_LEN);
            self.took(before, dedup)?;
            match run {
                Ok(Next::Data) => {}
                Ok(Next::Hole(len)) => self.hole(len, dedup)?,
                Ok(Next::End) => return Ok(Ok(())),
                Err(cause) => return Ok(Err(cause)),
            }
        }
    }

    pub fn plain(&mut self, bytes: &[u8], dedup: &mut Deduplicator) -> Result<()> {
        bytes.chunks(READ_LEN).try_for_each(|bytes| {
            self.pending.extend(bytes);
            self.took(self.pending.len() - bytes.len(), dedup)
        })
    }

    pub fn hole(&mut self, len: u64, dedup: &mut Deduplicator) -> Result<()> {
        self.flush(true, dedup)?;
        self.crc.append_zeros(len);
        self.size += len;
        dedup.hole(len, &mut self.file)
    }

    /// Whether the file may have another window that is undone.
    pub fn has_room_for_a_window(&self) -> bool {
        // It may come between two plain ones.
        self.windows.len() as u64 + 3 <= limits::WINDOWS.max
    }

    /// Stores `form` in the place of the `bytes` that it rebuilds.
    pub fn undone(&mut self, bytes: &[u8], form: &Undone, dedup: &mut Deduplicator) -> Result<()> {
        self.end_plain_window(dedup)?;
        let (len, crc, mut rest) = (bytes.len() as u64, Crc::of(bytes), &form.bytes[..]);
        let file = &mut self.file;
        file.weight = len as f64 / rest.len() as f64;
        for &(span_len, content) in &form.spans {
            dedup.pool.check()?;
            file.known = (file.len..file.len + span_len as u64, content);
            dedup.data(rest.split_off(..span_len).unwrap_or_default(), true, file)?;
        }
        (file.weight, file.known) = (1.0, (0..0, Content::Unknown));

        self.windows.push(Window::after(&self.windows, len, form.bytes.len() as u64, Some(crc)));
        self.format.get_or_insert(form.format);
        (self.size, self.crc) = (self.size + len, Crc(self.crc.carried_past(len).0 ^ crc.0));
        Ok(())
    }

    /// The file's size and placement.
    pub fn finish(
        mut self,
        transform: Transform,
        dedup: &mut Deduplicator,
    ) -> Result<(u64, Placement)> {
        self.end_plain_window(dedup)?;
        let windows = self.windows.into();
        let recompression =
            self.format.map(|format| Box::new(Recompression { transform, format, windows }));
        let extents = self.file.extents.into();
        Ok((self.size, Placement { crc: self.crc, stamp: None, recompression, extents }))
    }

    /// Counts the pending bytes from `start` on, which are new.
    fn took(&mut self, start: usize, dedup: &mut Deduplicator) -> Result<()> {
        dedup.pool.check()?;
        self.crc.append(&self.pending[start..]);
        self.size += (self.pending.len() - start) as u64;
        self.flush(false, dedup)
    }

    /// Stores the whole chunks that are pending, or all if no plain byte follows them.
    fn flush(&mut self, is_last: bool, dedup: &mut Deduplicator) -> Result<()> {
        if let Some(size) = self.media_size.filter(|_| self.file.len == 0) {
            let head = &self.pending[..self.pending.len().min(transform::HEAD)];
            self.file.known = transform::raw_media(head, size).unwrap_or((0..0, Content::Unknown));
        }
        let taken = dedup.data(&self.pending, is_last, &mut self.file)?;
        self.pending.drain(..taken);
        Ok(())
    }

    fn end_plain_window(&mut self, dedup: &mut Deduplicator) -> Result<()> {
        self.flush(true, dedup)?;
        let len = self.size - self.windows.last().map_or(0, |last| last.file.end);
        if len > 0 {
            self.windows.push(Window::after(&self.windows, len, len, None));
        }
        Ok(())
    }
}
