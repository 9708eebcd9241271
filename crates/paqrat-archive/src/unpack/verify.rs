//! Testing: every record is checked, every frame decoded and every file held to its CRC.

use std::num::NonZeroU32;
use std::sync::Mutex;

use super::archive::Archive;
use super::gather::{Form, Receiver, Request};
use super::snapshot::{Selection, check_output};
use super::targets::share_of;
use crate::container::{Container, Frame, advice, judge};
use crate::context::Monitor;
use crate::entry::{Entry, Kind};
use crate::error::{Error, ErrorKind, Result, Salvage};
use crate::format::index;
use crate::format::record::Tag;
use crate::medium::Access;
use crate::recovery::Verdict;
use crate::selection::{self, Excludes};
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
        let tested = archive.test(options);
        let is_protected = archive.sections().iter().any(|section| section.geometry.is_some());
        let covers_recovery =
            is_protected && options.is_whole() && options.shard.is_none_or(Shard::is_first);
        let is_damage =
            |error: &Error| error.problems().iter().any(|it| it.kind() == ErrorKind::Damaged);
        if !tested.as_ref().map_or_else(is_damage, |_| covers_recovery) {
            return tested;
        }
        let verdict = judge(
            &mut archive.medium.try_clone()?,
            &archive.survey,
            Access::Read,
            &archive.budget,
            &archive.context,
        )?;
        let problems = match tested {
            Ok(summary) if verdict == Verdict::Sound => return Ok(summary),
            Ok(_) => vec![Error::damaged("part of its recovery data is lost")],
            Err(error) => error.into_problems(),
        };
        Err(advice(verdict, &archive.survey).after(problems))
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

impl Container<'_> {
    /// All of a test but for the recovery data.
    pub fn test(&self, options: &TestOptions) -> Result<Summary> {
        let _scope = self.budget.scope();
        let (index, mut problems) = self.choose(options.snapshot)?;
        let tested = self.test_files(index, options, &mut problems);
        Error::conclude(tested, problems)
    }

    fn test_files(
        &self,
        index: usize,
        options: &TestOptions,
        problems: &mut Vec<Error>,
    ) -> Result<Summary> {
        let mut entries = Vec::new();
        let first = if options.is_whole() { 0 } else { index };
        if options.is_whole() {
            // Each version of a file is listed by the snapshot that brought it.
            for index in 0..=index {
                let changes =
                    self.head(index).and_then(|head| self.changes(index, &head, problems));
                entries.extend(
                    changes.or_note(problems)?.into_iter().flat_map(|changes| changes.listed),
                );
            }
        } else {
            entries = self.tree(index, problems)?.entries;
        }
        let frames = self.frames(index + 1, problems)?;
        let excludes = Excludes::new(&options.selection.exclude)?;
        let chosen = selection::select(&entries, &options.selection.members, &excludes, problems);
        let mut chosen: Vec<&Entry> = chosen.into_iter().map(|index| &entries[index]).collect();
        if let Some(shard) = options.shard {
            chosen.retain(share_of(shard, &frames));
        }
        if options.selects_all() && options.shard.is_none_or(Shard::is_first) {
            self.test_other_records(first..index + 1, &frames, problems)?;
        }

        let mut summary = Summary::new(self.sections()[index].number.0, self.medium.size_on_disk());
        chosen.iter().for_each(|entry| summary.count(entry));
        check_output(summary.bytes, options.max_output)?;
        let (files, others): (Vec<_>, Vec<_>) =
            chosen.into_iter().partition(|entry| entry.kind == Kind::File);
        others.into_iter().for_each(|entry| self.context.monitor.entry(entry));
        let every_frame = options.is_whole() && options.shard.is_none();
        let request = Request {
            archive: self,
            frames: &frames,
            files: &files,
            form: Form::Original,
            every_frame,
        };
        let checker =
            Checker { files: &files, monitor: self.context.monitor, lost: Mutex::default() };
        request.plan()?.run(&checker, problems)?;
        problems.append(&mut lock(&checker.lost));
        Ok(summary)
    }

    /// Checks the records that neither a catalog nor a frame leads to.
    fn test_other_records(
        &self,
        sections: std::ops::Range<usize>,
        frames: &[Frame],
        problems: &mut Vec<Error>,
    ) -> Result<()> {
        for &header in self.sections()[sections].iter().flat_map(|section| &section.records) {
            self.context.check_cancelled()?;
            let checked = match header.tag {
                Tag::CATALOG | Tag::REMOVED | Tag::MAP | Tag::FRAME | Tag::SEAL => continue,
                Tag::DATA
                    if frames.binary_search_by_key(&header.offset, |it| it.data.offset).is_ok() =>
                {
                    continue;
                }
                Tag::INDEX => self
                    .read(header)
                    .and_then(|page| index::read_page(&page, &self.budget, |_| Ok(()))),
                _ => self.read(header).map(drop),
            };
            checked.or_note(problems)?;
        }
        Ok(())
    }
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
