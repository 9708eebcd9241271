//! The order in which files enter the solid stream.
//!
//! Neighbours in a tree tend to be related, whatever their kinds, so each block takes a stretch of
//! the tree. Within a block like follows like.

use paqrat_model::frame::Affinity;

use super::input::{Item, Scan};
use super::source::Origin;
use crate::context::Context;
use crate::entry::Kind;
use crate::error::Result;
use crate::method::Method;
use crate::transform;

/// A file's turn.
#[derive(Clone, Copy)]
pub struct Turn {
    /// Its place among the items.
    pub item: u32,
    /// Its own compression may be worth undoing.
    pub is_compressed: bool,
    affinity: Option<Affinity>,
    /// The stretch of the tree that it lies in.
    pub stretch: u32,
}

/// The files of `scan` in tree order, with what their first bytes tell.
pub fn classify(
    scan: &Scan,
    method: Method,
    recompress: bool,
    context: &Context,
) -> Result<Vec<Turn>> {
    let mut turns = Vec::new();
    for (index, item) in (0..).zip(&scan.items).filter(|(_, item)| item.entry.kind == Kind::File) {
        let mut turn = Turn { item: index, is_compressed: false, affinity: None, stretch: 0 };
        if method.looks_inside() && item.entry.size > 0 && item.entry.placement.is_none() {
            context.check_cancelled()?;
            // A file that cannot be read is reported when its turn comes.
            let head = scan
                .source
                .open(item)
                .and_then(|mut it| it.read_start(Affinity::SAMPLE.max(transform::HEAD)));
            let head = head.unwrap_or_default();
            turn.is_compressed = recompress
                && item.entry.size <= transform::MAX_INPUT
                && transform::is_candidate(&head);
            turn.affinity = Some(Affinity::of(&head));
        }
        turns.push(turn);
    }
    Ok(turns)
}

/// Puts `turns`, which are in tree order, in the order to pack them into blocks of `block_size`.
pub fn arrange(turns: &mut [Turn], items: &[Item], block_size: u64) {
    let mut total = 0_u64;
    for turn in turns.iter_mut() {
        let item = &items[turn.item as usize];
        let size = if item.is_read() { item.entry.size } else { 0 };
        let stretch = total.saturating_add(size / 2) / block_size;
        let is_stream = matches!(item.origin, Origin::Stream);
        turn.stretch = stretch.try_into().ok().filter(|_| !is_stream).unwrap_or(u32::MAX);
        total = total.saturating_add(size);
    }
    turns.sort_by_key(|turn| {
        let affinity = turn.affinity.filter(|_| !turn.is_compressed);
        (turn.stretch, turn.is_compressed, affinity, extension(&items[turn.item as usize]))
    });
}

fn extension(item: &Item) -> &[u8] {
    let name = item.entry.path.split().1;
    memchr::memrchr(b'.', name).map_or(b"", |dot| &name[dot..])
}
