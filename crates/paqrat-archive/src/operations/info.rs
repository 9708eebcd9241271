//! The facts about an archive that need no decoding.

use super::snapshot::Snapshot;
use crate::blocks::decode;
use crate::container::{Changes, Container};
use crate::entry::addresses::AddressSet;
use crate::entry::{Entry, Kind};
use crate::error::{Error, Result};
use crate::format::{codec, preamble};
use crate::method::Method;
use crate::problems::Problems;
use crate::scratch::Scratch;
use crate::shard::Shard;
use crate::summary::{Savings, Summary};

/// A snapshot's sizes, methods and needs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Info {
    /// The version of the archive format.
    pub format_version: u64,
    /// The snapshot's totals, the archive's size, and what was recompressed.
    pub summary: Summary,
    /// Snapshots in the archive.
    pub snapshots: u32,
    /// The methods of this snapshot's blocks and of those before.
    pub methods: Vec<Method>,
    /// The same with their versions. A method comes once for each version of it that is used.
    pub method_versions: Vec<(Method, u8)>,
    /// How many such blocks there are.
    pub blocks: u64,
    /// The bytes that they decode to.
    pub block_bytes: u64,
    /// How many of the bytes that all blocks decode to are needed by no snapshot, so that a prune
    /// could free them. It is not known if a catalog is damaged.
    pub unused_bytes: Option<u64>,
    /// The memory to extract all of the snapshot on one thread.
    pub memory: u64,
    /// Whether the archive is encrypted.
    pub encrypted: bool,
    /// The snapshot's recovery data, as a percentage; 0 if it has none.
    pub recovery: u8,
    /// How many files the archive is.
    pub volumes: u32,
    /// Which part of a sharded run it is, if it has not been merged.
    pub shard: Option<Shard>,
}

impl Snapshot<'_> {
    /// Sizes, methods, blocks, and the memory needed to extract.
    pub fn info(&self) -> Result<Info, Error> {
        let archive = &*self.archive;
        let mut problems = self.damage();
        let frames = self.frames(&mut problems)?;
        problems.check()?;

        let unused = unused_bytes(archive).ok();
        archive.context.check_cancelled()?;
        let mut summary = self.summary();
        let mut savings = Savings::default();
        for entry in self.entries() {
            summary.count(entry);
            entry.placement.iter().for_each(|placement| savings.add(entry.size, placement));
        }
        let coded: Vec<_> =
            frames.iter().map(|frame| (frame.head.range(), frame.data.len.into())).collect();
        summary.recompressed = savings.finish(&coded);

        let files: Vec<&Entry> =
            self.entries().iter().filter(|entry| entry.kind == Kind::File).collect();
        let schedule = self.request(&frames, &files).schedule()?;
        let extracting = schedule.memory() + Scratch::USUAL_ROOM + self.extraction_memory();
        let unlocking = archive.key.as_ref().map_or(0, |key| key.derivation.memory());
        let is_used =
            |method: &Method| frames.iter().any(|frame| frame.head.codec.method == *method);
        let used = Method::ALL.iter().copied().filter(is_used);
        let mut method_versions: Vec<_> =
            used.map(|it| (it.family(), codec::version(it))).collect();
        method_versions.sort_by_key(|&(method, version)| (method as u8, version));
        let mut methods: Vec<Method> = method_versions.iter().map(|&(method, _)| method).collect();
        methods.dedup();
        Ok(Info {
            format_version: preamble::VERSION,
            summary,
            snapshots: archive.committed() as u32,
            methods,
            method_versions,
            blocks: decode::blocks(&frames).count() as u64,
            block_bytes: decode::decoded_len(&frames),
            memory: archive.budget.used() + extracting.max(unlocking),
            unused_bytes: unused,
            encrypted: archive.key.is_some(),
            recovery: archive.sections()[self.index].recovery.map_or(0, |percent| percent.get()),
            volumes: archive.storage.footprint().files as u32,
            shard: self.tree.head.part.map(|part| part.shard),
        })
    }
}

fn unused_bytes(archive: &Container) -> Result<u64> {
    let (frames, mut used) = (archive.sound_frames()?, Vec::new());
    // Each version of a file is listed by the snapshot that brought it.
    for index in 0..archive.sections().len() {
        let (head, memory) = (archive.head(index)?, archive.budget.reservation());
        let changes = Problems::collect(|it| Changes::read(archive, index, &head, &memory, it))?;
        let ranges: AddressSet = changes.listed.iter().flat_map(Entry::ranges).collect();
        used.extend_from_slice(ranges.ranges());
    }
    Ok(decode::decoded_len(&frames).saturating_sub(AddressSet::from_iter(used).len()))
}
