//! Appends a snapshot. Earlier bytes are never rewritten, and the new ones count only once they
//! are all on disk.

use std::num::NonZeroU32;
use std::path::Path;

use super::create::{self, Purpose};
use super::options::PackOptions;
use super::output;
use super::pack::{Draft, unchanged};
use crate::container::{Append, Container, Frame, Section, Tree};
use crate::context::Context;
use crate::dedup::chunks::ChunkIndex;
use crate::dedup::history::History;
use crate::dedup::reindex;
use crate::disk::input::{Input, Scan};
use crate::entry::{Entry, Kind, Timestamp};
use crate::error::{Error, ErrorKind, Result};
use crate::format::snapshot::Head;
use crate::problems::Problems;
use crate::storage::{self, Access, Layout, staging};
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
    let input = options.check(input, context)?;
    if !options.dry_run {
        staging::clear_leftovers(path);
    }
    if !storage::exists(path) {
        return create::create_file(path, input, Purpose::FirstOfMany, options, context);
    }
    let storage = storage::open(path, if options.dry_run { Access::Read } else { Access::Write })?;
    let archive = Container::open(storage.clone(), context)?;
    check_compatible(&archive, options)?;
    let base = Base::read(&archive, options.output.force).map_err(with_remedy)?;

    let (time, memory) =
        (options.time.unwrap_or_else(Timestamp::now), archive.budget.reservation());
    let mut scan = input.scan(storage.footprint().ids, time, &memory, context)?;
    scan.secure_stamps()?;
    let mut draft = base.draft(scan, time, options);
    if options.dry_run {
        return Ok(draft.preview(base.count as u32 + 1, context));
    }
    base.load_old_data(&mut draft).map_err(with_remedy)?;

    let dropped = storage.len() - base.last_section().span.end;
    if dropped > 0 {
        let count = base.count;
        let notice =
            format!("dropped {dropped} bytes after snapshot {count} that are no whole snapshot");
        context.notice(None, notice);
    }
    let append = Append::start(&*storage, &archive, base.count)?;
    let summary = draft.write(&mut append.writer(), options, &memory, context)?;
    if options.output.verify {
        let number = NonZeroU32::new(summary.snapshot);
        output::verify(storage.clone(), archive.key.clone(), number, context)?;
    }
    context.check_cancelled()?;
    append.commit().map(|()| summary)
}

fn check_compatible(archive: &Container, options: &PackOptions) -> Result<()> {
    if options.encrypt && archive.key.is_none() {
        return Err(Error::refused(
            "the archive is not encrypted, and cannot become so; start a new one",
        ));
    }
    if archive.key.is_none() && archive.context.password.is_some() {
        archive.context.warn(None, "a password is given, but this archive is not encrypted");
    }
    match (options.output.volume_size, archive.storage.footprint().layout) {
        (Some(_), Layout::File) => Err(Error::refused(
            "the archive is a single file, and cannot become volumes; start a new one",
        )),
        (Some(wanted), Layout::Volumes(size)) if wanted != size => Err(Error::refused(format!(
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
    Problems::from_iter([error]).ending_with(Error::new(ErrorKind::Damaged, remedy))
}

/// The part of an archive that a new snapshot follows.
struct Base<'a> {
    archive: &'a Container<'a>,
    /// How many sections that is.
    count: usize,
    /// Of the last of them.
    tree: Tree,
    frames: Vec<Frame>,
}

impl<'a> Base<'a> {
    /// A snapshot that is pending or cut off has no seal, and is left out. Damage may hide one that
    /// has, so after damage the end is left out only by `force`.
    fn read(archive: &'a Container, force: bool) -> Result<Self> {
        let (sections, storage) = (archive.sections(), &archive.storage);
        let is_whole = |it: &&Section| it.seal().is_some() && it.span.end <= storage.len();
        let count = sections.iter().take_while(is_whole).count();
        let is_only_cut = archive.index.gaps.is_empty()
            && storage.footprint().layout == Layout::File
            && sections[count..].iter().all(|it| it.seal().is_none());
        let frames = Problems::collect(|problems| {
            if count > 0 && (force && sections.len() <= count + 1 || is_only_cut) {
                archive.check_start(count, problems)?;
            } else {
                archive.check_whole(problems)?;
            }
            archive.frames(count, problems)
        })?;
        let last =
            count.checked_sub(1).ok_or_else(|| Error::damaged("it holds no whole snapshot"))?;
        let tree = Tree::read_sound(archive, last, &frames)?;
        if tree.head.part.is_some() {
            return Err(Error::refused("this is one part of a sharded run; merge the parts first"));
        }
        Ok(Self { archive, count, tree, frames })
    }

    fn last_section(&self) -> &Section {
        &self.archive.sections()[self.count - 1]
    }

    /// The snapshot of `scan`, with what it can take over from the one before.
    fn draft(&'a self, scan: Scan<'a>, time: Timestamp, options: &PackOptions) -> Draft<'a> {
        let recovery = options.output.recovery_or(self.last_section().recovery);
        let mut draft = Draft::new(scan, Head { time, indexed: true, ..Head::default() }, recovery);
        let Draft { scan: Scan { items, reread, .. }, head, .. } = &mut draft;
        let entries: Vec<&Entry> = items.iter().map(|item| &item.entry).collect();
        let has_stream = items.iter().any(|item| item.origin.is_stream());
        let mut history = History::new(&self.tree.entries, &self.frames, &entries, has_stream);
        let Tree { entries: previous, incremental_rows, .. } = &self.tree;
        let removed = unchanged::keep_changes(
            items,
            previous,
            *reread,
            &mut history,
            *incremental_rows,
            head,
        );
        Draft { removed, history: Some(history), ..draft }
    }

    /// Reads what new files are compared with: the chunk index, and their earlier versions.
    fn load_old_data(&self, draft: &mut Draft) -> Result<()> {
        let chunks = draft.chunks.insert(ChunkIndex::complete(&self.archive.budget));
        if !self.tree.head.indexed {
            draft.unwritten_rows = reindex::rows(self.archive, &self.frames, &self.tree.entries)?;
        }
        let entries: Vec<&Entry> = draft.scan.items.iter().map(|item| &item.entry).collect();
        let reads_any = entries.iter().any(|it| it.kind == Kind::File && it.placement.is_none());
        let Some(history) = draft.history.as_mut().filter(|_| reads_any) else { return Ok(()) };
        chunks.load(self.archive, self.count, history.frontier)?;
        draft.unwritten_rows.iter().try_for_each(|row| chunks.insert(row.id, &row.extents))?;
        history.fetch_versions(self.archive, &self.frames, &entries)
    }
}
