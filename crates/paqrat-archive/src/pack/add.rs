//! Appends a snapshot. Earlier bytes are never rewritten, and the new ones count only once they
//! are all on disk.

use std::num::NonZeroU32;
use std::path::Path;
use std::time::Duration;

use super::chunks::ChunkIndex;
use super::create::{self, Purpose};
use super::history::History;
use super::input::{Input, Item};
use super::options::PackOptions;
use super::snapshot::Job;
use super::source::Origin;
use super::{order, output, reindex};
use crate::container::{Container, Frame, Section, Tree, Writer};
use crate::context::Context;
use crate::entry::{self, Entry, Kind, StoredPath, Timestamp};
use crate::error::{Error, ErrorKind, Result};
use crate::format::index::{self, IndexRow};
use crate::format::record::Tag;
use crate::format::snapshot::Head;
use crate::medium::staging::{self, Predecessor};
use crate::medium::{Access, Medium};
use crate::summary::Summary;

/// Adds a snapshot of `input` to the archive at `path`, which is made if there is none.
///
/// The summary counts the entries that were written to the catalog, which are mostly just those
/// that changed. Files that could not be read do not fail it: look at [`Summary::missed`].
pub fn add(
    path: impl AsRef<Path>,
    input: Input,
    options: &PackOptions,
    context: &Context,
) -> Result<Summary, Error> {
    let path = path.as_ref();
    if options.shard.is_some() {
        return Err(Error::usage(
            "a snapshot cannot be added in shards, since it has a single writer; use create and merge",
        ));
    }
    if !Medium::exists(path) {
        return create::create_file(
            path,
            input,
            Purpose::FirstOfMany,
            Predecessor::Refuse,
            options,
            context,
        );
    }
    let input = create::check(input, options, context)?;
    let mut medium =
        Medium::open(path, if options.dry_run { Access::Read } else { Access::Write })?;
    let archive = Container::open(medium.try_clone()?, context, None)?;
    check_compatible(&archive, options)?;
    let (count, Tree { head: last_head, entries: previous, incremental_rows }, frames) =
        read_sound_part(&archive, options.output.force).map_err(with_remedy)?;
    if last_head.part.is_some() {
        return Err(Error::refused("this is one part of a sharded run; merge the parts first"));
    }
    if !options.dry_run {
        staging::clear_leftovers(path);
    }

    let time = options.time.unwrap_or_else(Timestamp::now);
    let mut scan = input.scan(medium.file_ids().collect(), time, &archive.budget, context)?;
    let mut head = Head {
        time,
        indexed: true,
        whole_folder: scan.source.roots.include_whole_folder(),
        ..Head::default()
    };
    head.count_tree(scan.items.iter().map(|item| &item.entry));
    let mut history = History::new(&previous, &frames, &scan.items);
    let removed =
        keep_changes(&mut scan.items, &previous, &mut history, incremental_rows, &mut head);
    let recovery = options.output.recovery_or(archive.sections()[count - 1].recovery);
    let mut job =
        Job { scan, turns: Vec::new(), head, removed, recovery, index: None, history: None };
    if options.dry_run {
        return Ok(create::preview(job, count as u32 + 1, context));
    }

    outlast_clock_tick(&job.scan.items);
    job.turns = order::classify(&job.scan, options.method, !options.no_recompress, context)?;
    let reads_any = job
        .scan
        .items
        .iter()
        .any(|item| item.entry.kind == Kind::File && item.entry.placement.is_none());
    let mut index = (ChunkIndex::complete(), Vec::new());
    if !last_head.indexed {
        index.1 = reindex::rows(&archive, &frames, &previous).map_err(with_remedy)?;
    }
    if reads_any {
        load_index(&archive, count, &history, &mut index).map_err(with_remedy)?;
        history.fetch_versions(&archive, &frames, &job.scan.items).map_err(with_remedy)?;
    }
    (job.index, job.history) = (Some(index), Some(history));

    let end = archive.sections()[count - 1].span.end;
    if medium.len() > end {
        context.notice(
            None,
            format!(
                "dropped {} bytes after snapshot {count} that are no whole snapshot",
                medium.len() - end
            ),
        );
    }
    medium.truncate(end)?;
    let append = || {
        let summary = job.write(
            &mut Writer::append(&mut medium, &archive, count),
            options,
            &archive.budget,
            context,
        )?;
        if options.output.verify {
            output::verify(
                &medium,
                archive.cipher.clone(),
                NonZeroU32::new(summary.snapshot),
                context,
            )?;
        }
        context.check_cancelled()?;
        medium.commit().map(|()| summary)
    };
    // If even this fails, the bytes stay pending, and the next run drops them.
    append().inspect_err(|_| _ = medium.truncate(end))
}

fn check_compatible(archive: &Container, options: &PackOptions) -> Result<()> {
    if options.encrypt && archive.cipher.is_none() {
        return Err(Error::refused(
            "the archive is not encrypted, and cannot become so; start a new one",
        ));
    }
    match (options.output.volume_size, archive.medium.volumes().map(|volumes| volumes.size())) {
        (Some(_), None) => Err(Error::refused(
            "the archive is a single file, and cannot become volumes; start a new one",
        )),
        (Some(wanted), Some(size)) if wanted != size => Err(Error::refused(format!(
            "the archive's volumes are {size} bytes, which cannot change"
        ))),
        _ => Ok(()),
    }
}

fn with_remedy(error: Error) -> Error {
    if !matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Incomplete) {
        return error;
    }
    let remedy = "nothing was added to a damaged archive; repair it, or start a new one";
    Error::new(ErrorKind::Damaged, remedy).after(error.into_problems())
}

/// How many snapshots the new one follows, with the last one's tree and the frames of all.
///
/// A snapshot that is pending or cut off has no seal, and is dropped. Damage may hide one that has,
/// so after damage the end is dropped only by `force`.
fn read_sound_part(archive: &Container, force: bool) -> Result<(usize, Tree, Vec<Frame>)> {
    let sections = archive.sections();
    let is_whole =
        |section: &&Section| section.seal().is_some() && section.span.end <= archive.medium.len();
    let count = sections.iter().take_while(is_whole).count();
    let is_only_cut = archive.survey.gaps.is_empty()
        && archive.medium.volumes().is_none()
        && sections[count..].iter().all(|it| it.seal().is_none());
    let mut faults = match count.checked_sub(1) {
        Some(last) if force && sections.len() <= count + 1 || is_only_cut => {
            archive.faults_before(count, sections[last].span.end)?
        }
        _ => archive.faults(sections.len())?,
    };
    let frames = archive.frames(count, &mut faults)?;
    Error::unless_any(faults)?;
    let last = count.checked_sub(1).ok_or_else(|| Error::damaged("it holds no whole snapshot"))?;
    Ok((count, archive.sound_tree(last, &frames)?, frames))
}

/// Gives unchanged files their placements, so that they are not read. If the catalog is to be
/// incremental, it keeps only the items that changed, and returns the paths that are gone.
fn keep_changes(
    items: &mut Vec<Item>,
    previous: &[Entry],
    history: &mut History,
    earlier_rows: u64,
    head: &mut Head,
) -> Vec<StoredPath> {
    let mut removed = Vec::new();
    let mut olds = Vec::with_capacity(items.len());
    for (old, new) in entry::pair_up(previous, items.iter().map(|item| &item.entry)) {
        match new {
            Some(_) => olds.push(old),
            None => removed.extend(old.map(|old| old.path.clone())),
        }
    }
    let same_contents = |item: &Item, old: &Entry| {
        let stamp = old.placement.as_ref().and_then(|placement| placement.stamp);
        stamp.is_some()
            && (stamp, old.size, old.modified)
                == (item.origin.stamp(), item.entry.size, item.entry.modified)
    };
    let is_same = |item: &Item, old: Option<&Entry>| {
        old.is_some_and(|old| {
            old.same_metadata(&item.entry) && (old.kind != Kind::File || same_contents(item, old))
        })
    };
    let mut is_kept: Vec<bool> =
        items.iter().zip(&olds).map(|(item, &old)| !is_same(item, old)).collect();
    let changes_nothing = removed.is_empty() && !is_kept.contains(&true);
    for ((item, old), is_kept) in items.iter_mut().zip(olds).zip(&mut is_kept) {
        let Some(old) = old.filter(|old| item.entry.kind == Kind::File && same_contents(item, old))
        else {
            continue;
        };
        let usable = old
            .placement
            .as_ref()
            .filter(|placement| changes_nothing || history.may_use(&placement.extents));
        item.entry.placement = usable.cloned();
        *is_kept |= usable.is_none();
    }
    let rows = removed.len() + is_kept.iter().filter(|&&kept| kept).count();
    head.incremental = Head::stays_incremental(earlier_rows, rows, items.len());
    if !head.incremental {
        return Vec::new();
    }
    let mut is_kept = is_kept.into_iter();
    items.retain(|_| is_kept.next() == Some(true));
    removed
}

/// Fills the chunk index from the archive's index records and from the rows that are yet to join
/// them.
fn load_index(
    archive: &Container,
    count: usize,
    history: &History,
    (chunks, pending): &mut (ChunkIndex, Vec<IndexRow>),
) -> Result<()> {
    for header in archive.sections()[..count].iter().flat_map(|section| section.tagged(Tag::INDEX))
    {
        archive.context.check_cancelled()?;
        index::read_page(&archive.read(header)?, &archive.budget, |row| {
            if row
                .extents
                .iter()
                .filter_map(|extent| extent.range())
                .any(|range| range.end > history.frontier)
            {
                return Err(Error::malformed("chunk index"));
            }
            chunks.insert(row.id, &row.extents, &archive.budget)
        })?;
    }
    pending.iter().try_for_each(|row| chunks.insert(row.id, &row.extents, &archive.budget))
}

/// Waits until the file system's clock has moved past the last change to any of `items`. A write
/// after a file was read then always changes its stamp.
pub(super) fn outlast_clock_tick(items: &[Item]) {
    let now = Timestamp::now();
    let nanoseconds = |time: Timestamp| {
        i128::from(time.seconds()) * 1_000_000_000 + i128::from(time.nanoseconds())
    };
    let wait = |item: &Item| {
        let Origin::Disk { changed, .. } = item.origin else { return None };
        // Whole seconds mean an old file system, some of which count in twos.
        let tick = if changed.nanoseconds() == 0 { 2_000_000_000 } else { 20_000_000 };
        u64::try_from(tick - (nanoseconds(now) - nanoseconds(changed)).abs()).ok()
    };
    std::thread::sleep(Duration::from_nanos(items.iter().filter_map(wait).max().unwrap_or(0)));
}
