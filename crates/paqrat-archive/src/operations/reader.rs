//! One file of a snapshot as `Read + Seek`.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::Path;

use super::archive::Archive;
use super::snapshot::Snapshot;
use crate::blocks::cache::Key;
use crate::blocks::gather::lost;
use crate::blocks::rebuild::rebuild;
use crate::checksum::Crc;
use crate::entry::placement::{ExtentIndex, Placement, Window};
use crate::entry::{self, Entry, Kind, StoredPath};
use crate::error::{Error, Result};
use crate::transform;

impl<'a> Snapshot<'a> {
    /// The entry that is stored under `path`. As when packing, a leading `/` or `./` is dropped.
    pub fn entry(&self, path: impl AsRef<Path>) -> Option<&Entry> {
        let path = StoredPath::from_path(path.as_ref())?;
        entry::find(self.entries(), path.as_bytes()).ok().map(|index| &self.entries()[index])
    }

    /// Opens the file at `path`. A symlink is not followed. Nothing is decoded until it is read.
    ///
    /// ```
    /// use std::io::{Read, Seek, SeekFrom};
    /// use paqrat_archive::{Archive, Context, Input, NewEntry};
    ///
    /// let (context, mut bytes) = (Context::default(), Vec::new());
    /// let input = Input::new().with_entry(NewEntry::file("notes/todo.txt", "feed the rat"));
    /// paqrat_archive::create_stream(&mut bytes, input, &Default::default(), &context)?;
    ///
    /// let latest = Archive::from_bytes(bytes, &context)?.snapshot(None)?;
    /// let (mut file, mut text) = (latest.open("notes/todo.txt")?, String::new());
    /// file.seek(SeekFrom::End(-3))?;
    /// file.read_to_string(&mut text)?;
    /// assert_eq!(text, "rat");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn open(&self, path: impl AsRef<Path>) -> Result<EntryReader<'a>, Error> {
        let entry = self.entry(&path).ok_or_else(|| self.not_found(path.as_ref()))?;
        if entry.kind != Kind::File {
            return Err(Error::refused("not a regular file").at(path));
        }
        self.open_entry(entry)
    }

    /// The same for one of its files.
    pub(super) fn open_entry(&self, entry: &Entry) -> Result<EntryReader<'a>> {
        let cause = "its data is in a damaged or missing part of the archive";
        let placement = entry.placement.as_ref().ok_or_else(|| lost(entry, cause))?;
        Ok(EntryReader {
            archive: self.owner.clone(),
            extents: ExtentIndex::owning(placement.extents.to_vec()),
            windows: placement.windows().into(),
            entry: entry.clone(),
            position: 0,
            checked: (0, Crc::default()),
        })
    }

    /// All the bytes of the file at `path`. It fails if they would pass the memory limit.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Vec<u8>, Error> {
        let mut reader = self.open(&path)?;
        self.owner.make_way_for(reader.entry.size);
        let _memory = self.archive.budget.reserve(reader.entry.size).map_err(|it| it.at(path))?;
        let mut bytes = vec![0; reader.entry.size as usize];
        reader.read_at(&mut bytes, 0).map(|_| bytes)
    }
}

/// The contents of a file in an archive, as `Read + Seek`.
///
/// It keeps its archive open, and can be sent to another thread. All readers of an archive share
/// one cache of decoded frames within its memory limit, and a block's decoder goes on from where it
/// stopped. The first read of a byte costs the decoding of its block up to there.
///
/// Each frame is checked before any of its bytes are given, so damage is an error, of kind
/// [`io::ErrorKind::InvalidData`], and never wrong bytes. The error wraps an [`Error`].
pub struct EntryReader<'a> {
    archive: Archive<'a>,
    entry: Entry,
    extents: ExtentIndex<'static>,
    windows: Vec<Window>,
    position: u64,
    /// How far it has been read from its start without a gap, and the CRC of that.
    checked: (u64, Crc),
}

impl EntryReader<'_> {
    /// The entry that it reads.
    pub fn entry(&self) -> &Entry {
        &self.entry
    }

    /// Reads at `offset`, and leaves the position as it is. Only at the end of the file does it give
    /// fewer bytes than `buffer` holds.
    pub fn read_at(&mut self, buffer: &mut [u8], offset: u64) -> Result<usize, Error> {
        let len = self.entry.size.saturating_sub(offset).min(buffer.len() as u64);
        let (buffer, range) = (&mut buffer[..len as usize], offset..offset + len);
        let Some(placement) = &self.entry.placement else { return Ok(0) };
        self.fill(placement, buffer, range.clone()).map_err(|error| error.at(&self.entry.path))?;

        let (checked, crc) = &mut self.checked;
        if range.contains(checked) {
            crc.append(&buffer[(*checked - offset) as usize..]);
            *checked = range.end;
        }
        if *checked == self.entry.size && *crc != placement.crc {
            return Err(lost(&self.entry, "it does not match its checksum"));
        }
        Ok(buffer.len())
    }

    fn fill(&self, placement: &Placement, mut out: &mut [u8], range: Range<u64>) -> Result<()> {
        let first = self.windows.partition_point(|window| window.file.end <= range.start);
        let mut at = range.start;
        for window in self.windows[first..].iter().take_while(|it| it.file.start < range.end) {
            let (offset, len) = (at - window.file.start, window.file.end.min(range.end) - at);
            let (part, rest) = std::mem::take(&mut out).split_at_mut(len as usize);
            match placement.recompression.as_ref().filter(|_| window.undone.is_some()) {
                Some(it) => self.fill_rebuilt(it.transform, window, offset as usize, part)?,
                None => self.fill_stored(window.stored.start + offset, part)?,
            }
            (at, out) = (at + len, rest);
        }
        Ok(())
    }

    /// Fills `out` from `offset` among the file's stored bytes.
    fn fill_stored(&self, offset: u64, mut out: &mut [u8]) -> Result<()> {
        for extent in self.extents.slice(offset..offset + out.len() as u64) {
            let (part, rest) = std::mem::take(&mut out).split_at_mut(extent.len as usize);
            let Archive { container, reads_ahead, .. } = &self.archive;
            match extent.range() {
                Some(range) => {
                    self.archive.cache()?.read(container, range.start, part, *reads_ahead)?
                }
                None => part.fill(0),
            }
            out = rest;
        }
        Ok(())
    }

    fn fill_rebuilt(
        &self,
        transform: transform::Transform,
        window: &Window,
        offset: usize,
        out: &mut [u8],
    ) -> Result<()> {
        let mut place = blake3::Hasher::new();
        let ranges = self.extents.slice(window.stored.clone()).filter_map(|extent| extent.range());
        let numbers = ranges.flat_map(|range| [range.start.0, range.end.0]);
        for number in numbers.chain([window.len(), window.undone.unwrap_or_default().0.into()]) {
            place.update(&number.to_le_bytes());
        }
        let gather = || {
            let mut undone = vec![0; window.stored_len() as usize];
            self.fill_stored(window.stored.start, &mut undone).map(|()| undone)
        };
        let memory = transform::memory(transform, window.len(), window.stored_len());
        self.archive.cache()?.read_window(
            &self.archive.container,
            (Key::Window(place.finalize()), offset, out),
            (window.stored_len(), gather),
            (memory.saturating_sub(window.stored_len()), |it: &[u8]| {
                rebuild(transform, window, it)
            }),
        )
    }
}

impl Read for EntryReader<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self.read_at(buffer, self.position)?;
        self.position += read as u64;
        Ok(read)
    }
}

impl Seek for EntryReader<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::End(distance) => self.entry.size.checked_add_signed(distance),
            SeekFrom::Current(distance) => self.position.checked_add_signed(distance),
        };
        let invalid = || io::Error::new(io::ErrorKind::InvalidInput, "a seek before the start");
        self.position = position.ok_or_else(invalid)?;
        Ok(self.position)
    }
}
