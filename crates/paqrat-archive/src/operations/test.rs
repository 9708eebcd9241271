//! Testing: every record is checked, every frame decoded and every file held to its CRC.

use std::num::NonZeroU32;
use std::sync::Mutex;

use super::archive::Archive;
use super::extract::share_of;
use super::snapshot::check_output;
use crate::blocks::gather::{Form, Receiver, Request};
use crate::container::Verdict;
use crate::container::{Changes, Container, Frame, Tree, advice, judge};
use crate::context::Monitor;
use crate::disk::excludes::Excludes;
use crate::disk::selection::{self, Selection};
use crate::entry::{Entry, Kind};
use crate::error::{Error, ErrorKind, Result};
use crate::format::index;
use crate::format::record::Tag;
use crate::problems::Problems;
use crate::shard::Shard;
use crate::summary::Summary;
use crate::workers::lock;

/// What [`Archive::test`] covers. The default is everything in the archive.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct TestOptions {
    /// Only this snapshot, and the earlier data that it needs.
    pub snapshot: Option<NonZeroU32>,
    /// Only these entries, of `snapshot` or else of the latest.
    pub selection: Selection,
    /// Only this share of the work.
    pub shard: Option<Shard>,
    /// Refuse to decode files that come to more bytes than this.
    pub max_output: Option<u64>,
}

impl Archive<'_> {
    /// Decodes and checks everything, and restores nothing. If it finds damage, the last of the
    /// problems says whether [`repair`](crate::repair) can mend it.
    pub fn test(&self, options: &TestOptions) -> Result<Summary, Error> {
        let archive = &self.container;
        let tested = test_records(archive, options);
        let covers_recovery = archive.index.is_protected()
            && options.is_whole()
            && options.shard.is_none_or(Shard::is_first);
        let is_damage =
            |error: &Error| error.problems().iter().any(|it| it.kind() == ErrorKind::Damaged);
        if !tested.as_ref().map_or_else(is_damage, |_| covers_recovery) {
            return tested;
        }
        let Container { storage, index, budget, context, .. } = archive;
        let verdict = judge(&**storage, index, None, budget, context)?;
        let found = match tested {
            Ok(summary) if verdict == Verdict::Sound => return Ok(summary),
            Ok(_) => Error::damaged("part of its recovery data is lost"),
            Err(error) => error,
        };
        Err(Problems::from_iter([found]).ending_with(advice(verdict, index)))
    }
}

impl TestOptions {
    fn selects_all(&self) -> bool {
        self.selection.members.is_empty() && self.selection.exclude.is_empty()
    }

    fn is_whole(&self) -> bool {
        self.snapshot.is_none() && self.selects_all()
    }
}

/// All of a test but for the recovery data.
pub fn test_records(archive: &Container, options: &TestOptions) -> Result<Summary> {
    Problems::collect(|problems| {
        let index = archive.choose(options.snapshot, problems)?;
        test_files(archive, index, options, problems)
    })
}

fn test_files(
    archive: &Container,
    index: usize,
    options: &TestOptions,
    problems: &mut Problems,
) -> Result<Summary> {
    let (memory, mut listed) = (archive.budget.reservation(), Vec::new());
    let tree;
    let first = if options.is_whole() { 0 } else { index };
    let entries = if options.is_whole() {
        // Each version of a file is listed by the snapshot that brought it.
        for index in 0..=index {
            let changes = archive
                .head(index)
                .and_then(|head| Changes::read(archive, index, &head, &memory, problems));
            listed
                .extend(problems.salvage(changes)?.into_iter().flat_map(|changes| changes.listed));
        }
        &listed
    } else {
        tree = Tree::read(archive, index, problems)?;
        &tree.entries
    };
    let frames = archive.frames(index + 1, problems)?;
    let excludes = Excludes::new(&options.selection.exclude)?;
    let chosen = selection::select(entries, &options.selection.members, &excludes, problems);
    let mut chosen: Vec<&Entry> = chosen.into_iter().map(|index| &entries[index]).collect();
    if let Some(shard) = options.shard {
        chosen.retain(share_of(shard, &frames));
    }
    if options.selects_all() && options.shard.is_none_or(Shard::is_first) {
        test_other_records(archive, first..index + 1, &frames, problems)?;
    }

    let mut summary =
        Summary::new(archive.sections()[index].number.0, archive.storage.footprint().bytes);
    chosen.iter().for_each(|entry| summary.count(entry));
    check_output(summary.bytes, options.max_output)?;
    let (files, others): (Vec<_>, Vec<_>) =
        chosen.into_iter().partition(|entry| entry.kind == Kind::File);
    others.into_iter().for_each(|entry| archive.context.monitor.entry(entry));
    let every_frame = options.is_whole() && options.shard.is_none();
    let request =
        Request { archive, frames: &frames, files: &files, form: Form::Original, every_frame };
    let checker =
        Checker { files: &files, monitor: archive.context.monitor, lost: Mutex::default() };
    request.schedule()?.run(&checker, problems)?;
    problems.extend(lock(&checker.lost).drain(..));
    Ok(summary)
}

/// Checks the records that neither a catalog nor a frame leads to.
fn test_other_records(
    archive: &Container,
    sections: std::ops::Range<usize>,
    frames: &[Frame],
    problems: &mut Problems,
) -> Result<()> {
    for &header in archive.sections()[sections].iter().flat_map(|section| &section.records) {
        archive.context.check_cancelled()?;
        let checked = match header.tag {
            Tag::CATALOG | Tag::REMOVED | Tag::MAP | Tag::FRAME | Tag::SEAL => continue,
            Tag::DATA
                if frames.binary_search_by_key(&header.offset, |it| it.data.offset).is_ok() =>
            {
                continue;
            }
            Tag::INDEX => archive
                .read(header)
                .and_then(|page| index::read_page(&page, &archive.budget, |_| Ok(()))),
            _ => archive.read(header).map(drop),
        };
        problems.salvage(checked)?;
    }
    Ok(())
}

struct Checker<'a> {
    files: &'a [&'a Entry],
    monitor: &'a dyn Monitor,
    lost: Mutex<Vec<Error>>,
}

impl Receiver for Checker<'_> {
    fn data(&self, _: usize, _: u64, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn finish(&self, file: usize, outcome: Result<()>) -> Result<()> {
        match outcome {
            Ok(()) => self.monitor.entry(self.files[file]),
            Err(loss) => lock(&self.lost).push(loss),
        }
        Ok(())
    }
}
