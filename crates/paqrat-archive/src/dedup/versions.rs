//! The earlier versions of changed files, decoded so that only what differs is stored.
//!
//! A frame can be reached only by decoding its block up to there. That can take far longer than
//! coding a small file afresh, so a block is decoded only as far as it pays.

use std::collections::{HashMap, VecDeque};
use std::sync::Mutex;

use super::delta::Differ;
use super::history::History;
use crate::blocks::gather::{Form, Receiver, Request};
use crate::budget::Reservation;
use crate::container::{Container, Frame};
use crate::entry::addresses::AddressSet;
use crate::entry::placement::{Extent, ExtentIndex, Placement};
use crate::entry::{Entry, StoredPath};
use crate::error::{ErrorKind, Result};
use crate::limits::MIB;
use crate::method::NORMAL_BYTE;
use crate::problems::Problems;
use crate::scratch::{Scratch, Stash};
use crate::workers::lock;

/// The decoding that a byte to compare with is worth.
const WORTH: u64 = 32 * NORMAL_BYTE;
/// Decoding that does not pay may still cost one part in so many of decoding all that is in use.
const FREE_SHARE: u64 = 80;
/// Nobody waits for this much, so a tree that costs no more may be decoded whole. A larger one
/// is allowed only a part of it: its nights would get slower as their small blocks add up.
const SMALL_TREE: u64 = MIB * NORMAL_BYTE;
/// The most bytes that are compared with at a time.
pub const WINDOW: u64 = 128 * MIB;
/// The most bytes in all, which wait in a temporary file.
const MOST_BYTES: u64 = 1024 * MIB;

/// Bytes of `entry` that its next version may share.
pub struct Wanted<'a> {
    pub entry: &'a Entry,
    pub extents: Vec<Extent>,
}

/// Decoded bytes, each at its offset.
type Parts = Vec<(u64, Stash)>;

/// A stretch of an earlier version.
struct Window {
    extents: ExtentIndex<'static>,
    len: u64,
    parts: Parts,
}

/// The earlier version of a file that is being packed.
#[derive(Default)]
pub struct Earlier {
    windows: VecDeque<Window>,
    /// For the first window. It is built when a chunk turns out to be new.
    differ: Option<Differ>,
}

pub struct Versions {
    scratch: Scratch,
    by_path: HashMap<StoredPath, Earlier>,
    /// The memory to compare with the longest window.
    pub memory: u64,
    /// The bytes that were wanted, and did not pay for their decoding.
    pub passed_over: u64,
    _scratch_memory: Reservation,
}

impl Versions {
    /// Decodes as much of what is `wanted` as pays.
    pub fn fetch(
        archive: &Container,
        frames: &[Frame],
        history: &History,
        wanted: &[Wanted],
    ) -> Result<Self> {
        let ranges = wanted.iter().flat_map(|it| &it.extents).filter_map(|it| it.range());
        let ranges: AddressSet = ranges.collect();
        let decoded = worth_decoding(history, &ranges);
        let reached = decoded.ranges().iter().map(|range| ranges.len_within(range.clone()));
        let passed_over = ranges.len() - reached.sum::<u64>();
        let longest = (archive.budget.spare() / 4 / Differ::MEMORY_FACTOR).clamp(MIB / 4, WINDOW);
        let mut windows: Vec<Entry> =
            wanted.iter().flat_map(|it| cut(it, &decoded, longest)).collect();
        let mut total = 0;
        windows.retain(|window| {
            total += window.size;
            total <= MOST_BYTES
        });

        let room = total.min(4 * Scratch::USUAL_ROOM).min(longest);
        let memory = archive.budget.reserve(room)?;
        let parts = windows.iter().map(|_| Parts::new()).collect();
        let collector = Collector(Mutex::new((Scratch::new(room), parts)));
        let files: Vec<&Entry> = windows.iter().collect();
        let request =
            Request { archive, frames, files: &files, form: Form::Stored, every_frame: false };
        let run = || request.schedule()?.run(&collector, &mut Problems::default());
        match if windows.is_empty() { Ok(()) } else { run() } {
            // Comparing only saves space, so a backup does not fail for want of room to do it.
            Err(error) if matches!(error.kind(), ErrorKind::Io | ErrorKind::Memory) => {
                let notice =
                    format!("changed files are not compared with earlier versions: {error}");
                archive.context.notice(None, notice);
                windows.clear();
            }
            outcome => outcome?,
        }

        let (scratch, parts) = collector.0.into_inner().unwrap_or_else(|it| it.into_inner());
        let longest = windows.iter().map(|window| window.size).max().unwrap_or(0);
        let mut by_path: HashMap<StoredPath, Earlier> = HashMap::new();
        for (Entry { path, size, placement, .. }, parts) in windows.into_iter().zip(parts) {
            let extents = ExtentIndex::owning(placement.unwrap_or_default().extents.into_vec());
            by_path.entry(path).or_default().windows.push_back(Window {
                extents,
                len: size,
                parts,
            });
        }
        Ok(Self {
            scratch,
            by_path,
            memory: longest * Differ::MEMORY_FACTOR,
            passed_over,
            _scratch_memory: memory,
        })
    }

    pub fn take(&mut self, path: &StoredPath) -> Option<Earlier> {
        self.by_path.remove(path)
    }

    /// The old extents that the file's next new `chunk` can use, each with its place in the chunk.
    pub fn shared_with(
        &mut self,
        earlier: &mut Earlier,
        chunk: &[u8],
    ) -> Result<Vec<(usize, Extent)>> {
        if earlier.windows.len() > 1 && earlier.differ.as_ref().is_some_and(Differ::is_past_end) {
            earlier.differ = None;
            earlier.windows.pop_front();
        }
        let Some(Window { extents, len, parts }) = earlier.windows.front_mut() else {
            return Ok(Vec::new());
        };
        let differ = match &mut earlier.differ {
            Some(differ) => differ,
            none => none.insert(Differ::new(self.scratch.assemble(std::mem::take(parts), *len)?)),
        };
        let mut shared = Vec::new();
        for found in differ.matches(chunk) {
            let (mut at, start) = (found.new.start, found.old_start as u64);
            for extent in extents.slice(start..start + found.new.len() as u64) {
                shared.push((at, extent));
                at += extent.len as usize;
            }
        }
        Ok(shared)
    }
}

/// The addresses that are to be decoded, in order to compare with the `wanted` ones.
fn worth_decoding(history: &History, wanted: &AddressSet) -> AddressSet {
    // Of each chain, the start whose gain is furthest above its cost, or least below it.
    let mut starts = Vec::new();
    for chain in history.chains_in_use() {
        let (mut gain, mut cost) = (0, 0);
        let candidates = chain.iter().filter_map(|frame| {
            let more = wanted.len_within(frame.head.range());
            (gain, cost) = (gain + more * WORTH, cost + frame.cost());
            (more > 0).then(|| (chain[0].head.address..frame.head.range().end, gain, cost))
        });
        starts
            .extend(candidates.max_by_key(|&(_, gain, cost)| i128::from(gain) - i128::from(cost)));
    }
    starts.sort_by(|a, b| (b.1 as f64 / b.2 as f64).total_cmp(&(a.1 as f64 / a.2 as f64)));
    let in_use: u64 = history.chains_in_use().flatten().map(Frame::cost).sum();
    let mut free =
        if in_use <= SMALL_TREE { in_use } else { (in_use / FREE_SHARE).max(SMALL_TREE / 8) };
    starts.retain(|&(_, gain, cost)| {
        gain >= cost || free.checked_sub(cost).map(|left| free = left).is_some()
    });
    starts.into_iter().map(|(range, ..)| range).collect()
}

/// The `decoded` bytes of what is `wanted`, as files of at most `longest` bytes.
fn cut(wanted: &Wanted, decoded: &AddressSet, longest: u64) -> Vec<Entry> {
    let ranges =
        wanted.extents.iter().filter_map(|it| it.range()).flat_map(|it| decoded.within(it));
    let extents: Vec<Extent> = ranges.map(Extent::of).collect();
    let (len, index) = (extents.iter().map(|extent| extent.len).sum(), ExtentIndex::new(&extents));
    let window = |start: u64| {
        let end = u64::min(start + longest, len);
        let placement =
            Placement { extents: index.slice(start..end).collect(), ..Placement::default() };
        Entry { size: end - start, placement: Some(Box::new(placement)), ..wanted.entry.clone() }
    };
    (0..len).step_by(longest as usize).map(window).collect()
}

/// Keeps the decoded parts of each window.
struct Collector(Mutex<(Scratch, Vec<Parts>)>);

impl Receiver for Collector {
    fn data(&self, file: usize, offset: u64, bytes: &[u8]) -> Result<()> {
        let (scratch, parts) = &mut *lock(&self.0);
        parts[file].push((offset, scratch.put(bytes)?));
        Ok(())
    }

    fn finish(&self, _: usize, outcome: Result<()>) -> Result<()> {
        outcome
    }
}
