//! Finds out which old bytes the changed files should be compared with.
//!
//! For a small file that is its whole earlier version. A large one is first read for its chunks,
//! and only the old bytes that none of those account for are wanted. So the work follows the size
//! of the changes, and not that of the file.

use crate::context::Context;
use crate::dedup::chunks::{self, ChunkIndex};
use crate::dedup::versions::{WINDOW, Wanted};
use crate::disk::contents::Next;
use crate::disk::input::Scan;
use crate::disk::item::Item;
use crate::entry::addresses::AddressSet;
use crate::entry::placement::Extent;
use crate::entry::{self, Entry, Kind};
use crate::error::Result;
use crate::format::index::ChunkId;
use crate::limits::MIB;

/// A shorter version has too little to share.
const SHORTEST: u64 = 128;
const LARGE: u64 = MIB;

/// What is wanted of the `previous` tree, for each file of `scan` that is to be read.
pub fn wanted<'a>(
    scan: &Scan,
    previous: &'a [Entry],
    index: &ChunkIndex,
    context: &Context,
) -> Result<Vec<Wanted<'a>>> {
    let mut wanted = Vec::new();
    for item in scan.items.iter().filter(|item| item.entry.kind == Kind::File && item.is_read()) {
        let Ok(place) = entry::find(previous, item.entry.path.as_bytes()) else { continue };
        let entry = &previous[place];
        let Some(old) = entry.placement.as_deref() else { continue };
        let can_be_read_twice = !item.origin.is_stream();
        let extents = match old.stored_len() {
            LARGE.. if can_be_read_twice && entry.recompressed().is_none() => {
                let (shared, new_bytes) = look_up_chunks(scan, item, index, context)?;
                let unshared = old.ranges().flat_map(|range| shared.gaps_in(range));
                unshared.filter(|_| new_bytes > 0).map(Extent::of).collect()
            }
            SHORTEST..=WINDOW => old.extents.to_vec(),
            _ => continue,
        };
        wanted.push(Wanted { entry, extents });
    }
    Ok(wanted)
}

/// The old bytes that whole chunks of `item` will share, and how many of its bytes are left.
/// A file that cannot be read is reported when it is packed.
fn look_up_chunks(
    scan: &Scan,
    item: &Item,
    index: &ChunkIndex,
    context: &Context,
) -> Result<(AddressSet, u64)> {
    let (mut shared, mut new_bytes, mut buffer) = (Vec::new(), 0, Vec::new());
    let mut contents = scan.source.open(item).ok();
    while let Some(next) = contents.as_mut().and_then(|it| it.read(&mut buffer, 1 << 19).ok()) {
        context.check_cancelled()?;
        let mut taken = 0;
        for chunk in chunks::split(&buffer, !matches!(next, Next::Data)) {
            match index.get(&ChunkId::of(chunk)) {
                Some(known) => known.into_iter().for_each(|extent| extent.append_to(&mut shared)),
                None => new_bytes += chunk.len() as u64,
            }
            taken += chunk.len();
        }
        buffer.drain(..taken);
        if matches!(next, Next::End) {
            break;
        }
    }
    Ok((shared.iter().filter_map(|extent| extent.range()).collect(), new_bytes))
}
