//! The contents of one file as they are read: runs of data, and holes between them.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;

use crate::checksum::Crc;
use crate::context::Context;
use crate::entry::Entry;
use crate::error::Result;
use crate::sys::archive_file::read_at;
use crate::sys::{self, Status};
use crate::tar::import::Location;

/// The end of contents whose length is not known.
const UNKNOWN: u64 = u64::MAX;

pub type Stream<'a> = Box<dyn Read + Send + 'a>;

/// Fills a buffer from an offset in a file, and tells with how many bytes.
pub type ReadAt<'a> = Box<dyn FnMut(&mut [u8], u64) -> io::Result<usize> + Send + 'a>;

/// What came next in a file.
pub enum Next {
    Data,
    Hole(u64),
    End,
}

/// A file that is being read. One that grows is read up to the size that it was opened with.
pub struct Contents<'a> {
    reading: Reading<'a>,
    position: u64,
    /// The end of the data that `position` is in.
    data_end: u64,
    end: u64,
}

enum Reading<'a> {
    Disk { file: File, opened: Status, as_scanned: bool },
    Tar { tar: &'a File, at: u64, map: Option<&'a [Range<u64>]> },
    Memory(&'a [u8]),
    Archived { read_at: ReadAt<'a>, data: std::vec::IntoIter<Range<u64>> },
    Stream { stream: Stream<'a>, entry: &'a Entry, context: &'a Context<'a> },
}

impl<'a> Contents<'a> {
    /// `as_scanned` says whether the file still had its scanned status when it was `opened`.
    pub(super) fn on_disk(file: File, opened: Status, as_scanned: bool) -> Self {
        // Files in /proc claim to be empty.
        let end = if opened.size == 0 { UNKNOWN } else { opened.size };
        Self::new(Reading::Disk { file, opened, as_scanned }, end)
    }

    pub(super) fn in_tar(tar: &'a File, location: &'a Location, size: u64) -> Self {
        Self::new(Reading::Tar { tar, at: location.offset, map: location.map.as_deref() }, size)
    }

    pub(super) fn in_memory(bytes: &'a [u8]) -> Self {
        Self::new(Reading::Memory(bytes), bytes.len() as u64)
    }

    /// `data` are the ranges that are no holes.
    pub fn archived(read_at: ReadAt<'a>, data: Vec<Range<u64>>, size: u64) -> Self {
        Self::new(Reading::Archived { read_at, data: data.into_iter() }, size)
    }

    pub(super) fn of_stream(stream: Stream<'a>, entry: &'a Entry, context: &'a Context) -> Self {
        Self::new(Reading::Stream { stream, entry, context }, UNKNOWN)
    }

    fn new(reading: Reading<'a>, end: u64) -> Self {
        Self { reading, position: 0, data_end: 0, end }
    }

    /// Appends up to `most` bytes to `buffer`, or passes a hole. It may append none.
    pub fn read(&mut self, buffer: &mut Vec<u8>, most: usize) -> io::Result<Next> {
        if self.position == self.data_end && self.position < self.end {
            let data = self.next_data();
            let hole = data.start.min(self.end) - self.position;
            (self.position, self.data_end) = (self.position + hole, data.end.min(self.end));
            if hole > 0 {
                return Ok(Next::Hole(hole));
            }
        }
        if self.position >= self.end {
            return Ok(Next::End);
        }
        // What has no known length is most often empty or a pipe, so a large buffer would be waste.
        let left = match self.end {
            UNKNOWN => self.position.clamp(512, 1 << 16),
            _ => self.data_end - self.position,
        };
        let before = buffer.len();
        buffer.resize(before + left.min(most as u64) as usize, 0);
        let read = self.read_into(&mut buffer[before..]);
        buffer.truncate(before + *read.as_ref().unwrap_or(&0));
        match read {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => Ok(Next::Data),
            Ok(0) => Ok(Next::End),
            read => read.map(|read| self.position += read as u64).map(|()| Next::Data),
        }
    }

    fn read_into(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.reading {
            Reading::Disk { file, .. } => read_at(file, buffer, self.position),
            Reading::Tar { tar, at, .. } => match read_at(tar, buffer, *at)? {
                0 => Err(io::ErrorKind::UnexpectedEof.into()),
                read => {
                    *at += read as u64;
                    Ok(read)
                }
            },
            Reading::Memory(bytes) => bytes.read(buffer),
            Reading::Archived { read_at, .. } => read_at(buffer, self.position),
            Reading::Stream { stream, entry, context } => {
                let read = stream.read(buffer)?;
                if read == 0 && self.position == 0 {
                    // That is all that shows of a producer in a pipeline that failed to start.
                    context.warn(Some(entry.path()), "the stream is empty, so no data is stored");
                }
                Ok(read)
            }
        }
    }

    fn next_data(&mut self) -> Range<u64> {
        let found = match &mut self.reading {
            Reading::Disk { file, opened, .. } if opened.is_sparse => {
                sys::next_data(file, self.position)
            }
            Reading::Tar { map: Some(map), .. } => map.split_off_first().cloned(),
            Reading::Archived { data, .. } => data.next(),
            _ => Some(self.position..self.end),
        };
        found.unwrap_or(self.end..self.end)
    }

    /// Whether all that was read is the file as it was scanned. Ask at its end.
    pub fn was_steady(&self) -> bool {
        let Reading::Disk { file, opened, as_scanned } = &self.reading else { return true };
        let signs = |it: &Status| (it.size, it.modified, it.changed);
        let is_whole = opened.size == 0 || self.position == opened.size;
        *as_scanned && is_whole && Status::of(file).is_ok_and(|now| signs(&now) == signs(opened))
    }

    /// Its first bytes, up to `len` of them or to a hole.
    pub fn read_start(&mut self, len: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(len);
        while bytes.len() < len {
            let most = len - bytes.len();
            let Next::Data = self.read(&mut bytes, most)? else { break };
        }
        Ok(bytes)
    }

    /// The CRC of all of it. The outer error is a cancellation, and the inner one the file's.
    pub fn crc(self, context: &Context) -> Result<io::Result<Crc>> {
        let mut crc = Crc::default();
        let read = self.for_each(context, |data, hole| match hole {
            0 => crc.append(data),
            _ => crc.append_zeros(hole),
        });
        Ok(read?.map(|()| crc))
    }

    /// A short hash of as much as can be read.
    pub(super) fn digest(self, context: &Context) -> Result<u32> {
        let mut hasher = blake3::Hasher::new();
        _ = self.for_each(context, |data, hole| match hole {
            0 => _ = hasher.update(data),
            _ => _ = hasher.update(&hole.to_le_bytes()),
        })?;
        Ok(hasher.finalize().as_bytes().first_chunk().map_or(0, |&it| u32::from_le_bytes(it)))
    }

    /// Calls `each` with each run of data, or the length of each hole.
    fn for_each(
        mut self,
        context: &Context,
        mut each: impl FnMut(&[u8], u64),
    ) -> Result<io::Result<()>> {
        let mut buffer = Vec::new();
        loop {
            context.check_cancelled()?;
            buffer.clear();
            match self.read(&mut buffer, 1 << 18) {
                Ok(Next::Data) => each(&buffer, 0),
                Ok(Next::Hole(len)) => each(&[], len),
                end => return Ok(end.map(drop)),
            }
        }
    }
}
