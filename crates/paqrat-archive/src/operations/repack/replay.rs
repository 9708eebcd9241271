//! Packs snapshots anew from their files, as `add` would have.
//!
//! Coding old blocks again is quicker, and keeps every edit as small as it was. But it cannot undo
//! the compression of files that `fast` or `store` took as they were.

use std::num::NonZeroU32;

use crate::blocks::decode;
use crate::budget::Reservation;
use crate::container::{Changes, Container, Frame, Pending, Transaction, Tree, Writer};
use crate::context::Context;
use crate::disk::contents::Contents;
use crate::disk::input::{Input, Scan};
use crate::disk::item::{Item, Origin};
use crate::disk::source::OpenArchived;
use crate::entry::addresses::AddressSet;
use crate::entry::placement::{Address, Placement};
use crate::entry::{Entry, Timestamp};
use crate::error::{Error, ErrorKind, Result};
use crate::format::cipher::Key;
use crate::format::snapshot::Head;
use crate::limits::MIB;
use crate::method::Method;
use crate::operations::pack::{Base, Draft, order};
use crate::operations::{Archive, OutputOptions, PackOptions, Snapshot};
use crate::problems::Problems;

/// It pays if files that can be recompressed take one part in so many of the quickly coded blocks.
const LEAST_SHARE: u64 = 32;
/// Room for one page of a catalog, coded and not, while it is read.
const PAGE_MEMORY: u64 = 12 * MIB;

pub struct Replay<'a> {
    /// That of the first quickly coded block. Snapshots before it need no replay.
    pub start: Address,
    method: Method,
    old: &'a Container<'a>,
    /// The least memory in which the files from there on can be read.
    reading: u64,
}

impl<'a> Replay<'a> {
    /// One for the `old` archive, which has these `frames`, if `method` would gain from it.
    pub fn if_it_pays(
        old: &'a Container<'a>,
        frames: &[Frame],
        method: Method,
    ) -> Result<Option<Self>> {
        let quick = || frames.iter().filter(|frame| frame.head.codec.method.model().is_none());
        let effort = method.recompression().filter(|_| cfg!(feature = "recompress"));
        let Some(first) = quick().next().filter(|_| effort.is_some()) else { return Ok(None) };
        let start = first.head.address;
        let this = Self { start, method, old, reading: memory_to_read(old, frames, start)? };

        let addresses: AddressSet = quick().map(|frame| frame.head.range()).collect();
        let (archive, memory) = this.open_for_files()?;
        let latest = archive.snapshot(None)?;
        let open = |place| contents(&latest, place);
        let mut scan = scan(&latest, &open, &memory, &old.context)?;
        scan.items.retain(|item| {
            let Origin::Archived { place, .. } = item.origin else { return false };
            latest.entries()[place].ranges().any(|range| addresses.len_within(range) > 0)
        });
        let keys = order::classify(&scan, method, effort, &old.context)?;
        let candidates = keys.iter().filter(|key| key.may_be_undone());
        let sizes = candidates.map(|key| scan.items[key.item as usize].entry.size);
        let coded: u64 = quick().map(|frame| u64::from(frame.data.len)).sum();
        Ok((sizes.fold(0, u64::saturating_add) > coded / LEAST_SHARE).then_some(this))
    }

    /// The old archive once more, with memory to itself for its catalogs and its cache of frames: a
    /// third of what there is, if that will do.
    fn open_for_files(&self) -> Result<(Archive<'a>, Reservation)> {
        let Container { storage, budget, context, key, .. } = self.old;
        let mut again =
            Container::open_with(storage.clone(), context, key.clone(), Pending::Ignored)?;
        let share;
        (again.budget, share) = budget.set_apart(self.reading.max(budget.spare() / 3))?;
        Ok((Archive::of(again), share))
    }

    /// Adds the snapshots from section `first` on to what `writer` has put into `transaction`.
    pub fn write(
        &self,
        first: usize,
        output: &OutputOptions,
        writer: &mut Writer,
        transaction: &dyn Transaction,
        key: &Option<Key>,
    ) -> Result<()> {
        let Container { budget, context, .. } = self.old;
        let open_new = || {
            let new =
                Container::open_with(transaction.storage(), context, key.clone(), Pending::Counts);
            new.map(|mut new| {
                new.budget = budget.clone();
                new
            })
        };
        let ((archive, _share), mut new) = (self.open_for_files()?, open_new()?);
        for section in &self.old.sections()[first..] {
            let snapshot = archive.snapshot(NonZeroU32::new(section.number.0))?;
            let (head, memory) = (&snapshot.tree.head, budget.reservation());
            let series = head.note.series.clone();
            let options = PackOptions { method: self.method, series, ..PackOptions::default() };
            let open = |place| contents(&snapshot, place);
            let base = Base::read(&new)?;
            let scan = scan(&snapshot, &open, &memory, context)?;
            // What `create` made stays without a chunk index.
            let mut draft = if self.old.sections().len() == 1 && !head.indexed {
                let head = Head { time: head.time, part: head.part, ..Head::default() };
                Draft::new(scan, head, &options, None)
            } else {
                let mut draft = base.draft(scan, head.time, &options)?;
                base.load_old_data(&mut draft)?;
                draft
            };
            draft.head.whole_folder = head.whole_folder;
            draft.recovery = output.recovery_or(section.recovery);
            draft.write(writer, &options, &memory, context)?;
            drop(base);
            drop(memory);

            new = open_new()?;
            check_same(snapshot.entries(), &new)?;
        }
        Ok(())
    }
}

/// The memory for the largest tree of `old`, and for its most demanding window from `start` on.
fn memory_to_read(old: &Container, frames: &[Frame], start: Address) -> Result<u64> {
    let frames = &frames[frames.partition_point(|frame| frame.head.address < start)..];
    let decoding = decode::chains(frames).map(decode::memory).max().unwrap_or(0);
    let (mut window, mut tree, mut largest_tree) = (decoding, 0, 0);
    // Each version of a file is listed by the snapshot that brought it.
    for index in 0..old.sections().len() {
        let (head, memory) = (old.head(index)?, old.budget.reservation());
        let changes = Problems::collect(|it| Changes::read(old, index, &head, &memory, it))?;
        let placements = changes.listed.iter().flat_map(|entry| &entry.placement);
        for placement in placements.filter(|placement| placement.reach() > start) {
            let (undone, rebuilding) = placement.rebuilding();
            window = window.max(undone + decoding).max(rebuilding);
        }
        // Changes are held twice while they are merged into a tree.
        tree = memory.bytes() + if head.incremental { tree + head.memory() } else { 0 };
        largest_tree = largest_tree.max(tree);
    }
    Ok(largest_tree + PAGE_MEMORY + window)
}

/// The entries of `snapshot`, as if they had been found on disk.
fn scan<'a>(
    snapshot: &Snapshot,
    open: OpenArchived<'a>,
    memory: &Reservation,
    context: &'a Context,
) -> Result<Scan<'a>> {
    let mut scan =
        Input::new().check(context)?.scan(Vec::new(), Timestamp::default(), memory, context)?;
    scan.source.archived = Some(open);
    for (place, entry) in snapshot.entries().iter().enumerate() {
        let mut entry = entry.clone();
        let Placement { stamp, crc, .. } = *entry.placement.take().unwrap_or_default();
        let origin = Origin::Archived { place, stamp, crc };
        Item { entry, origin }.admit(&mut scan.items, memory)?;
    }
    Ok(scan)
}

fn contents<'a>(snapshot: &Snapshot<'a>, place: usize) -> Result<Contents<'a>> {
    let entry = &snapshot.entries()[place];
    let mut reader = snapshot.open_entry(entry)?;
    let read_at = move |buffer: &mut [u8], offset| Ok(reader.read_at(buffer, offset)?);
    Ok(Contents::archived(Box::new(read_at), entry.data_ranges(), entry.size))
}

/// Holds the latest snapshot of the `new` archive to the `old` entries that it was made from.
fn check_same(old: &[Entry], new: &Container) -> Result<()> {
    let tree = Problems::collect(|it| Tree::read(new, new.sections().len() - 1, it))?;
    let contents = |entry: &Entry| (entry.size, entry.placement.as_ref().map(|it| it.crc));
    let is_same = |(old, new): (&Entry, &Entry)| {
        old.path == new.path && old.same_metadata(new) && contents(old) == contents(new)
    };
    if old.len() == tree.entries.len() && old.iter().zip(&tree.entries).all(is_same) {
        return Ok(());
    }
    Err(Error::new(ErrorKind::Damaged, "a snapshot's files do not match their checksums"))
}
