//! Writes known frames and placements into a new archive.

use crate::container::{Container, Frame, FrameSink, Writer};
use crate::entry::Entry;
use crate::entry::placement::Address;
use crate::error::Result;
use crate::format::frame::FrameHead;
use crate::format::map::MapRow;
use crate::format::side::SideRows;
use crate::format::table::Effort;

/// Copies the frames of a `block` as they are coded, so that it starts at address `start`.
pub fn copy_frames(
    writer: &mut Writer,
    from: &Container,
    block: &[Frame],
    start: Address,
) -> Result<()> {
    for &Frame { head, data } in block {
        from.context.check_cancelled()?;
        let moved =
            FrameHead { block: start, address: start + (head.address - head.block), ..head };
        writer.write_frame(moved, from.read(data)?)?;
        from.context.monitor.advance(head.len.into());
    }
    writer.end_block()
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
