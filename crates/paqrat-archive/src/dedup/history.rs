//! What a new snapshot may take from earlier ones.
//!
//! Every old block that a snapshot refers to must be decoded to restore it. So a snapshot gets an
//! allowance of old bytes in proportion to its own size, and whatever lies in blocks beyond that is
//! stored again. However long the history, the latest snapshot restores in bounded time.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Mutex;

use super::delta::Differ;
use crate::blocks::decode;
use crate::blocks::gather::{Form, Receiver, Request};
use crate::budget::Reservation;
use crate::container::{Container, Frame};
use crate::entry::placement::union;
use crate::entry::placement::{Address, Extent, ExtentIndex, Placement};
use crate::entry::{self, Entry, StoredPath};
use crate::error::{Error, ErrorKind, Result};
use crate::limits::{KIB, MIB};
use crate::problems::Problems;
use crate::scratch::{Scratch, Stash};
use crate::workers::lock;

/// Old bytes that may be decoded for each byte that a fresh archive would hold. With the snapshot's
/// own new bytes, that stays under three times the work.
const ALLOWANCE: f64 = 1.7;
/// So that a tiny tree can share too.
const LEAST_ALLOWANCE: u64 = 32 * KIB;
/// Starting a block takes about as long as decoding so many bytes.
const BLOCK_COST: u64 = 4 * KIB;

/// Earlier versions of these sizes are compared with their successors.
const COMPARED: Range<u64> = 128..128 * MIB + 1;
/// The most bytes of them in all, which wait in a temporary file.
const MOST_COMPARED: u64 = 1 << 30;

struct OldBlock {
    range: Range<Address>,
    is_used: bool,
}

impl OldBlock {
    fn cost(&self) -> u64 {
        self.range.end - self.range.start + BLOCK_COST
    }
}

/// The earlier version of a file that is being packed.
pub struct Earlier<'a> {
    extents: ExtentIndex<'a>,
    len: u64,
    parts: Vec<(u64, Stash)>,
    /// Built when the first chunk turns out to be new.
    differ: Option<Differ>,
}

pub struct History<'a> {
    /// The tree of the snapshot before.
    previous: &'a [Entry],
    blocks: Vec<OldBlock>,
    /// Addresses from here on are the new snapshot's own.
    pub frontier: Address,
    allowance: u64,
    scratch: Scratch,
    scratch_memory: Option<Reservation>,
    /// The stored bytes of earlier versions, by their place in `previous`.
    versions: Versions,
    /// The memory to compare the largest of them.
    pub memory: u64,
}

impl<'a> History<'a> {
    /// Spends the allowance for the `new` tree first on the blocks that hold most of what they had.
    pub fn new(previous: &'a [Entry], frames: &[Frame], new: &[&Entry], has_stream: bool) -> Self {
        let blocks: Vec<_> = decode::chains(frames)
            .map(|chain| OldBlock { range: decode::range(chain), is_used: false })
            .collect();
        let ranges =
            |entry: &'a Entry| entry.placement.iter().flat_map(|placement| placement.ranges());

        let stored: u64 = union(previous.iter().flat_map(ranges).collect())
            .iter()
            .map(|it| it.end - it.start)
            .sum();
        let [old_bytes, new_bytes] = [
            previous.iter().map(|entry| entry.size as f64).sum::<f64>(),
            new.iter().map(|entry| entry.size as f64).sum(),
        ];
        // A stream's size is not known yet: it is taken to be as it was.
        let new_bytes = if has_stream { new_bytes.max(old_bytes) } else { new_bytes };
        let fresh = if stored == 0 { new_bytes } else { new_bytes * stored as f64 / old_bytes };
        let frontier = frames.last().map(|frame| frame.head.range().end).unwrap_or_default();
        let allowance = LEAST_ALLOWANCE.saturating_add((ALLOWANCE * fresh) as u64);
        let mut history = Self {
            previous,
            blocks,
            frontier,
            allowance,
            scratch: Scratch::new(0),
            scratch_memory: None,
            versions: HashMap::new(),
            memory: 0,
        };

        let surviving =
            entry::pair_up(previous, new.iter().copied()).filter_map(|(old, new)| new.and(old));
        let mut live = vec![0; history.blocks.len()];
        for range in union(surviving.flat_map(ranges).collect()) {
            for index in history.touched(&range) {
                let block = &history.blocks[index].range;
                live[index] += block.end.min(range.end) - block.start.max(range.start);
            }
        }
        let mut densest: Vec<usize> = (0..live.len()).filter(|&index| live[index] > 0).collect();
        let density = |index: usize| live[index] as f64 / history.blocks[index].cost() as f64;
        densest.sort_by(|&a, &b| density(b).total_cmp(&density(a)));
        densest.into_iter().for_each(|index| _ = history.spend(vec![index]));
        history
    }

    fn touched(&self, range: &Range<Address>) -> Range<usize> {
        self.blocks.partition_point(|block| block.range.end <= range.start)
            ..self.blocks.partition_point(|block| block.range.start < range.end)
    }

    fn spend(&mut self, mut blocks: Vec<usize>) -> bool {
        blocks.sort_unstable();
        blocks.dedup();
        let Some(left) =
            self.allowance.checked_sub(blocks.iter().map(|&index| self.blocks[index].cost()).sum())
        else {
            return false;
        };
        self.allowance = left;
        blocks.into_iter().for_each(|index| self.blocks[index].is_used = true);
        true
    }

    /// Whether the snapshot may refer to `extents`. If so, their blocks count as used.
    pub fn may_use(&mut self, extents: &[Extent]) -> bool {
        let touched = extents
            .iter()
            .filter_map(|extent| extent.range())
            .flat_map(|range| self.touched(&range));
        let unused = touched.filter(|&index| !self.blocks[index].is_used).collect();
        self.spend(unused)
    }

    fn version_of(&self, path: &StoredPath) -> Option<(usize, &'a Placement)> {
        let index = entry::find(self.previous, path.as_bytes()).ok()?;
        Some((index, self.previous[index].placement.as_deref()?))
    }

    /// Decodes the earlier versions of those `new` files that are to be read.
    pub fn fetch_versions(
        &mut self,
        archive: &Container,
        frames: &[Frame],
        new: &[&Entry],
    ) -> Result<()> {
        let longest = archive.budget.spare() / 4 / Differ::MEMORY_FACTOR;
        let mut total = 0;
        let to_read =
            new.iter().filter(|it| it.kind == entry::Kind::File && it.placement.is_none());
        let mut wanted = Vec::new();
        for (index, placement) in
            to_read.filter_map(|entry| self.version_of(&entry.path)).collect::<Vec<_>>()
        {
            let len = placement.stored_len();
            if COMPARED.contains(&len) && len <= longest && total + len <= MOST_COMPARED {
                total += len;
                self.memory = self.memory.max(len * Differ::MEMORY_FACTOR);
                wanted.push(index);
            }
        }
        if wanted.is_empty() {
            return Ok(());
        }
        let room = total.min(4 * Scratch::USUAL_ROOM).min(longest);
        self.scratch_memory = Some(archive.budget.reserve(room)?);
        let files: Vec<&Entry> = wanted.iter().map(|&index| &self.previous[index]).collect();
        let collector =
            Collector { wanted: &wanted, kept: Mutex::new((Scratch::new(room), HashMap::new())) };
        let request =
            Request { archive, frames, files: &files, form: Form::Stored, every_frame: false };
        match request.schedule().and_then(|it| it.run(&collector, &mut Problems::default())) {
            Ok(()) => {
                (self.scratch, self.versions) =
                    collector.kept.into_inner().unwrap_or_else(|it| it.into_inner())
            }
            // Comparing only saves space, so a backup does not fail for want of room to do it.
            Err(error) if matches!(error.kind(), ErrorKind::Io | ErrorKind::Memory) => {
                archive.context.notice(
                    None,
                    format!("changed files are not compared with earlier versions: {error}"),
                );
                self.memory = 0;
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }

    pub fn take_version(&mut self, path: &StoredPath) -> Option<Earlier<'a>> {
        let (index, placement) = self.version_of(path)?;
        let parts = self.versions.remove(&index)?;
        Some(Earlier {
            extents: ExtentIndex::new(&placement.extents),
            len: placement.stored_len(),
            parts,
            differ: None,
        })
    }

    /// The old extents that `chunk`, at `offset` in its file, can use, each with its place in it.
    pub fn shared_with(
        &mut self,
        earlier: &mut Earlier,
        chunk: &[u8],
        offset: u64,
    ) -> Result<Vec<(usize, Extent)>> {
        let differ = match &mut earlier.differ {
            Some(differ) => differ,
            none => none.insert(Differ::new(
                self.scratch.assemble(std::mem::take(&mut earlier.parts), earlier.len)?,
            )),
        };
        let mut shared = Vec::new();
        for found in differ.matches(chunk, offset) {
            let mut at = found.new.start;
            for extent in earlier
                .extents
                .slice(found.old_start as u64..(found.old_start + found.new.len()) as u64)
            {
                if extent.range().is_some() && self.may_use(&[extent]) {
                    shared.push((at, extent));
                }
                at += extent.len as usize;
            }
        }
        Ok(shared)
    }
}

type Versions = HashMap<usize, Vec<(u64, Stash)>>;

struct Collector<'a> {
    wanted: &'a [usize],
    kept: Mutex<(Scratch, Versions)>,
}

impl Receiver for Collector<'_> {
    fn data(&self, file: usize, offset: u64, bytes: &[u8]) -> Result<()> {
        let (scratch, versions) = &mut *lock(&self.kept);
        versions.entry(self.wanted[file]).or_default().push((offset, scratch.put(bytes)?));
        Ok(())
    }

    fn finish(&self, _: usize, outcome: Result<(), Error>) -> Result<()> {
        outcome
    }
}
