//! Finds large files that are near copies of each other, such as several builds of one program.
//!
//! Deduplication misses them if they differ in every chunk, say by indentation. The model codes all
//! but the first almost for nothing, but only if no block ends between them.

use std::collections::HashSet;

use super::order::{SortKey, extension};
use crate::blocks::plan::longest_block_for;
use crate::context::Context;
use crate::disk::input::Scan;
use crate::error::Result;
use crate::limits::MIB;
use crate::operations::options::PackOptions;

/// Smaller files lose little to the end of a block. This much of each file is compared.
const LARGE: u64 = MIB;

/// The hashes of one in a thousand of the 64-byte runs in `bytes`, white space aside. Which runs
/// are taken depends only on what they hold, so two files pick the same ones where they agree.
fn sketch(bytes: &[u8]) -> HashSet<u64> {
    let rolling =
        bytes.iter().filter(|byte| !byte.is_ascii_whitespace()).scan(0_u64, |hash, &byte| {
            *hash = (*hash << 1)
                .wrapping_add((u64::from(byte) + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15));
            Some(*hash)
        });
    rolling.filter(|hash| hash >> 54 == 0).collect()
}

/// Neighbouring files that resemble each other.
#[derive(Default)]
struct Family {
    /// Places among the keys.
    members: Vec<usize>,
    bytes: u64,
    sketch: HashSet<u64>,
}

/// The families among `keys` that deserve a block of their own.
/// Each is a list of places among the keys, which are in tree order.
pub fn families(
    keys: &[SortKey],
    scan: &Scan,
    options: &PackOptions,
    context: &Context,
) -> Result<Vec<Vec<usize>>> {
    let item = |at: usize| &scan.items[keys[at].item as usize];
    let longest = options.method.default_block_size();
    let total = (0..keys.len()).filter(|&at| item(at).is_read()).map(|at| item(at).entry.size);
    let total = total.fold(0, u64::saturating_add);
    // Only blocks that were shortened for speed have room to grow.
    if options.block_size.is_some() || longest_block_for(options.method, total) == longest {
        return Ok(Vec::new());
    }
    let is_large = |&at: &usize| {
        (LARGE..=longest / 2).contains(&item(at).entry.size)
            && item(at).is_read()
            && !item(at).origin.is_stream()
            && !keys[at].is_compressed
    };
    let large: Vec<usize> = (0..keys.len()).filter(is_large).collect();
    let alike = large.chunk_by(|&one, &next| extension(item(one)) == extension(item(next)));
    let mut found = Vec::new();
    let mut close = |family: Family| {
        if family.members.len() > 1 && family.bytes > longest / 4 {
            found.push(family.members);
        }
    };
    for run in alike.filter(|run| run.len() > 1) {
        let mut family = Family::default();
        for &at in run {
            context.check_cancelled()?;
            // A file that cannot be read is reported when its turn comes.
            let start = scan
                .source
                .open(item(at))
                .ok()
                .and_then(|mut it| it.read_start(LARGE as usize).ok());
            let (own, size) = (sketch(&start.unwrap_or_default()), item(at).entry.size);
            let resembles = own.intersection(&family.sketch).count() > own.len() / 2;
            if !resembles || family.bytes + size > longest {
                close(std::mem::take(&mut family));
            }
            family.members.push(at);
            family.bytes += size;
            family.sketch.extend(own);
        }
        close(family);
    }
    Ok(found)
}
