//! Testing: every record is checked, every frame decoded and every file held to its CRC.

pub mod checks;

use std::num::NonZeroU32;
use std::ops::Range;

use super::archive::Archive;
use super::extract::share_of;
use super::snapshot::check_output;
use crate::blocks::decode;
use crate::container::folder::Folder;
use crate::container::folder::parity::Inspection;
use crate::container::{Changes, Container, Frame, Tree, Verdict, advice, judge};
use crate::disk::excludes::Excludes;
use crate::disk::selection::{self, Selection};
use crate::entry::addresses::AddressSet;
use crate::entry::{Entry, Kind};
use crate::error::{Error, ErrorKind, Result};
use crate::problems::Problems;
use crate::shard::Shard;
use crate::summary::Summary;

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
    /// Decode only blocks that make up this percentage of the data, picked at random.
    pub sample: Option<u8>,
    /// Check every record's checksum, and decode nothing beyond any `sample`.
    pub quick: bool,
}

impl TestOptions {
    fn selects_all(&self) -> bool {
        self.selection.members.is_empty() && self.selection.exclude.is_empty()
    }

    fn is_whole(&self) -> bool {
        self.snapshot.is_none() && self.selects_all()
    }

    /// Whether this is the shard that checks the records which belong to no file.
    fn covers_other_records(&self) -> bool {
        self.selects_all() && self.shard.is_none_or(Shard::is_first)
    }

    /// Whether frames that no file needs are checked too.
    fn covers_every_frame(&self) -> bool {
        self.is_whole() && self.shard.is_none()
    }
}

impl Archive<'_> {
    /// Decodes and checks everything, and restores nothing. If it finds damage, the last of the
    /// problems says whether [`repair`](crate::repair) can mend it.
    pub fn test(&self, options: &TestOptions) -> Result<Summary, Error> {
        let reopened = self.container.without_snippets()?;
        let archive = reopened.as_ref().unwrap_or(&self.container);
        let Container { storage, index, budget, context, .. } = archive;
        let (tested, folder) = (records(archive, options), Folder::of(&**storage));
        let reads_all = options.is_whole() && (options.quick || options.sample.is_none());
        let has_more = index.is_protected() || folder.is_some();
        let covers_recovery = has_more && reads_all && options.covers_other_records();
        let is_damage =
            |error: &Error| error.problems().iter().any(|it| it.kind() == ErrorKind::Damaged);
        if !tested.as_ref().map_or_else(is_damage, |_| covers_recovery) {
            return tested;
        }
        let mut problems = Problems::from_iter(tested.as_ref().err().cloned());
        let verdict = match folder {
            Some(folder) => {
                Inspection { folder, reads_members: tested.is_err(), mends: false, budget, context }
                    .run(&mut problems)?
            }
            None => judge(&**storage, index, None, budget, context)?,
        };
        if verdict == Verdict::Sound && tested.is_ok() {
            return tested;
        } else if problems.is_empty() {
            problems.note(Error::damaged("part of its recovery data is lost"));
        }
        Err(problems.ending_with(advice(verdict, index.is_protected())))
    }
}

/// All of a test but for the recovery data.
pub fn records(archive: &Container, options: &TestOptions) -> Result<Summary> {
    Problems::collect(|problems| {
        let last = archive.choose(options.snapshot, problems)?;
        if !options.is_whole() {
            let tree = Tree::read(archive, last, problems)?;
            return entries(archive, last..last + 1, &tree.entries, options, problems);
        }
        // Each version of a file is listed by the snapshot that brought it.
        let (memory, mut listed) = (archive.budget.reservation(), Vec::new());
        for index in 0..=last {
            let read = |head| Changes::read(archive, index, &head, &memory, problems);
            let changes = archive.head(index).and_then(read);
            listed.extend(problems.salvage(changes)?.into_iter().flat_map(|it| it.listed));
        }
        entries(archive, 0..last + 1, &listed, options, problems)
    })
}

/// Tests those of `entries` that are asked for, and the records of the `sections` that list them.
fn entries(
    archive: &Container,
    sections: Range<usize>,
    entries: &[Entry],
    options: &TestOptions,
    problems: &mut Problems,
) -> Result<Summary> {
    let mut frames = archive.frames(sections.end, problems)?;
    let excludes = Excludes::new(&options.selection.exclude)?;
    let chosen = selection::select(entries, &options.selection.members, &excludes, problems);
    let mut chosen: Vec<&Entry> = chosen.into_iter().map(|index| &entries[index]).collect();
    if let Some(shard) = options.shard {
        chosen.retain(share_of(shard, &frames));
    }
    let number = archive.sections()[sections.end - 1].number;
    let mut summary = Summary::new(number.0, archive.storage.footprint().bytes);
    if options.covers_other_records() {
        checks::other_records(archive, sections, &frames, problems)?;
    }

    let is_partial = options.quick || options.sample.is_some();
    if is_partial && !options.covers_every_frame() {
        let needed: AddressSet = chosen.iter().flat_map(|entry| entry.ranges()).collect();
        let starts = decode::chains(&frames).flat_map(|chain| decode::start_for(chain, &needed));
        frames = starts.copied().collect();
    }
    if options.quick {
        checks::checksums(archive, &frames, &chosen, problems)?;
        chosen.iter().for_each(|entry| summary.count(entry));
    }
    if is_partial {
        frames = sample(&frames, options.sample.unwrap_or(0));
        chosen = checks::files_within(&frames, &chosen);
    }
    if !options.quick {
        chosen.iter().for_each(|entry| summary.count(entry));
    }

    check_output(chosen.iter().fold(0, |sum, it| sum.saturating_add(it.size)), options.max_output)?;
    let (files, others): (Vec<_>, Vec<_>) =
        chosen.into_iter().partition(|it| it.kind == Kind::File);
    others.into_iter().for_each(|entry| archive.context.monitor.entry(entry));
    let every_frame = is_partial || options.covers_every_frame();
    checks::decode(archive, &frames, &files, every_frame, problems).map(|()| summary)
}

/// Some chains of `frames`, picked at random until they hold `percent` of the bytes.
fn sample(frames: &[Frame], percent: u8) -> Vec<Frame> {
    let mut left = (u128::from(decode::decoded_len(frames)) * u128::from(percent)).div_ceil(100);
    let mut chains: Vec<&[Frame]> = decode::chains(frames).collect();
    fastrand::shuffle(&mut chains);
    chains.retain(|chain| {
        let is_wanted = left > 0;
        left = left.saturating_sub(decode::decoded_len(chain).into());
        is_wanted
    });
    chains.sort_by_key(|chain| chain[0].head.address);
    chains.concat()
}
