//! Prunes a folder, where a file can only stay as it is or go.
//!
//! Data that stays in its file keeps its address. Data that must leave its file is written anew
//! after all else, and so are the snapshots from the first one that this changes.

use std::collections::BTreeSet;
use std::ops::Range;

use super::Rewrite;
use super::catalogs::Catalogs;
use super::relocation::Relocation;
use super::steps::{self, Goal, Usage};
use crate::blocks::decode;
use crate::container::folder::{Folder, Upload};
use crate::container::{Frame, Transaction, Writer};
use crate::entry::addresses::AddressSet;
use crate::error::Result;
use crate::format::list::{Holds, Member};
use crate::format::record::Tag;
use crate::limits::{KIB, MIB};
use crate::storage::Storage;

/// So many small files of data are joined, so that their number does not grow with the nights.
const MANY_SMALL_FILES: usize = 32;
const SMALL_FILE: u64 = 128 * KIB;
/// One round writes at most a tenth of the archive again, or this much, before it frees the old.
const LEAST_ROUND: u64 = 64 * MIB;
/// A file of index rows alone is carried over to the new files if it is at most so long.
const SMALL_INDEX: u64 = 64 * KIB;

/// Data files that no block leads out of, so that they can go without any other.
struct Unit<'a> {
    members: &'a [Member],
    frames: &'a [Frame],
}

impl Unit<'_> {
    fn len(&self) -> u64 {
        self.members.iter().map(|member| member.len).sum()
    }

    fn offsets(&self) -> Range<u64> {
        self.members[0].offset..self.members[self.members.len() - 1].range().end
    }
}

/// What one round does with the data files.
#[derive(Default)]
pub struct Round {
    /// The offsets of the members that go.
    retired: BTreeSet<u64>,
    /// Their frames that are in use, or share a block with one that is.
    moved: Vec<Frame>,
    /// Another round is needed to reach the goal.
    pub leaves_more: bool,
}

impl Round {
    pub fn is_empty(&self) -> bool {
        self.retired.is_empty()
    }
}

impl Rewrite<'_> {
    pub fn plan_round(&self, folder: &Folder) -> Round {
        let (mut round, mut units) = (Round::default(), units(folder, self.frames));
        let live_len = |unit: &Unit| {
            decode::blocks(unit.frames)
                .map(|it| self.live.len_within(decode::range(it)))
                .sum::<u64>()
        };
        for dead in units.extract_if(.., |unit| !unit.frames.is_empty() && live_len(unit) == 0) {
            round.retired.extend(dead.members.iter().map(|member| member.offset));
        }
        let usages: Vec<Usage> =
            units.iter().map(|unit| Usage::of(unit.frames, &self.live)).collect();
        let due = steps::to_clean(&usages, self.goal.max_unused);
        let is_small =
            |&index: &usize| !units[index].frames.is_empty() && units[index].len() < SMALL_FILE;
        let small = Vec::from_iter((0..units.len()).filter(is_small));
        let small = if small.len() < MANY_SMALL_FILES { &[][..] } else { &small };

        let mut room = LEAST_ROUND.max(folder.footprint().bytes / 10);
        let has_room = |&&index: &&usize| {
            let has_room = room > 0;
            room = room.saturating_sub(units[index].len());
            has_room
        };
        let chosen: BTreeSet<usize> =
            due.iter().chain(small).take_while(has_room).copied().collect();
        round.leaves_more = due.iter().any(|index| !chosen.contains(index));
        for unit in chosen.into_iter().map(|index| &units[index]) {
            round.retired.extend(unit.members.iter().map(|member| member.offset));
            round.moved.extend(unit.frames);
        }
        round
    }

    /// Writes what `round` changes, and returns it ready to be committed.
    pub fn write_round<'a>(&'a self, folder: &Folder, mut round: Round) -> Result<Upload<'a>> {
        let archive = self.archive;
        let steps = steps::choose(
            &round.moved,
            self.frames,
            &self.live,
            &[],
            Goal { max_unused: 0, ..self.goal },
        );
        let staying = self.frames.iter().filter(|it| !is_retired(folder, &round, it.data.offset));
        let staying: AddressSet = staying.map(|frame| frame.head.range()).collect();
        let frontier = self.frames.last().map(|last| last.head.range().end).unwrap_or_default();
        let relocation = Relocation::of(&steps, &self.live, frontier, &staying);

        // The latest snapshot is always written anew, since new data needs one after it.
        let (mut catalogs, mut count) = (Catalogs::default(), 0);
        while self.kept[count] == count && count + 1 < self.kept.len() {
            let (mut revision, gone) = self.revision(count)?;
            let has_changed = !gone.is_empty() || self.apply_aliases(&mut revision);
            if has_changed || !revision.entries.iter().all(|entry| entry.is_held_by(&staying)) {
                break;
            }
            catalogs.pass_over(revision);
            count += 1;
        }
        // Rows after the last frame that stays could name addresses that will be given out again.
        let last_frame = self.frames.iter().rfind(|it| staying.len_within(it.head.range()) > 0);
        let is_carried = |member: &Member| {
            member.len <= SMALL_INDEX
                || self.goal.max_unused == 0
                || last_frame.is_none_or(|it| it.data.offset < member.offset)
        };
        let rows_alone =
            units(folder, self.frames).into_iter().filter(|unit| unit.frames.is_empty());
        let rows_alone =
            rows_alone.flat_map(|unit| unit.members).filter(|it| it.offset > 0 && is_carried(it));
        let rewritten =
            folder.inventory.members.iter().filter(
                |it| matches!(it.holds, Holds::Snapshot(number) if number.0 as usize > count),
            );
        round.retired.extend(rows_alone.chain(rewritten).map(|member| member.offset));

        let upload = Upload::retiring(folder, &round.retired, &archive.context);
        let mut writer = Writer::append(upload.sink(), archive, count, folder.len());
        for (place, &index) in self.kept.iter().enumerate().skip(count) {
            let recovery = archive.sections()[index].recovery;
            catalogs.write(
                self.moved(place, &relocation)?,
                recovery,
                self.effort(),
                &mut writer,
            )?;
            if place == count {
                self.write_steps(&steps, &relocation, &mut writer)?;
                let records = archive
                    .records_tagged(Tag::INDEX)
                    .filter(|it| is_retired(folder, &round, it.offset));
                self.write_index(records, &relocation, &mut writer)?;
            }
            writer.seal(&archive.budget, &archive.context)?;
        }
        drop(writer);
        Ok(upload)
    }
}

/// Whether the member that holds the byte at `offset` goes.
fn is_retired(folder: &Folder, round: &Round, offset: u64) -> bool {
    let members = &folder.inventory.members;
    let member = members.get(members.partition_point(|member| member.range().end <= offset));
    member.is_some_and(|member| round.retired.contains(&member.offset))
}

fn units<'a>(folder: &'a Folder, frames: &'a [Frame]) -> Vec<Unit<'a>> {
    let first_from = |offset: u64| frames.partition_point(|frame| frame.data.offset < offset);
    let starts_in_block = |member: &Member| {
        let first = frames
            .get(first_from(member.offset))
            .filter(|it| member.range().contains(&it.data.offset));
        first.is_some_and(|frame| frame.head.address != frame.head.block)
    };
    let linked = folder.inventory.members.chunk_by(|_, next| starts_in_block(next));
    let unit = |members: &'a [Member]| {
        let offsets = Unit { members, frames: &[] }.offsets();
        Unit { members, frames: &frames[first_from(offsets.start)..first_from(offsets.end)] }
    };
    linked.filter(|members| matches!(members[0].holds, Holds::Data { .. })).map(unit).collect()
}
