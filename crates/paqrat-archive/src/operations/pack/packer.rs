//! Reads the files of a snapshot one by one, and keeps count of what became of each.

use std::collections::HashMap;
use std::io;

use paqrat_model::frame::Content;

use super::order::SortKey;
use super::recompress::Recompressor;
use crate::blocks::encode::Written;
use crate::checksum::Crc;
use crate::dedup::deduplicator::Deduplicator;
use crate::disk::contents::{Contents, Next};
use crate::disk::item::{Item, Origin};
use crate::disk::source::Source;
use crate::entry::Entry;
use crate::entry::placement::{self, Placement};
use crate::error::{Error, ErrorKind, Result};
use crate::format::map::MapRow;
use crate::summary::{Savings, Summary};
use crate::transform::{self, Format, Undone};

const READ_LEN: usize = 1 << 19;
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
        let undone = self.recompressor.take(key, dedup.pool.context)?;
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
                let packed = self.read(item, undone, dedup)?;
                self.linked.extend(entry.link_group().map(|group| (group, packed.clone())));
                packed
            }
        };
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

    fn read(
        &mut self,
        item: &Item,
        undone: Option<(Crc, Undone)>,
        dedup: &mut Deduplicator,
    ) -> Result<Packed> {
        let entry = &item.entry;
        let stamp = item.origin.stamp().filter(|_| dedup.chunks.is_complete());
        if let Some((crc, form)) = undone {
            if self.last_format.replace(form.format) != Some(form.format) {
                dedup.blocks.end_frame_past(WORTH_A_FRAME)?;
            }
            let placement = Placement { crc, stamp, ..store_undone(entry, &form, dedup)? };
            self.savings.add(entry.size, &placement);
            return Ok(Some((entry.size, placement)));
        }
        let read = match self.source.open(item) {
            Ok(mut contents) => self
                .store_plain(entry, &mut contents, dedup)?
                .map(|placement| (placement, contents.was_steady())),
            Err(cause) => Err(cause),
        };
        match read {
            Ok((placement, true)) => {
                Ok(Some((placement.stored_len(), Placement { stamp, ..placement })))
            }
            Ok((placement, false)) => {
                let cause = "it changed while it was read, and is stored as it was seen";
                self.summary.missed.push(Error::new(ErrorKind::Changed, cause).at(&entry.path));
                Ok(Some((placement.stored_len(), placement)))
            }
            // A stream or a tar archive cannot be tried again later, so its failure is the run's.
            Err(cause) if !matches!(item.origin, Origin::Disk { .. }) => {
                Err(Error::io("read", cause).at(&entry.path))
            }
            Err(cause) => {
                self.summary.missed.push(Error::io("read", cause).at(&entry.path));
                Ok(None)
            }
        }
    }

    /// Stores a file as it is. The outer error is the archive's, and the inner one the file's.
    fn store_plain(
        &self,
        entry: &Entry,
        contents: &mut Contents,
        dedup: &mut Deduplicator,
    ) -> Result<io::Result<Placement>> {
        let mut file = dedup.begin(&entry.path);
        let (mut crc, mut buffer) = (Crc::default(), Vec::new());
        loop {
            dedup.pool.check()?;
            let before = buffer.len();
            let run = match contents.read(&mut buffer, READ_LEN) {
                Ok(run) => run,
                Err(cause) => return Ok(Err(cause)),
            };
            crc.append(&buffer[before..]);
            if file.len == 0 && self.finds_media {
                let head = &buffer[..buffer.len().min(transform::HEAD)];
                file.known =
                    transform::raw_media(head, entry.size).unwrap_or((0..0, Content::Unknown));
            }
            let taken = dedup.data(&buffer, !matches!(run, Next::Data), &mut file)?;
            buffer.drain(..taken);
            match run {
                Next::Data => {}
                Next::Hole(len) => {
                    crc.append_zeros(len);
                    dedup.hole(len, &mut file)?;
                }
                Next::End => break,
            }
        }
        Ok(Ok(Placement { crc, extents: file.extents.into(), ..Placement::default() }))
    }
}

/// Stores a file as `form`, in which its own compression is undone.
fn store_undone(entry: &Entry, form: &Undone, dedup: &mut Deduplicator) -> Result<Placement> {
    let mut file = dedup.begin(&entry.path);
    file.weight = entry.size as f64 / form.bytes.len() as f64;
    for &(len, content) in &form.spans {
        dedup.pool.check()?;
        file.known = (file.len..file.len + len as u64, content);
        dedup.data(&form.bytes[file.len as usize..][..len], true, &mut file)?;
    }
    let undone = Some(placement::Undone { format: form.format, len: form.bytes.len() as u32 });
    Ok(Placement { undone, extents: file.extents.into(), ..Placement::default() })
}
