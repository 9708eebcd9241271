//! Where a file's bytes are.
//!
//! The decoded bytes of all frames form one address space, and a file is a list of extents in it.
//! Identical files, repeated chunks, edits to an earlier version and holes are all just such lists.

use std::borrow::Cow;
use std::num::NonZeroU32;
use std::ops::{Add, Range, Sub};

use smallvec::SmallVec;

use crate::checksum::Crc;
use crate::transform::{self, Format, Transform};

/// A position among the decoded bytes of an archive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address(pub u64);

impl Add<u64> for Address {
    type Output = Self;
    fn add(self, len: u64) -> Self {
        Self(self.0 + len)
    }
}

impl Sub for Address {
    type Output = u64;
    fn sub(self, earlier: Self) -> u64 {
        self.0 - earlier.0
    }
}

/// A run of a file's bytes: stored at an address, or a hole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Extent {
    start: Address,
    pub len: u64,
}

impl Extent {
    pub const MEMORY: u64 = size_of::<Self>() as u64;
    const NOWHERE: Address = Address(u64::MAX);

    pub fn stored(start: Address, len: u64) -> Self {
        Self { start, len }
    }

    pub fn of(range: Range<Address>) -> Self {
        Self::stored(range.start, range.end - range.start)
    }

    pub fn hole(len: u64) -> Self {
        Self { start: Self::NOWHERE, len }
    }

    /// `None` for a hole.
    pub fn range(self) -> Option<Range<Address>> {
        (self.start != Self::NOWHERE).then(|| self.start..self.start + self.len)
    }

    /// `len` bytes of it, from `skip` bytes in.
    pub fn part(self, skip: u64, len: u64) -> Self {
        self.range().map_or(Self::hole(len), |range| Self::stored(range.start + skip, len))
    }

    /// Adds it to `extents`, joined to the last one if it carries that on.
    pub fn append_to(self, extents: &mut Vec<Self>) {
        match extents.last_mut() {
            _ if self.len == 0 => {}
            Some(last) if last.part(last.len, self.len) == self => last.len += self.len,
            _ => extents.push(self),
        }
    }
}

/// A hash of a file's inode number and change time. If it is the same, so is the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp(pub NonZeroU32);

/// How a recompressed file is stored.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Recompression {
    pub transform: Transform,
    pub format: Format,
    /// They cover the file, and its stored bytes, in order.
    pub windows: Box<[Window]>,
}

/// A run of a file that is restored without the rest.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Window {
    /// Its place in the file.
    pub file: Range<u64>,
    /// Its place among the bytes of the file's extents.
    pub stored: Range<u64>,
    /// If it is stored in its undone form, the CRC of what that rebuilds. It then has no hole.
    pub undone: Option<Crc>,
}

impl Window {
    pub const MEMORY: u64 = size_of::<Self>() as u64;

    /// The window that follows `before`, with `len` bytes of the file in `stored_len`.
    pub fn after(before: &[Self], len: u64, stored_len: u64, undone: Option<Crc>) -> Self {
        let (file, stored) = before.last().map_or((0, 0), |last| (last.file.end, last.stored.end));
        Self { file: file..file + len, stored: stored..stored + stored_len, undone }
    }

    pub fn len(&self) -> u64 {
        self.file.end - self.file.start
    }

    pub fn stored_len(&self) -> u64 {
        self.stored.end - self.stored.start
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Placement {
    /// Of the file as it is restored.
    pub crc: Crc,
    pub stamp: Option<Stamp>,
    pub recompression: Option<Box<Recompression>>,
    /// They add up to the file's size, or to the stored lengths of its windows. Most files have one.
    pub extents: SmallVec<[Extent; 1]>,
}

/// Finds the extents behind any range of a file's stored bytes.
pub struct ExtentIndex<'a> {
    extents: Cow<'a, [Extent]>,
    /// The offset in the file after each extent.
    ends: Vec<u64>,
}

impl<'a> ExtentIndex<'a> {
    pub fn new(extents: &'a [Extent]) -> Self {
        Self::of(extents.into())
    }

    pub fn owning(extents: Vec<Extent>) -> Self {
        Self::of(extents.into())
    }

    fn of(extents: Cow<'a, [Extent]>) -> Self {
        let ends = extents.iter().scan(0, |end, extent| {
            *end += extent.len;
            Some(*end)
        });
        Self { ends: ends.collect(), extents }
    }

    pub fn slice(&self, range: Range<u64>) -> impl Iterator<Item = Extent> {
        let first = self.ends.partition_point(|&end| end <= range.start);
        self.extents[first..].iter().zip(&self.ends[first..]).map_while(move |(extent, &end)| {
            let start = end - extent.len;
            let (from, to) = (start.max(range.start), end.min(range.end));
            (from < to).then(|| extent.part(from - start, to - from))
        })
    }
}

impl Placement {
    pub fn stored_len(&self) -> u64 {
        self.extents.iter().map(|extent| extent.len).sum()
    }

    /// A file that is stored as it is has one window.
    pub fn windows(&self) -> Cow<'_, [Window]> {
        self.recompression
            .as_ref()
            .map_or_else(|| vec![self.as_stored()].into(), |it| it.windows[..].into())
    }

    /// Its stored bytes, as one window that is not rebuilt.
    pub fn as_stored(&self) -> Window {
        Window::after(&[], self.stored_len(), self.stored_len(), None)
    }

    /// The longest undone form among its windows, and the most memory to rebuild one.
    pub fn rebuilding(&self) -> (u64, u64) {
        let Some(Recompression { transform, windows, .. }) = self.recompression.as_deref() else {
            return (0, 0);
        };
        let undone = windows.iter().filter(|window| window.undone.is_some());
        undone.fold((0, 0), |(longest, most), window| {
            let memory = transform::memory(*transform, window.len(), window.stored_len());
            (longest.max(window.stored_len()), most.max(memory))
        })
    }

    pub fn ranges(&self) -> impl Iterator<Item = Range<Address>> {
        self.extents.iter().filter_map(|extent| extent.range())
    }

    /// The address of each stored extent, with its offset among the file's bytes.
    pub fn starts(&self) -> impl Iterator<Item = (Address, u64)> {
        let mut end = 0;
        self.extents.iter().filter_map(move |extent| {
            end += extent.len;
            Some((extent.range()?.start, end - extent.len))
        })
    }

    /// The address after the last byte that it needs.
    pub fn reach(&self) -> Address {
        self.ranges().map(|range| range.end).max().unwrap_or_default()
    }

    /// Moves each stored extent to where `moved` says that its first byte now is.
    pub fn relocate(&mut self, moved: impl Fn(Address) -> Address) {
        let mut extents = Vec::new();
        for &extent in &self.extents {
            let relocated =
                extent.range().map(|range| Extent::stored(moved(range.start), extent.len));
            relocated.unwrap_or(extent).append_to(&mut extents);
        }
        self.extents = extents.into();
    }
}
