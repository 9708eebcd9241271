//! What merging and pruning share: writing known frames and placements into a new archive.

use crate::container::{Container, Frame, Writer};
use crate::entry::Entry;
use crate::entry::placement::Address;
use crate::error::Result;
use crate::format::frame::FrameHead;
use crate::format::map::MapRow;
use crate::format::side::SideRows;
use crate::format::table::Effort;

/// Copies `frames` as they are coded, to the addresses that `moved` gives them.
pub fn copy_frames(
    writer: &mut Writer,
    from: &Container,
    frames: &[Frame],
    moved: impl Fn(Address) -> Address,
) -> Result<()> {
    frames.iter().try_for_each(|&Frame { head, data }| {
        from.context.check_cancelled()?;
        let moved_head =
            FrameHead { block: moved(head.block), address: moved(head.address), ..head };
        writer.write_frame(moved_head, from.read(data)?)?;
        from.context.monitor.advance(head.len.into());
        Ok(())
    })
}

/// Writes the placements of the catalog rows `listed`.
pub fn write_maps(writer: &mut Writer, listed: &[&Entry], effort: Effort) -> Result<()> {
    let placed = listed.iter().enumerate();
    let mut files: Vec<_> =
        placed.filter_map(|(index, entry)| Some((index, entry.placement.as_deref()?))).collect();
    // In the order of the stream, most extents start where the one before ends.
    files.sort_by_cached_key(|(_, placement)| placement.reach());
    let mut side = SideRows::new(effort);
    for (index, placement) in files {
        side.add_map_row(MapRow { index, resized: None, placement: Some(placement.clone()) })?;
    }
    writer.write_side_records(side.take()?)
}
