//! Reads the contents of scanned files: from disk, from a tar archive, or from a stream.

use std::fs::File;
use std::io::{self, Read};
use std::num::NonZeroU32;
use std::ops::Range;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::Mutex;

use rustix::fs::{self as sys, FileType, SeekFrom, Stat};
use rustix::io::Errno;

use super::input::Item;
use super::roots::Roots;
use crate::entry::Timestamp;
use crate::entry::placement::Stamp;
use crate::sys::FileId;
use crate::tar::sparse::SparseMap;
use crate::workers::lock;

/// The part of a file's status that tells whether it has changed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Status {
    pub id: FileId,
    pub changed: Timestamp,
    pub has_links: bool,
    modified: Timestamp,
    size: u64,
}

impl Status {
    pub fn of(stat: &Stat) -> Self {
        Self {
            id: FileId { device: stat.st_dev, inode: stat.st_ino },
            changed: Timestamp::from_status(stat.st_ctime, stat.st_ctime_nsec),
            has_links: stat.st_nlink > 1,
            modified: Timestamp::from_status(stat.st_mtime, stat.st_mtime_nsec),
            size: stat.st_size as u64,
        }
    }
}

/// Where an item's contents are.
#[derive(Clone)]
pub enum Origin {
    Disk {
        root: u32,
        id: FileId,
        changed: Timestamp,
        has_links: bool,
    },
    /// `offset` also identifies the member, which hard links share. A sparse member has a `map`
    /// of the ranges that hold data.
    Tar {
        offset: u64,
        map: Option<SparseMap>,
    },
    Stream,
}

impl Origin {
    pub fn inode(&self) -> Option<FileId> {
        match *self {
            Self::Disk { id, .. } => Some(id),
            Self::Tar { offset, .. } => Some(FileId { device: u64::MAX, inode: offset }),
            Self::Stream => None,
        }
    }

    /// The inode, if it may have other names.
    pub fn shared_inode(&self) -> Option<FileId> {
        self.inode().filter(|_| !matches!(self, Self::Disk { has_links: false, .. }))
    }

    /// The device is left out, since its number can change at a restart.
    pub fn stamp(&self) -> Option<Stamp> {
        let Self::Disk { id, changed, .. } = self else { return None };
        let fields = [id.inode, changed.seconds() as u64, changed.nanoseconds().into()]
            .map(u64::to_le_bytes);
        let hash =
            u32::from_le_bytes(*blake3::hash(fields.as_flattened()).as_bytes().first_chunk()?);
        Some(Stamp(NonZeroU32::new(hash).unwrap_or(NonZeroU32::MIN)))
    }
}

pub struct Source<'a> {
    pub roots: Roots,
    pub tar: Option<File>,
    pub stream: Mutex<Option<Box<dyn Read + Send + 'a>>>,
}

impl Source<'_> {
    pub fn open<'s>(&'s self, item: &'s Item) -> io::Result<Contents<'s>> {
        let size = item.entry.size;
        let kind = match &item.origin {
            Origin::Stream => Reading::Stream(lock(&self.stream).take().ok_or(Errno::SPIPE)?),
            Origin::Tar { offset, map } => {
                let tar = self.tar.as_ref().ok_or(Errno::BADF)?.as_fd();
                Reading::Tar { tar, at: *offset, map: map.as_deref() }
            }
            Origin::Disk { root, id, .. } => {
                let file = self.roots.open(*root, &item.entry.path)?;
                let stat = sys::fstat(&file)?;
                let opened = Status::of(&stat);
                // Saving by rename gives a new inode, but a swapped path must not lend one
                // owner's name to another's bytes.
                let is_swapped = opened.id != *id && stat.st_uid != item.entry.user().id;
                if is_swapped || !FileType::from_raw_mode(stat.st_mode).is_file() {
                    return Err(io::Error::other("it was replaced after the scan"));
                }
                let as_scanned =
                    (opened.id, opened.size, opened.modified) == (*id, size, item.entry.modified);
                let is_sparse = (stat.st_blocks as u64).saturating_mul(512) < opened.size;
                let kind = Reading::Disk { file, opened, as_scanned, is_sparse };
                // Files in /proc claim to be empty.
                let end = if opened.size == 0 { u64::MAX } else { opened.size };
                return Ok(Contents { kind, position: 0, data_end: 0, end });
            }
        };
        let end = if matches!(kind, Reading::Stream(_)) { u64::MAX } else { size };
        Ok(Contents { kind, position: 0, data_end: 0, end })
    }
}

/// What came next in a file.
pub enum Run {
    Data,
    Hole(u64),
    End,
}

/// A file that is being read. One that grows is read up to the size that it was opened with.
pub struct Contents<'a> {
    kind: Reading<'a>,
    position: u64,
    /// The end of the data that `position` is in.
    data_end: u64,
    end: u64,
}

enum Reading<'a> {
    Disk { file: OwnedFd, opened: Status, as_scanned: bool, is_sparse: bool },
    Tar { tar: BorrowedFd<'a>, at: u64, map: Option<&'a [Range<u64>]> },
    Stream(Box<dyn Read + Send + 'a>),
}

impl Contents<'_> {
    /// Appends up to `most` bytes to `buffer`, or passes a hole. It may append none.
    pub fn read(&mut self, buffer: &mut Vec<u8>, most: usize) -> io::Result<Run> {
        if self.position == self.data_end && self.position < self.end {
            let data = self.next_data()?;
            let hole = data.start.min(self.end) - self.position;
            (self.position, self.data_end) = (self.position + hole, data.end.min(self.end));
            if hole > 0 {
                return Ok(Run::Hole(hole));
            }
        }
        if self.position >= self.end {
            return Ok(Run::End);
        }
        let (before, most) =
            (buffer.len(), (self.data_end - self.position).min(most as u64) as usize);
        // Of unknown length, it is most often empty or a pipe, so a large buffer would be waste.
        let most = if self.end == u64::MAX {
            most.min(self.position.clamp(512, 1 << 16) as usize)
        } else {
            most
        };
        let read = match &mut self.kind {
            Reading::Disk { file, .. } => append_from(file.as_fd(), self.position, buffer, most),
            Reading::Tar { tar, at, .. } => {
                append_from(*tar, *at, buffer, most).inspect(|read| *at += *read as u64)
            }
            Reading::Stream(stream) => {
                buffer.resize(before + most, 0);
                let read = stream.read(&mut buffer[before..]);
                buffer.truncate(before + *read.as_ref().unwrap_or(&0));
                read
            }
        };
        match read {
            Err(cause) if cause.kind() == io::ErrorKind::Interrupted => Ok(Run::Data),
            Ok(0) if matches!(self.kind, Reading::Tar { .. }) => {
                Err(io::ErrorKind::UnexpectedEof.into())
            }
            Ok(0) => Ok(Run::End),
            read => read.map(|read| self.position += read as u64).map(|()| Run::Data),
        }
    }

    fn next_data(&mut self) -> io::Result<Range<u64>> {
        let (rest, nothing) = (self.position..self.end, self.end..self.end);
        Ok(match &mut self.kind {
            Reading::Disk { file, is_sparse: true, .. } => {
                match sys::seek(&*file, SeekFrom::Data(self.position)) {
                    Ok(start) => {
                        start
                            ..sys::seek(&*file, SeekFrom::Hole(start))
                                .unwrap_or(self.end)
                                .max(start + 1)
                    }
                    Err(Errno::NXIO) => nothing,
                    Err(_) => rest,
                }
            }
            Reading::Tar { map: Some(map), .. } => {
                map.split_off_first().cloned().unwrap_or(nothing)
            }
            _ => rest,
        })
    }

    /// Whether all that was read is the file as it was scanned. Ask at its end.
    pub fn was_steady(&self) -> bool {
        let Reading::Disk { file, opened, as_scanned, .. } = &self.kind else { return true };
        let is_whole = opened.size == 0 || self.position == opened.size;
        *as_scanned && is_whole && sys::fstat(file).is_ok_and(|now| Status::of(&now) == *opened)
    }

    /// Its first bytes, up to `len` of them or to a hole.
    pub fn read_start(&mut self, len: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(len);
        while bytes.len() < len {
            let most = len - bytes.len();
            let Run::Data = self.read(&mut bytes, most)? else { break };
        }
        Ok(bytes)
    }
}

fn append_from(
    file: BorrowedFd,
    offset: u64,
    buffer: &mut Vec<u8>,
    most: usize,
) -> io::Result<usize> {
    let before = buffer.len();
    buffer.resize(before + most, 0);
    let read = rustix::io::pread(file, &mut buffer[before..], offset);
    buffer.truncate(before + read.unwrap_or(0));
    Ok(read?)
}
