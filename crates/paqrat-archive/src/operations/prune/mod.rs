//! Rewrites an archive without some snapshots or paths, and without the data that only they needed.

mod last_copies;
mod options;
mod retention;
mod series;

use std::path::Path;

pub use self::options::PruneOptions;
use super::outline::{Holding, Outline, SnapshotInfo};
use super::rewrite::{Goal, Rewrite};
use super::verify;
use crate::container::folder::Folder;
use crate::container::{Container, Pending, Transaction, Writer, place};
use crate::context::Context;
use crate::disk::excludes::Excludes;
use crate::entry::Timestamp;
use crate::error::{Error, ErrorKind, Result};
use crate::escape::escape;
use crate::problems::Problems;
use crate::storage::SetId;
use crate::storage::staging::{self, Predecessor, Staging};
use crate::storage::{Access, Layout, remote};
use crate::zone;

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

/// Drops snapshots and paths from the archive at `path`, frees their space, and changes the
/// archive in one step. The monitor is warned of each snapshot that stays as a last copy.
pub fn prune(
    path: impl AsRef<Path>,
    options: &PruneOptions,
    context: &Context,
) -> Result<Pruned, Error> {
    let path = path.as_ref();
    if !options.has_rule() && options.exclude.is_empty() && options.max_unused.is_none() {
        return Err(Error::usage(
            "say which snapshots to keep, at least one, or which paths to exclude",
        ));
    }
    if options.series.is_some() && !options.exclude.is_empty() {
        return Err(Error::usage(
            "patterns apply to every snapshot, so they cannot go with a series",
        ));
    }
    remote::refuse_url(path)?;
    let excludes = Excludes::new(&options.exclude)?;
    let storage = place::open(path, if options.dry_run { Access::Read } else { Access::Write })?;
    if matches!(storage.layout(), Layout::Volumes(_)) {
        return Err(Error::refused(
            "an archive in volumes cannot be pruned, since several files cannot be replaced in one step; repack it as one file or a folder",
        ));
    }
    // In a copy that is not complete yet, later snapshots would be removed as a stopped run's.
    if let Some(folder) = Folder::of(&*storage).filter(|_| !options.force) {
        folder.inventory.refuse_lost_commits()?;
    }
    let archive = Container::open(storage, context)?;
    let frames = archive.sound_frames()?;
    // A damaged catalog stops the prune only if its snapshot is to stay.
    let outlines = Outline::of_all(&archive, &mut Problems::default())?;
    let is_kept = choose(&archive, &outlines, options)?;

    let (kept, mut excluded) = ((0..outlines.len()).filter(|&index| is_kept[index]).collect(), 0);
    let goal = Goal { max_unused: options.unused_bound(), coding: None };
    let mut rewrite =
        Rewrite::new(&archive, &frames, kept, &excludes, goal, |index, left, gone| {
            if !options.force
                && Holding::of(left) == Holding::NoFiles
                && Holding::of(gone) > Holding::NoFiles
            {
                let number = outlines[index].info.number;
                let cause = format!("the patterns take every file out of snapshot {number}");
                return Err(Error::refused(format!(
                    "{cause}; if that is meant, prune with --force"
                )));
            }
            gone.iter().for_each(|entry| context.monitor.entry(entry));
            excluded += gone.len() as u64;
            Ok(())
        })?;

    excludes.report_unused(context);

    let infos = outlines.into_iter().map(|outline| outline.info);
    let (kept, dropped): (Vec<_>, Vec<_>) =
        infos.partition(|info| is_kept[info.number as usize - 1]);
    let old_bytes = archive.storage.footprint().bytes;
    let mut pruned = Pruned { kept, dropped, excluded, old_bytes, new_bytes: old_bytes };
    if options.dry_run {
        return Ok(pruned);
    }
    let changes_snapshots = !pruned.dropped.is_empty() || excluded > 0;
    if changes_snapshots {
        rewrite.compare_versions()?;
    }
    if let Some(folder) = Folder::of(&*archive.storage) {
        pruned.new_bytes = prune_folder(&archive, folder, &rewrite, changes_snapshots, options)?;
        return Ok(pruned);
    }
    staging::clear_leftovers(path);
    // A stopped run may hold bytes that the patterns are meant to remove.
    let hides_data = goal.max_unused == 0 && archive.index.pending.is_some();
    if changes_snapshots || hides_data || rewrite.is_wasteful() {
        let mut staging = Staging::new(path, Layout::File, Predecessor::ReplaceLocked, context)?;
        let write = |writer: &mut Writer, _: &dyn Transaction| rewrite.write(writer, |own| own);
        ((), pruned.new_bytes) = verify::write_archive(
            &mut staging,
            archive.key.clone(),
            options.verify,
            context,
            write,
        )?;
    }
    Ok(pruned)
}

/// Works in rounds, each of which frees its old files before the next writes any. Returns the size.
fn prune_folder(
    archive: &Container,
    folder: &Folder,
    rewrite: &Rewrite,
    changes_snapshots: bool,
    options: &PruneOptions,
) -> Result<u64> {
    let (context, round) = (&archive.context, rewrite.plan_round(folder));
    if round.is_empty() && !changes_snapshots {
        return folder.remove_unused().map(|()| archive.storage.footprint().bytes);
    }
    let leaves_more = round.leaves_more;
    let mut upload = rewrite.write_round(folder, round)?;
    if options.verify && !leaves_more {
        verify::everything(&upload, archive.key.clone(), context)?;
    } else if options.verify {
        verify::written_since(&upload, archive.storage.len(), archive.key.clone(), context)?;
    }
    upload.commit(SetId::default())?;
    if !leaves_more {
        return Ok(upload.storage().footprint().bytes);
    }
    let archive =
        Container::open_with(upload.storage(), context, archive.key.clone(), Pending::Ignored)?;
    let (frames, none) = (archive.sound_frames()?, Excludes::new(&[])?);
    let (all, goal) = (
        (0..archive.sections().len()).collect(),
        Goal { max_unused: options.unused_bound(), coding: None },
    );
    let rewrite = Rewrite::new(&archive, &frames, all, &none, goal, |_, _, _| Ok(()))?;
    prune_folder(
        &archive,
        Folder::of(&*archive.storage).unwrap_or(folder),
        &rewrite,
        false,
        options,
    )
}

/// For each snapshot, whether it stays.
fn choose(archive: &Container, outlines: &[Outline], options: &PruneOptions) -> Result<Vec<bool>> {
    let mut all_series = series::divide(outlines);
    if let Some(name) = &options.series {
        all_series.retain(|series| outlines[series[0]].info.series.as_ref() == Some(name));
        if all_series.is_empty() {
            let message = format!("no snapshot is of the series '{}'", escape(name.as_bytes()));
            return Err(Error::new(ErrorKind::NotFound, message));
        }
    } else if all_series.len() > 1 && options.has_rule() {
        let count = all_series.len();
        archive
            .context
            .notice(None, format!("the rules apply to each of {count} series of snapshots"));
    }
    let (now, zone) = (Timestamp::now(), zone::for_counting(&archive.context));
    let mut is_kept = vec![true; outlines.len()];
    for series in all_series {
        let times: Vec<Timestamp> = series.iter().map(|&index| outlines[index].info.time).collect();
        for (&index, kept) in series.iter().zip(retention::kept(&times, now, options, &zone)) {
            is_kept[index] = kept;
        }
        if options.force {
            continue;
        }
        for (index, paths) in last_copies::keep(archive, outlines, &series, &mut is_kept)? {
            let number = outlines[index].info.number;
            let why = format!(
                "snapshot {number} is kept, as the last in which this path had files; prune with --force to let it go"
            );
            paths.iter().for_each(|path| archive.context.warn(Some(path), &why));
        }
    }
    Ok(is_kept)
}
