//! What merging and pruning share: writing known frames and placements into a new archive.

use crate::container::{Container, Frame, Writer};
use crate::entry::Entry;
use crate::entry::placement::Address;
use crate::error::{Error, Result};
use crate::format::cipher::{Cipher, KeyRecipe};
use crate::format::frame::FrameHead;
use crate::format::map::{self, MapRow};
use crate::format::record::Tag;
use crate::format::table::Effort;

impl Container<'_> {
    /// The key, for a new archive that is to open with the same password.
    pub(super) fn key(&self) -> Option<(KeyRecipe, Cipher)> {
        self.survey.preamble.as_ref()?.key.clone().zip(self.cipher.clone())
    }

    /// All its frames, if nothing is wrong with them or with its layout.
    pub(super) fn sound_frames(&self) -> Result<Vec<Frame>> {
        let count = self.sections().len();
        let mut faults = self.faults(count)?;
        let frames = self.frames(count, &mut faults)?;
        Error::unless_any(faults).map(|()| frames)
    }
}

/// Copies `frames` as they are coded, to the addresses that `moved` gives them.
pub fn copy_frames(
    writer: &mut Writer,
    from: &Container,
    frames: &[Frame],
    moved: impl Fn(Address) -> Address,
) -> Result<()> {
    frames.iter().try_for_each(|&Frame { head, data }| {
        from.context.check_cancelled()?;
        writer.write_frame(
            FrameHead { block: moved(head.block), address: moved(head.address), ..head },
            from.read(data)?,
        )?;
        from.context.monitor.advance(head.len.into());
        Ok(())
    })
}

/// Writes the placements of the catalog rows `listed`.
pub fn write_maps(writer: &mut Writer, listed: &[&Entry], effort: Effort) -> Result<()> {
    let mut files: Vec<_> = listed
        .iter()
        .enumerate()
        .filter_map(|(index, entry)| Some((index, entry.placement.as_deref()?)))
        .collect();
    // In the order of the stream, most extents start where the one before ends.
    files.sort_by_cached_key(|(_, placement)| placement.reach());
    let mut rows = files.into_iter().map(|(index, placement)| MapRow {
        index,
        resized: None,
        placement: Some(placement.clone()),
    });
    writer.write_pages(Tag::MAP, || map::page(&mut rows, effort))
}
