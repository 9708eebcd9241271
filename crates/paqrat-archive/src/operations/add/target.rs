//! Opens the archive that a snapshot is added to, or starts it.

use std::path::Path;

use crate::budget::Budget;
use crate::container::folder::{Inventory, Upload};
use crate::container::{
    Append, Container, Pending, RecordIndex, Section, Transaction, Writer, stopped,
};
use crate::context::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::format::cipher::Key;
use crate::format::record::{Header, Tag};
use crate::operations::options::PackOptions;
use crate::problems::Problems;
use crate::storage::staging::{self, Predecessor, Staging};
use crate::storage::{self, Access, Layout, objects};

pub struct Target<'a> {
    /// Its sections are the snapshots that stay, and its loose records those of a stopped run.
    pub archive: Container<'a>,
    pub transaction: Box<dyn Transaction + 'a>,
    /// Where those end, and writing goes on.
    pub end: u64,
}

impl<'a> Target<'a> {
    pub fn open(path: &Path, options: &PackOptions, context: &Context<'a>) -> Result<Self> {
        let layout = options.output.layout(path)?;
        if layout == Layout::Folder {
            return Self::in_folder(path, options, context);
        }
        if !options.dry_run {
            staging::settle_leftovers(path);
        }
        if storage::exists(path) {
            return Self::existing(path, options, context);
        }
        if let Some(staging) = Staging::resume(path, layout)?
            && let Some(target) = Self::stopped_first(Box::new(staging), options, context)?
        {
            return Ok(target);
        }
        // The key comes first: no temporary file is left if a prompt for the password is broken off.
        let key = options.new_key(&Budget::new(context), context)?;
        Self::fresh(
            Box::new(Staging::new(path, layout, Predecessor::Refuse, context)?),
            key,
            context,
        )
    }

    fn in_folder(path: &Path, options: &PackOptions, context: &Context<'a>) -> Result<Self> {
        let objects =
            objects::open(path, if options.dry_run { Access::Read } else { Access::Write })?;
        let inventory = Inventory::read(&*objects)?;
        inventory.refuse_lost_commits()?;
        let upload =
            |stopped| Box::new(Upload::after(objects.clone(), inventory.clone(), stopped, context));
        let transaction = upload(inventory.stopped_run());
        if inventory.lists.is_empty() {
            return match Self::stopped_first(transaction, options, context)? {
                Some(target) => Ok(target),
                None => Self::fresh(
                    upload(Vec::new()),
                    options.new_key(&Budget::new(context), context)?,
                    context,
                ),
            };
        }
        let mut archive = Container::open(transaction.storage(), context)?;
        check_compatible(&archive, options)?;
        let count = archive.sections().len();
        let is_whole =
            archive.sections().last().is_some_and(|last| last.span.end == inventory.end());
        Problems::collect(|it| {
            if is_whole { archive.check_start(count, it) } else { archive.check_whole(it) }
        })?;
        stopped::take_over(&mut archive, count, !options.dry_run)?;
        let end = archive.index.loose.last().map_or(inventory.end(), |_| archive.storage.len());
        Ok(Self { archive, transaction, end })
    }

    fn fresh(
        transaction: Box<dyn Transaction + 'a>,
        key: Option<Key>,
        context: &Context<'a>,
    ) -> Result<Self> {
        let end = Writer::create(transaction.sink(), key.clone())?.offset();
        let archive = Container::open_with(transaction.storage(), context, key, Pending::Counts)?;
        Ok(Self { archive, transaction, end })
    }

    fn existing(path: &Path, options: &PackOptions, context: &Context<'a>) -> Result<Self> {
        let storage =
            storage::open(path, if options.dry_run { Access::Read } else { Access::Write })?;
        if !options.dry_run {
            staging::clear_leftovers(path);
        }
        let mut archive = Container::open_with(storage.clone(), context, None, Pending::Counts)?;
        check_compatible(&archive, options)?;
        let count = count_whole(&archive, options.output.force)?;
        let last = &archive.sections()[count - 1];
        let begin = Header::opening(Tag::BEGIN, last.number.next()?, last.span.end);
        let is_stopped = archive.index.pending == Some(begin.offset) && !options.dry_run;
        stopped::take_over(&mut archive, count, is_stopped)?;
        let end = archive.index.loose.last().map_or(begin.offset, |last| last.end());
        Ok(Self { archive, transaction: Box::new(Append { storage, begin }), end })
    }

    /// The first backup that was stopped in `transaction`, if this run can go on from it.
    fn stopped_first(
        transaction: Box<dyn Transaction + 'a>,
        options: &PackOptions,
        context: &Context<'a>,
    ) -> Result<Option<Self>> {
        let storage = transaction.storage();
        let open = || {
            let index =
                RecordIndex::of(&*storage, Pending::Counts, &Budget::new(context), context)?;
            if index.preamble.is_none_or(|preamble| preamble.key.is_some() != options.encrypt) {
                return Ok(None);
            }
            let mut archive =
                Container::open_with(storage.clone(), context, None, Pending::Counts)?;
            // A repack leaves its files under the same name, with more than a first backup.
            let is_first = archive.sections().len() <= 1;
            stopped::take_over(&mut archive, 0, is_first)?;
            // A folder's files are taken whole.
            let end = |last: &Header| {
                if storage.layout() == Layout::Folder { storage.len() } else { last.end() }
            };
            Ok(archive.index.loose.last().map(end).map(|end| (archive, end)))
        };
        match open() {
            Ok(found) => Ok(found.map(|(archive, end)| Self { archive, transaction, end })),
            Err(error) if is_passing(&error) => Err(error),
            Err(_) => Ok(None),
        }
    }
}

/// Whether another run may fare better with the same files.
fn is_passing(error: &Error) -> bool {
    use ErrorKind::{Cancelled, Io, Memory, PasswordNeeded};
    matches!(error.kind(), Cancelled | Io | Memory | PasswordNeeded)
}

fn check_compatible(archive: &Container, options: &PackOptions) -> Result<()> {
    if archive.key.is_none() && !options.encrypt && archive.context.password.is_some() {
        archive.context.warn(None, "a password is given, but this archive is not encrypted");
    }
    let refusal = match (options.output.volume_size, archive.storage.layout()) {
        _ if options.encrypt && archive.key.is_none() => {
            "the archive is not encrypted, and cannot become so".into()
        }
        (Some(_), Layout::File) => "the archive is a single file, and cannot become volumes".into(),
        (Some(wanted), Layout::Volumes(size)) if wanted != size => {
            format!("the archive's volumes are {size} bytes, which cannot change")
        }
        _ => return Ok(()),
    };
    Err(Error::refused(format!("{refusal}; repack it into a new one")))
}

/// How many snapshots the new one follows, which is at least one.
///
/// A snapshot that is pending or cut off is left out. Damage may hide one that was committed, so
/// after damage the end is left out only by `force`.
fn count_whole(archive: &Container, force: bool) -> Result<usize> {
    let (sections, storage) = (archive.sections(), &archive.storage);
    let end = archive.index.pending.unwrap_or(storage.len());
    let is_whole = |section: &&Section| section.seal().is_some() && section.span.end <= end;
    let count = sections.iter().take_while(is_whole).count();
    let is_pending = count > 0 && archive.index.pending == Some(sections[count - 1].span.end);
    let is_only_cut = archive.index.gaps.is_empty()
        && storage.layout() == Layout::File
        && sections[count..].iter().all(|section| section.seal().is_none());
    Problems::collect(|problems| {
        if count > 0 && (is_pending || is_only_cut || force && sections.len() <= count + 1) {
            archive.check_start(count, problems)
        } else {
            archive.check_whole(problems)
        }
    })?;
    if count == 0 { Err(Error::damaged("it holds no whole snapshot")) } else { Ok(count) }
}
