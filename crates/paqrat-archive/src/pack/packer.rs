//! Takes the files of a snapshot in one by one, and keeps count of what became of each.

use std::collections::HashMap;

use super::blocks::Written;
use super::input::Item;
use super::intake::Intake;
use super::order::Turn;
use super::recompress::Recompressor;
use super::source::{Origin, Source};
use crate::checksum::Crc;
use crate::entry::Entry;
use crate::entry::placement::Placement;
use crate::error::{Error, ErrorKind, Result};
use crate::format::map::MapRow;
use crate::summary::{Savings, Summary};
use crate::transform::{Format, Unpacked};

/// A frame with so many bytes ends where the format of recompressed files changes, so that what
/// each format takes in the archive can be told from its frames.
const WORTH_A_FRAME: usize = 64 << 10;

/// A file's true size, and where it went.
type Packed = Option<(u64, Placement)>;

pub struct Packer<'a, 'stream> {
    source: &'a Source<'stream>,
    recompressor: Recompressor<'a, 'stream>,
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
        summary: Summary,
    ) -> Self {
        let (linked, savings) = Default::default();
        Self { source, recompressor, linked, last_format: None, savings, summary }
    }

    /// The summary, once all frames are `written`.
    pub fn finish(self, written: &Written) -> Summary {
        Summary { recompressed: self.savings.finish(written), ..self.summary }
    }

    pub fn pack(&mut self, item: &'a Item, turn: Turn, intake: &mut Intake) -> Result<()> {
        intake.crew.check()?;
        let entry = &item.entry;
        let unpacked = self.recompressor.take(turn, intake.crew.context)?;
        let packed =
            match (&entry.placement, entry.link_group().and_then(|group| self.linked.get(group))) {
                (Some(known), _) => Some((entry.size, Placement::clone(known))),
                (None, Some(None)) => {
                    self.summary.missed.push(
                        Error::new(
                            ErrorKind::Io,
                            "it is a hard link to a file that could not be read",
                        )
                        .at(&entry.path),
                    );
                    None
                }
                (None, Some(first)) => first.clone(),
                (None, None) => {
                    let packed = self.read(item, unpacked, intake)?;
                    self.linked.extend(entry.link_group().map(|group| (group, packed.clone())));
                    packed
                }
            };
        let (size, placement) = packed.unzip();
        if let (Some(size), Some(placement)) = (size, &placement) {
            let done =
                Entry { size, placement: Some(Box::new(placement.clone())), ..entry.clone() };
            intake.crew.context.monitor.entry(&done);
            self.summary.count(&done);
        }
        intake.map(MapRow {
            index: turn.item as usize,
            resized: size.filter(|&size| size != entry.size),
            placement,
        })
    }

    fn read(
        &mut self,
        item: &Item,
        unpacked: Option<(Crc, Unpacked)>,
        intake: &mut Intake,
    ) -> Result<Packed> {
        let entry = &item.entry;
        let stamp = item.origin.stamp().filter(|_| intake.chunks.is_complete());
        let earlier = intake.history.as_mut().and_then(|history| history.take_version(&entry.path));
        if let Some((crc, form)) = unpacked {
            if self.last_format.replace(form.format) != Some(form.format) {
                intake.blocks.end_frame_past(WORTH_A_FRAME)?;
            }
            let placement =
                Placement { stamp, ..intake.unpacked(&form, crc, entry.size, earlier)? };
            self.savings.add(entry.size, &placement);
            return Ok(Some((entry.size, placement)));
        }
        let read = match self.source.open(item) {
            Ok(mut contents) => intake
                .plain(&mut contents, entry.size, earlier)?
                .map(|placement| (placement, contents.was_steady())),
            Err(cause) => Err(cause),
        };
        match read {
            Ok((placement, true)) => {
                Ok(Some((placement.stored_len(), Placement { stamp, ..placement })))
            }
            Ok((placement, false)) => {
                let changed = Error::new(
                    ErrorKind::Changed,
                    "it changed while it was read, and is stored as it was seen",
                );
                self.summary.missed.push(changed.at(&entry.path));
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
}
