//! Divides a tree among shards, so that every worker comes to the same division on its own.

use std::collections::HashMap;

use crate::disk::item::Item;
use crate::format::snapshot::DivisionId;
use crate::method::Method;
use crate::shard::Shard;

/// Keeps the items that fall to `shard`, which are a stretch of the tree.
pub fn keep(items: &mut Vec<Item>, shard: Shard, method: Method, block_size: u64) -> DivisionId {
    let mut hash = blake3::Hasher::new();
    hash.update(format!("{} {method} {block_size}\0", shard.count()).as_bytes());
    for entry in items.iter().map(|item| &item.entry) {
        let time = entry.modified;
        let fields = [
            entry.kind as u64,
            entry.size,
            entry.mode.into(),
            time.seconds() as u64,
            time.nanoseconds().into(),
        ];
        hash.update(fields.map(u64::to_le_bytes).as_flattened());
        hash.update(entry.path.as_bytes())
            .update(b"\0")
            .update(entry.link_group().unwrap_or_default())
            .update(b"\0");
    }

    // An entry goes where its middle lies, and further names of it go along.
    let mut total = 0_u64;
    let mut groups = HashMap::new();
    let mut middles = Vec::with_capacity(items.len());
    for entry in items.iter().map(|item| &item.entry) {
        let mut place = || {
            total = total.saturating_add(entry.size);
            total - entry.size.div_ceil(2)
        };
        middles.push(match entry.link_group() {
            Some(group) => *groups.entry(group).or_insert_with(place),
            None => place(),
        });
    }
    // A cut between two blocks costs nothing, which is worth an eighth of a share in balance.
    let snap = |cut: u64| {
        let nearest = cut.saturating_add(block_size / 2) / block_size * block_size;
        if nearest.abs_diff(cut) <= total / u64::from(shard.count()) / 8 { nearest } else { cut }
    };
    let part = shard.part_of(total);
    let part = snap(part.start)..snap(part.end);
    let mut middles = middles.into_iter();
    items.retain(|_| middles.next().is_some_and(|middle| part.contains(&middle)));
    DivisionId(*hash.finalize().as_bytes().first_chunk().expect("a hash is longer"))
}
