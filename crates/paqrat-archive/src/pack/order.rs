//! The order in which files enter the solid stream, like next to like, and its division into
//! shards.

use std::collections::HashMap;

use paqrat_model::frame::Affinity;

use super::input::{Item, Scan};
use super::source::Origin;
use crate::context::Context;
use crate::entry::Kind;
use crate::error::Result;
use crate::format::snapshot::PlanId;
use crate::method::Method;
use crate::shard::Shard;
use crate::transform;

/// A file's turn.
#[derive(Clone, Copy)]
pub struct Turn {
    /// Its place among the items.
    pub item: u32,
    /// Its own compression may be worth undoing.
    pub is_compressed: bool,
    affinity: Option<Affinity>,
}

/// The files of `scan`, in the order to pack them.
pub fn arrange(
    scan: &Scan,
    method: Method,
    recompress: bool,
    context: &Context,
) -> Result<Vec<Turn>> {
    let mut turns = Vec::new();
    for (index, item) in (0..).zip(&scan.items).filter(|(_, item)| item.entry.kind == Kind::File) {
        let mut turn = Turn { item: index, is_compressed: false, affinity: None };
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
    if method != Method::Store {
        turns.sort_by_key(|turn| {
            let item = &scan.items[turn.item as usize];
            let affinity = turn.affinity.filter(|_| !turn.is_compressed);
            (matches!(item.origin, Origin::Stream), turn.is_compressed, affinity, extension(item))
        });
    }
    Ok(turns)
}

fn extension(item: &Item) -> &[u8] {
    let name = item.entry.path.split().1;
    memchr::memrchr(b'.', name).map_or(b"", |dot| &name[dot..])
}

/// Keeps the items and turns that fall to `shard`: a run of the order, so that like stays with
/// like. Every worker that sees the same tree gets the same plan, and its id.
pub fn keep_share(
    items: &mut Vec<Item>,
    turns: &mut Vec<Turn>,
    shard: Shard,
    method: Method,
    block_size: u64,
) -> PlanId {
    let mut plan = blake3::Hasher::new();
    plan.update(format!("{} {method} {block_size}\0", shard.count()).as_bytes());
    for entry in items.iter().map(|item| &item.entry) {
        let time = entry.modified;
        let fields = [
            entry.kind as u64,
            entry.size,
            entry.mode.into(),
            time.seconds() as u64,
            time.nanoseconds().into(),
        ];
        plan.update(fields.map(u64::to_le_bytes).as_flattened());
        plan.update(entry.path.as_bytes())
            .update(b"\0")
            .update(entry.link_group().unwrap_or_default())
            .update(b"\0");
    }
    turns.iter().for_each(|turn| _ = plan.update(&turn.item.to_le_bytes()));

    // A file goes where its middle lies, and further names of it go along.
    let mut total = 0_u64;
    let mut groups = HashMap::new();
    let mut middles = vec![0; items.len()];
    for turn in turns.iter() {
        let entry = &items[turn.item as usize].entry;
        let mut place = || {
            total = total.saturating_add(entry.size);
            total - entry.size.div_ceil(2)
        };
        middles[turn.item as usize] = match entry.link_group() {
            Some(group) => *groups.entry(group).or_insert_with(place),
            None => place(),
        };
    }
    // A cut between two blocks costs nothing, which is worth an eighth of a share in balance.
    let snap = |cut: u64| {
        let nearest = cut.saturating_add(block_size / 2) / block_size * block_size;
        if nearest.abs_diff(cut) <= total / u64::from(shard.count()) / 8 { nearest } else { cut }
    };
    let part = shard.part_of(total);
    let part = snap(part.start)..snap(part.end);
    let is_kept = |index: usize| {
        if middles[index] == 0 { shard.is_first() } else { part.contains(&middles[index]) }
    };

    let kept: Vec<u32> = (0..items.len() as u32).filter(|&index| is_kept(index as usize)).collect();
    turns.retain_mut(|turn| {
        kept.binary_search(&turn.item).map(|place| turn.item = place as u32).is_ok()
    });
    let mut indexes = 0..;
    items.retain(|_| indexes.next().is_some_and(is_kept));
    PlanId(*plan.finalize().as_bytes().first_chunk().expect("a hash is longer"))
}
