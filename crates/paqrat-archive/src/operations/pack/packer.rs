//! Reads the files of a snapshot one by one, and keeps count of what became of each.

use std::collections::HashMap;
use std::io;

use super::order::SortKey;
use super::recompress::{Event, Recompressor};
use super::storing::Storing;
use crate::blocks::encode::Written;
use crate::dedup::deduplicator::Deduplicator;
use crate::disk::item::{Item, Origin};
use crate::disk::source::Source;
use crate::entry::Entry;
use crate::entry::placement::Placement;
use crate::error::{Error, ErrorKind, Result};
use crate::format::map::MapRow;
use crate::summary::{Savings, Summary};
use crate::transform::Format;

/// A frame with so many bytes ends where the format of recompressed files changes, so that what
/// each format takes in the archive can be told from its frames.
const WORTH_A_FRAME: usize = 64 << 10;

/// A file's true size and where it went, unless it could not be read.
type Packed = Option<(u64, Placement)>;

pub struct Packer<'a, 'stream> {
    source: &'a Source<'stream>,
    recompressor: Recompressor<'a, 'stream>,
    /// Whether to look for pixels and samples in plain files.
    finds_media: bool,
    /// What became of the first name of each hard-linked file.
    linked: HashMap<&'a [u8], Packed>,
    last_format: Option<Format>,
    savings: Savings,
    summary: Summary,
}

impl<'a, 'stream> Packer<'a, 'stream> {
    /// A packer that adds its files to `summary`.
    pub fn new(
        source: &'a Source<'stream>,
        recompressor: Recompressor<'a, 'stream>,
        finds_media: bool,
        summary: Summary,
    ) -> Self {
        let (linked, savings) = Default::default();
        Self { source, recompressor, finds_media, linked, last_format: None, savings, summary }
    }

    /// The summary, once all frames are `written`.
    pub fn finish(self, written: &Written) -> Summary {
        Summary { recompressed: self.savings.finish(written), ..self.summary }
    }

    /// Stores the contents of `item` unless the archive has them, and gives it its map row.
    pub fn pack(&mut self, item: &'a Item, key: SortKey, dedup: &mut Deduplicator) -> Result<()> {
        dedup.pool.check()?;
        let entry = &item.entry;
        let first_name = entry.link_group().and_then(|group| self.linked.get(group));
        let packed = match (&entry.placement, first_name) {
            (Some(known), _) => Some((entry.size, Placement::clone(known))),
            (None, Some(None)) => {
                let cause = "it is a hard link to a file that could not be read";
                self.summary.missed.push(Error::new(ErrorKind::Io, cause).at(&entry.path));
                None
            }
            (None, Some(first)) => first.clone(),
            (None, None) => {
                let packed = self.read(item, key, dedup)?;
                self.linked.extend(entry.link_group().map(|group| (group, packed.clone())));
                packed
            }
        };
        self.recompressor.skip(key.item)?;
        let (size, placement) = packed.unzip();
        if let (Some(size), Some(placement)) = (size, &placement) {
            let done =
                Entry { size, placement: Some(Box::new(placement.clone())), ..entry.clone() };
            dedup.pool.context.monitor.entry(&done);
            self.summary.count(&done);
        }
        let resized = size.filter(|&size| size != entry.size);
        dedup.blocks.side.add_map_row(MapRow { index: key.item as usize, resized, placement })
    }

    fn read(&mut self, item: &Item, key: SortKey, dedup: &mut Deduplicator) -> Result<Packed> {
        let entry = &item.entry;
        let mut file = Storing::begin(entry, self.finds_media, dedup);
        let was_steady = match self.store(item, key, &mut file, dedup)? {
            Ok(was_steady) => was_steady,
            Err(cause) if matches!(item.origin, Origin::Archived { .. }) => {
                return Err(cause.downcast().unwrap_or_else(|it| Error::io("read", it)));
            }
            // A stream or a tar archive cannot be tried again later, so its failure is the run's.
            Err(cause) if !matches!(item.origin, Origin::Disk { .. }) => {
                return Err(Error::io("read", cause).at(&entry.path));
            }
            Err(cause) => {
                self.summary.missed.push(Error::io("read", cause).at(&entry.path));
                return Ok(None);
            }
        };
        let (size, placement) = file.finish(self.recompressor.transform(), dedup)?;
        self.savings.add(size, &placement);
        if !was_steady {
            let cause = "it changed while it was read, and is stored as it was seen";
            self.summary.missed.push(Error::new(ErrorKind::Changed, cause).at(&entry.path));
        }
        let stamp = item.origin.stamp().filter(|_| was_steady && dedup.chunks.is_complete());
        Ok(Some((size, Placement { stamp, ..placement })))
    }

    /// Stores all the contents of `item`, and tells whether it stayed as it was scanned. The outer
    /// error is the archive's, and the inner one the file's.
    fn store(
        &mut self,
        item: &Item,
        key: SortKey,
        file: &mut Storing,
        dedup: &mut Deduplicator,
    ) -> Result<io::Result<bool>> {
        let contents = loop {
            match self.recompressor.next(key.item)? {
                None => break self.source.open(item),
                Some(Event::Window(window, undone)) => {
                    match undone.filter(|_| file.has_room_for_a_window()) {
                        Some(form) => {
                            if self.last_format.replace(form.format) != Some(form.format) {
                                dedup.blocks.end_frame_past(WORTH_A_FRAME)?;
                            }
                            file.undone(window.bytes(), &form, dedup)?;
                        }
                        None => file.plain(window.bytes(), dedup)?,
                    }
                }
                Some(Event::Hole(len, contents)) => {
                    file.hole(len, dedup)?;
                    break Ok(contents);
                }
                Some(Event::End { was_steady }) => return Ok(Ok(was_steady)),
                Some(Event::Failed(cause)) => break Err(cause),
            }
        };
        match contents {
            Ok(mut contents) => {
                Ok(file.read_rest(&mut contents, dedup)?.map(|()| contents.was_steady()))
            }
            Err(cause) => Ok(Err(cause)),
        }
    }
}
