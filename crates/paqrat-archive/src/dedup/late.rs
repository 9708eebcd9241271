//! Compares the versions of files that backups have stored whole.
//!
//! A night with few changes does not decode a large block to compare with it. Many such nights
//! store much twice, and a restore has to decode both. So a prune compares them all at once, when
//! that has come to pay.

use std::collections::{BTreeMap, HashMap};
use std::ops::Range;
use std::sync::Mutex;

use super::aliases::Aliases;
use super::delta::Differ;
use super::versions::WINDOW;
use crate::blocks::decode::{self, ChainDecoder};
use crate::budget::Reservation;
use crate::container::{Container, Frame};
use crate::context::Stage;
use crate::entry::addresses::AddressSet;
use crate::entry::placement::{Address, Extent, ExtentIndex};
use crate::entry::{Entry, StoredPath};
use crate::error::{Error, ErrorKind, Result};
use crate::workers::{WorkerPool, lock};

/// It is due when the bytes that were not compared take one part in so many of all decoding,
const DUE_SHARE: u64 = 20;
/// and goes ahead if those that it finds take one part in so many of what it must decode.
const WORTH: u64 = 32;
/// Fewer bytes have too little to share.
const SHORTEST: u64 = 128;

/// Whether to compare, in an archive of `frames` whose backups have left `uncompared` bytes.
pub fn is_due(uncompared: u64, frames: &[Frame]) -> bool {
    uncompared > 0 && pays(uncompared.saturating_mul(DUE_SHARE), frames, cost(frames))
}

/// Whether so many `bytes`, coded as the last of `frames` is, take as long to decode as `cost`.
fn pays(bytes: u64, frames: &[Frame], cost: u64) -> bool {
    let per_byte = frames.last().map_or(0, |last| last.head.codec.method.cost_per_byte());
    bytes.saturating_mul(per_byte) >= cost
}

fn cost(frames: &[Frame]) -> u64 {
    frames.iter().map(Frame::cost).sum()
}

fn len(extents: &[Extent]) -> u64 {
    extents.iter().map(|extent| extent.len).sum()
}

/// What a version of a file has given up, and what it has brought into the archive. Neither has holes.
struct Edit {
    old: Vec<Extent>,
    new: Vec<Extent>,
}

/// The edits of some snapshots, oldest first.
pub struct Edits {
    list: Vec<Edit>,
    /// Where the last version of each file is.
    latest: HashMap<StoredPath, Vec<Range<Address>>>,
    /// All that the snapshots so far use.
    earlier: AddressSet,
    memory: Reservation,
}

impl Edits {
    pub fn new(archive: &Container) -> Self {
        let (list, latest, earlier) = Default::default();
        Self { list, latest, earlier, memory: archive.budget.reservation() }
    }

    /// Takes in the next snapshot: at least those of its `entries` that have changed.
    pub fn note(&mut self, entries: &[Entry]) -> Result<()> {
        for entry in entries.iter().filter(|entry| entry.placement.is_some()) {
            let ranges = Vec::from_iter(entry.ranges());
            let new = ranges.iter().flat_map(|range| self.earlier.gaps_in(range.clone()));
            let new = Vec::from_iter(new.map(Extent::of));
            let extents = Extent::MEMORY * ranges.len() as u64;
            let Some(before) = self.latest.insert(entry.path.clone(), ranges) else {
                self.memory.charge(Entry::MEMORY + entry.weight() + extents)?;
                continue;
            };
            if len(&new) >= SHORTEST {
                let own: AddressSet = entry.ranges().collect();
                let old = before.into_iter().flat_map(|range| own.gaps_in(range));
                self.memory.charge(Entry::MEMORY + 2 * extents)?;
                let edit = Edit { old: old.map(Extent::of).collect(), new };
                self.list.extend((len(&edit.old) >= SHORTEST).then_some(edit));
            }
        }
        self.earlier.extend(entries.iter().flat_map(Entry::ranges));
        Ok(())
    }

    /// Finds what the new bytes share with the old, for the latest edits that fit into memory.
    pub fn compare(self, archive: &Container, frames: &[Frame]) -> Result<Aliases> {
        let Self { list: mut edits, memory, .. } = self;
        // The bytes are held as decoded, and those of one edit twice more.
        let mut room = (archive.budget.spare() / 8).min(2 * WINDOW);
        edits.reverse();
        edits.retain(|edit| {
            room.checked_sub(len(&edit.old) + len(&edit.new)).map(|left| room = left).is_some()
        });
        edits.reverse();
        let sides = edits.iter().flat_map(|edit| edit.old.iter().chain(&edit.new));
        let wanted: AddressSet = sides.filter_map(|extent| extent.range()).collect();
        let chains = decode::chains(frames).map(|chain| decode::start_for(chain, &wanted));
        let chains = Vec::from_iter(chains.filter(|chain| !chain.is_empty()));
        let gain = edits.iter().map(|edit| len(&edit.new).min(len(&edit.old))).sum::<u64>();
        let mut aliases = Aliases::default();
        if gain == 0 || !pays(gain * WORTH, frames, chains.iter().map(|it| cost(it)).sum()) {
            return Ok(aliases);
        }
        let longest = edits.iter().map(|edit| len(&edit.old) + len(&edit.new)).max().unwrap_or(0);
        memory.charge(wanted.len() + Differ::MEMORY_FACTOR * longest)?;
        let decoded = Decoded::of(archive, &chains, &wanted)?;
        for edit in edits {
            archive.context.check_cancelled()?;
            edit.find_aliases(&decoded, &mut aliases)?;
        }
        Ok(aliases)
    }
}

impl Edit {
    fn find_aliases(&self, decoded: &Decoded, aliases: &mut Aliases) -> Result<()> {
        // The old version may itself have just become an edit of the one before.
        let old = aliases.apply(&self.old);
        let bytes = decoded.read(&self.new);
        let matches = Differ::new(decoded.read(&old)).matches(&bytes);
        let (old, new) = (ExtentIndex::new(&old), ExtentIndex::new(&self.new));
        for found in matches {
            let mut at = found.old_start as u64;
            let parts = new.slice(found.new.start as u64..found.new.end as u64);
            for Range { mut start, end } in parts.filter_map(Extent::range) {
                for source in old.slice(at..at + (end - start)) {
                    aliases.insert(start, source);
                    (start, at) = (start + source.len, at + source.len);
                }
            }
        }
        // The only copy of these bytes is about to go.
        if decoded.read(&aliases.apply(&self.new)) == bytes {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Internal, "two versions were compared wrongly; this is a bug"))
    }
}

/// Runs of decoded bytes, by their addresses.
struct Decoded(BTreeMap<Address, Vec<u8>>);

impl Decoded {
    /// The bytes of `chains` that are `wanted`.
    fn of(archive: &Container, chains: &[&[Frame]], wanted: &AddressSet) -> Result<Self> {
        let Container { budget, context, .. } = archive;
        let each = chains.iter().map(|chain| decode::memory(chain)).max().unwrap_or(0);
        let (threads, _memory) = budget.reserve_threads(context.thread_limit(), each, 0)?;
        let work = chains.iter().map(|chain| decode::decoded_len(chain)).sum();
        context.monitor.stage(Stage::Unpacking, Some(work));
        let (pool, runs) = (WorkerPool::new(context), Mutex::new(BTreeMap::new()));
        pool.for_each(threads, chains, |chain| {
            let mut decoder = ChainDecoder::default();
            for frame in *chain {
                let (bytes, first) = (decoder.decode(frame, archive, &pool)?, frame.head.address);
                for Range { start, end } in wanted.within(frame.head.range()) {
                    let run = &bytes[(start - first) as usize..(end - first) as usize];
                    lock(&runs).insert(start, run.to_vec());
                }
            }
            Ok(())
        })?;
        Ok(Self(std::mem::take(&mut lock(&runs))))
    }

    /// The bytes of `extents`, all of which were wanted.
    fn read(&self, extents: &[Extent]) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(len(extents) as usize);
        for range in extents.iter().filter_map(|extent| extent.range()) {
            let first = self.0.range(..=range.start).next_back().map_or(range.start, |it| *it.0);
            for (&start, run) in self.0.range(first..range.end) {
                let [from, to] = [range.start, range.end]
                    .map(|edge| (edge.max(start) - start).min(run.len() as u64) as usize);
                bytes.extend(&run[from..to]);
            }
        }
        bytes
    }
}
