//! Which entries an extraction is about, and where each goes.

use std::collections::HashSet;

use super::options::ExtractOptions;
use crate::blocks::decode;
use crate::container::Frame;
use crate::entry::{self, Entry, Kind};
use crate::error::{Error, Result};
use crate::operations::snapshot::Snapshot;
use crate::problems::Problems;
use crate::shard::Shard;

/// An entry, and where it goes.
#[derive(Clone, Copy)]
pub(crate) struct Target<'a> {
    pub entry: &'a Entry,
    pub path: &'a [u8],
    /// Something has that name, and is to be replaced.
    pub replaces: bool,
}

/// Whether an entry falls to `shard`. Shares are cut between blocks, so few are decoded twice.
pub(crate) fn share_of(shard: Shard, frames: &[Frame]) -> impl Fn(&&Entry) -> bool {
    let part = shard.part_of(frames.last().map_or(0, |frame| frame.head.range().end.0));
    let blocks: Vec<_> = decode::chains(frames).map(decode::range).collect();
    move |entry| {
        let reach =
            entry.placement.as_ref().map(|placement| placement.reach()).filter(|reach| reach.0 > 0);
        let block =
            reach.and_then(|reach| blocks.get(blocks.partition_point(|block| block.end < reach)));
        block.map_or(shard.is_first(), |block| part.contains(&block.start.0.midpoint(block.end.0)))
    }
}

impl Snapshot<'_> {
    /// What is selected, with the folders above it, in tree order.
    pub(crate) fn targets(
        &self,
        options: &ExtractOptions,
        frames: &[Frame],
        problems: &mut Problems,
    ) -> Result<Vec<Target<'_>>> {
        let in_share = options.shard.map(|shard| share_of(shard, frames));
        let mut wanted = vec![false; self.tree.entries.len()];
        let mut chosen = self.select(&options.selection, problems)?;
        chosen.retain(|&index| {
            in_share.as_ref().is_none_or(|in_share| in_share(&&self.tree.entries[index]))
        });
        let chose_all = chosen.len() == wanted.len();
        for index in chosen {
            wanted[index] = true;
            for ancestor in self.tree.entries[index].path.ancestors().filter(|_| !chose_all) {
                let folder = entry::find(&self.tree.entries, ancestor)
                    .ok()
                    .filter(|&it| self.tree.entries[it].kind == Kind::Directory);
                if folder.is_some_and(|folder| std::mem::replace(&mut wanted[folder], true)) {
                    break;
                }
            }
        }
        let mut taken = HashSet::new();
        let mut targets = Vec::with_capacity(wanted.iter().filter(|&&wanted| wanted).count());
        for (entry, _) in self.tree.entries.iter().zip(wanted).filter(|(_, wanted)| *wanted) {
            let Some(path) = entry.path.strip(options.strip_components) else { continue };
            if options.strip_components == 0 || taken.insert(path) {
                targets.push(Target { entry, path, replaces: false });
            } else if entry.kind != Kind::Directory {
                problems.note(
                    Error::refused(
                        "not extracted: with its leading parts dropped, another entry has its name",
                    )
                    .at(&entry.path),
                );
            }
        }
        Ok(targets)
    }
}
