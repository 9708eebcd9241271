//! Reads back what was written, before it counts.

use super::test::{self, TestOptions, checks};
use crate::blocks::decode;
use crate::container::{Container, Frame, Pending, Transaction, Tree, Writer};
use crate::context::{Context, Monitor, Stage};
use crate::entry::Entry;
use crate::entry::addresses::AddressSet;
use crate::error::Result;
use crate::format::cipher::Key;
use crate::limits::KIB;
use crate::method::NORMAL_BYTE;
use crate::problems::Problems;

/// So much old data is decoded however little is new.
const LEAST_OLD_COST: u64 = 256 * KIB * NORMAL_BYTE;

/// Writes a new archive through `write`, and commits it. Returns the archive's size too.
pub fn write_archive<T>(
    transaction: &mut dyn Transaction,
    key: Option<Key>,
    verifies: bool,
    context: &Context,
    write: impl FnOnce(&mut Writer, &dyn Transaction) -> Result<T>,
) -> Result<(T, u64)> {
    let mut writer = Writer::create(transaction.sink(), key.clone())?;
    let result = write(&mut writer, transaction)?;
    let id = writer.set_id();
    if verifies {
        everything(transaction, key, context)?;
    }
    context.check_cancelled()?;
    transaction.commit(id)?;
    Ok((result, transaction.storage().footprint().bytes))
}

/// Decodes all, and holds each file to the CRC that it had when it was read.
pub fn everything(
    transaction: &dyn Transaction,
    key: Option<Key>,
    context: &Context,
) -> Result<()> {
    read_back(transaction, key, context, |archive| {
        test::records(archive, &TestOptions::default()).map(drop)
    })
}

/// The same for the data that the last snapshot added. A file that also has older bytes is held to
/// its CRC if decoding those takes no longer. Otherwise its new frames are held to their digests.
pub fn last_snapshot(
    transaction: &dyn Transaction,
    key: Option<Key>,
    context: &Context,
) -> Result<()> {
    read_back(transaction, key, context, |archive| {
        Problems::collect(|problems| check_last(archive, problems))
    })
}

/// Holds the frames from `offset` on to their digests.
pub fn written_since(
    transaction: &dyn Transaction,
    offset: u64,
    key: Option<Key>,
    context: &Context,
) -> Result<()> {
    read_back(transaction, key, context, |archive| {
        let frames = archive.sound_frames()?;
        let new = &frames[frames.partition_point(|frame| frame.data.offset < offset)..];
        Problems::collect(|problems| checks::decode(archive, new, &[], true, problems))
    })
}

fn check_last(archive: &Container, problems: &mut Problems) -> Result<()> {
    let index = archive.choose(None, problems)?;
    let frames = archive.frames(index + 1, problems)?;
    let tree = Tree::read_sound(archive, index, &frames)?;
    checks::other_records(archive, index..index + 1, &frames, problems)?;

    let start = index.checked_sub(1).map_or(0, |before| archive.sections()[before].span.end);
    let (old, new) = frames.split_at(frames.partition_point(|frame| frame.data.offset < start));
    let Some(first_new) = new.first().map(|frame| frame.head.address) else { return Ok(()) };
    let has_new_bytes = |entry: &&Entry| entry.ranges().any(|range| range.end > first_new);
    let files: Vec<&Entry> = tree.entries.iter().filter(has_new_bytes).collect();

    let needed: AddressSet = files.iter().flat_map(|entry| entry.ranges()).collect();
    let starts = decode::chains(old).flat_map(|chain| decode::start_for(chain, &needed));
    let mut chosen: Vec<Frame> = starts.copied().collect();
    let cost = |frames: &[Frame]| frames.iter().map(Frame::cost).sum::<u64>();
    if cost(&chosen) > cost(new).max(LEAST_OLD_COST) {
        chosen.clear();
    }
    chosen.extend(new);
    checks::decode(archive, &chosen, &checks::files_within(&chosen, &files), true, problems)
}

fn read_back(
    transaction: &dyn Transaction,
    key: Option<Key>,
    context: &Context,
    check: impl FnOnce(&Container) -> Result<()>,
) -> Result<()> {
    transaction.sync()?;
    let storage = transaction.storage();
    storage.drop_cache();
    let context = Context { monitor: &ProgressOnly(context.monitor), ..context.clone() };
    check(&Container::open_with(storage, &context, key, Pending::Counts)?)
}

/// Keeps entries from being reported a second time.
struct ProgressOnly<'a>(&'a dyn Monitor);

impl Monitor for ProgressOnly<'_> {
    fn stage(&self, stage: Stage, total: Option<u64>) {
        self.0.stage(stage, total);
    }

    fn advance(&self, bytes: u64) {
        self.0.advance(bytes);
    }

    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }
}
