//! Rewrites an archive without some snapshots or paths, and without every byte that only they
//! needed.

mod live;
mod pruner;
mod retention;

use std::path::Path;

use self::live::Live;
use self::pruner::Pruner;
use super::SnapshotInfo;
use super::output;
use crate::container::{Container, Writer};
use crate::context::Context;
use crate::disk::excludes::Excludes;
use crate::entry::placement::union;
use crate::error::{Error, Result};
use crate::storage::staging::{self, Predecessor, Staging};
use crate::storage::{self, Access, Layout};

/// What to keep. A snapshot stays if any rule keeps it, and the latest always does. With no rule,
/// all stay. Days, ISO weeks and months are those of the local time zone.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PruneOptions {
    /// The last so many snapshots.
    pub keep_last: u32,
    /// The newest of each of the last so many days that have any.
    pub keep_daily: u32,
    /// The same for weeks.
    pub keep_weekly: u32,
    /// The same for months.
    pub keep_monthly: u32,
    /// Paths to drop from every snapshot, in gitignore syntax.
    pub exclude: Vec<String>,
    /// Decode and check the new archive before it replaces the old.
    pub verify: bool,
    /// Report what would go, and write nothing.
    pub dry_run: bool,
}

impl PruneOptions {
    fn has_rule(&self) -> bool {
        [self.keep_last, self.keep_daily, self.keep_weekly, self.keep_monthly] != [0; 4]
    }
}

/// What a prune did, or would do.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Pruned {
    /// The snapshots that stay, by their old numbers. They are numbered from 1 again.
    pub kept: Vec<SnapshotInfo>,
    /// The snapshots that go.
    pub dropped: Vec<SnapshotInfo>,
    /// Entries that the patterns take out of the snapshots that stay. Each is reported to the
    /// monitor.
    pub excluded: u64,
    /// The archive's size before.
    pub old_bytes: u64,
    /// Its size after. In a dry run, that is its size before.
    pub new_bytes: u64,
}

/// Drops snapshots and paths from the archive at `path`, frees their space, and replaces the
/// archive in one step.
pub fn prune(
    path: impl AsRef<Path>,
    options: &PruneOptions,
    context: &Context,
) -> Result<Pruned, Error> {
    let path = path.as_ref();
    if !options.has_rule() && options.exclude.is_empty() {
        return Err(Error::usage(
            "say which snapshots to keep, at least one, or which paths to exclude",
        ));
    }
    let excludes = Excludes::new(&options.exclude)?;
    let storage = storage::open(path, if options.dry_run { Access::Read } else { Access::Write })?;
    if storage.footprint().layout != Layout::File {
        return Err(Error::refused(
            "an archive in volumes cannot be pruned, since several files cannot be replaced in one step; start a new archive",
        ));
    }
    let archive = Container::open(storage, context)?;
    let frames = archive.sound_frames()?;
    let snapshots: Vec<_> = (0..archive.sections().len())
        .map(|index| SnapshotInfo::of(&archive, index))
        .collect::<Result<_>>()?;
    let is_kept = retention::kept(
        &snapshots.iter().map(|it| it.time).collect::<Vec<_>>(),
        options,
        &crate::zone::for_counting(context),
    );
    let (kept, dropped): (Vec<_>, Vec<_>) =
        snapshots.into_iter().partition(|it| is_kept[it.number as usize - 1]);

    let mut pruner = Pruner { archive: &archive, frames: &frames, excludes, live: Live::default() };
    let (mut excluded, mut live) = (0, Vec::new());
    for snapshot in &kept {
        let (tree, gone) = pruner.tree(snapshot)?;
        gone.iter().for_each(|entry| context.monitor.entry(entry));
        excluded += gone.len() as u64;
        live.extend(
            tree.entries
                .iter()
                .flat_map(|entry| &entry.placement)
                .flat_map(|placement| placement.ranges()),
        );
        live = union(live);
    }
    pruner.live = Live::new(live);
    pruner.excludes.report_unused(context);

    let old_bytes = archive.storage.footprint().bytes;
    let mut pruned = Pruned { kept, dropped, excluded, old_bytes, new_bytes: old_bytes };
    if options.dry_run {
        return Ok(pruned);
    }
    staging::clear_leftovers(path);
    if !pruned.dropped.is_empty() || excluded > 0 {
        let staging = Staging::new(path, Layout::File, Predecessor::ReplaceLocked, context)?;
        let write = |writer: &mut Writer| pruner.write(&pruned.kept, writer);
        ((), pruned.new_bytes) =
            output::publish(staging, archive.key.clone(), options.verify, context, write)?;
    }
    Ok(pruned)
}
