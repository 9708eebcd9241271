//! Extraction to a folder, and all that is checked before anything is written.

use std::path::Path;

use super::snapshot::{Snapshot, check_output};
use crate::blocks::decode;
use crate::container::Frame;
use crate::disk::restore::options::ExtractOptions;
use crate::disk::restore::targets::{Target, targets};
use crate::disk::restore::{Extraction, MEMORY_PER_TARGET};
use crate::entry::{Entry, Kind};
use crate::error::{Error, Result};
use crate::problems::Problems;
use crate::shard::Shard;
use crate::summary::Summary;

impl Snapshot<'_> {
    /// Restores entries into the folder `destination`, which is made if need be. Nothing outside
    /// it is written or changed, and `Ok` means that all is on disk.
    pub fn extract(
        &self,
        destination: impl AsRef<Path>,
        options: &ExtractOptions,
    ) -> Result<Summary, Error> {
        let (context, budget) = (&self.archive.context, &self.archive.budget);
        let mut problems = self.damage();
        let frames = self.frames(&mut problems)?;
        let _memory = budget.reserve(self.extraction_memory())?;
        let targets = self.targets(options, &frames, &mut problems)?;
        let mut summary = self.summary();
        targets.iter().for_each(|target| summary.count(target.entry));
        check_output(summary.bytes, options.max_output)?;
        {
            // Too little memory is also known before anything is written.
            let files: Vec<_> =
                targets.iter().map(|it| it.entry).filter(|it| it.kind == Kind::File).collect();
            let schedule = self.request(&frames, &files).schedule()?;
            budget.check(schedule.memory())?;
        }
        let destination = destination.as_ref();
        if !destination.exists() && (options.dry_run || targets.is_empty() && !problems.is_empty())
        {
            targets.iter().for_each(|target| context.monitor.entry(target.entry));
            return problems.check().map(|()| summary);
        }
        let extraction = Extraction {
            targets: &targets,
            destination,
            options,
            own_files: &self.archive.storage.footprint().ids,
            decode: &|files, receiver, problems| {
                self.request(&frames, files).schedule()?.run(receiver, problems)
            },
            context,
        };
        let summary = extraction.run(self.summary(), &mut problems)?;
        problems.check().map(|()| summary)
    }

    /// The memory for the lists that extraction keeps.
    pub(crate) fn extraction_memory(&self) -> u64 {
        MEMORY_PER_TARGET * self.entries().len() as u64
    }

    /// What `options` select, with the folders above it, in tree order.
    pub(super) fn targets(
        &self,
        options: &ExtractOptions,
        frames: &[Frame],
        problems: &mut Problems,
    ) -> Result<Vec<Target<'_>>> {
        let selected = self.select(&options.selection, problems)?;
        let share = options.shard.map(|shard| share_of(shard, frames));
        let in_share = |entry: &Entry| share.as_ref().is_none_or(|in_share| in_share(&entry));
        Ok(targets(self.entries(), &selected, in_share, options.strip_components, problems))
    }
}

/// Whether an entry falls to `shard`. Shares are cut between blocks, so few are decoded twice.
pub(super) fn share_of(shard: Shard, frames: &[Frame]) -> impl Fn(&&Entry) -> bool {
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
