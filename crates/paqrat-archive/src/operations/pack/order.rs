//! The order in which files enter the solid stream.
//!
//! Neighbours in a tree tend to be related, whatever their kinds, so each block takes a stretch of
//! the tree. Within a stretch, files are sorted by kind of data and then by extension, so that the
//! model meets similar files one after another.

use paqrat_model::frame::Affinity;

use crate::context::Context;
use crate::disk::input::Scan;
use crate::disk::item::Item;
use crate::entry::Kind;
use crate::error::Result;
use crate::method::Method;
use crate::transform;

/// What decides a file's place in the solid stream.
#[derive(Clone, Copy)]
pub struct SortKey {
    /// Its place among the items.
    pub item: u32,
    /// Its own compression may be worth undoing.
    pub is_compressed: bool,
    affinity: Option<Affinity>,
    /// Its stretch of the tree: one block's worth of neighbouring files.
    stretch: u32,
}

impl SortKey {
    pub fn same_stretch(&self, other: &Self) -> bool {
        self.stretch == other.stretch
    }
}

/// The files of `scan` in tree order, with what their first bytes tell.
pub fn classify(
    scan: &Scan,
    method: Method,
    recompress: bool,
    context: &Context,
) -> Result<Vec<SortKey>> {
    let mut keys = Vec::new();
    for (index, item) in (0..).zip(&scan.items).filter(|(_, item)| item.entry.kind == Kind::File) {
        let mut key = SortKey { item: index, is_compressed: false, affinity: None, stretch: 0 };
        if method.looks_inside() && item.entry.size > 0 && item.entry.placement.is_none() {
            context.check_cancelled()?;
            // A file that cannot be read is reported when its turn comes.
            let head = scan
                .source
                .open(item)
                .and_then(|mut it| it.read_start(Affinity::SAMPLE.max(transform::HEAD)));
            let head = head.unwrap_or_default();
            key.is_compressed = recompress
                && item.entry.size <= transform::MAX_INPUT
                && transform::is_candidate(&head);
            key.affinity = Some(Affinity::of(&head));
        }
        keys.push(key);
    }
    Ok(keys)
}

/// Puts `keys`, which are in tree order, in the order to pack them into blocks of `block_size`.
pub fn arrange(keys: &mut [SortKey], items: &[Item], block_size: u64) {
    let mut total = 0_u64;
    for key in keys.iter_mut() {
        let item = &items[key.item as usize];
        let size = if item.is_read() { item.entry.size } else { 0 };
        let stretch = total.saturating_add(size / 2) / block_size;
        let is_stream = item.origin.is_stream();
        key.stretch = stretch.try_into().ok().filter(|_| !is_stream).unwrap_or(u32::MAX);
        total = total.saturating_add(size);
    }
    keys.sort_by_key(|key| {
        let affinity = key.affinity.filter(|_| !key.is_compressed);
        (key.stretch, key.is_compressed, affinity, extension(&items[key.item as usize]))
    });
}

fn extension(item: &Item) -> &[u8] {
    let name = item.entry.path.split().1;
    memchr::memrchr(b'.', name).map_or(b"", |dot| &name[dot..])
}
