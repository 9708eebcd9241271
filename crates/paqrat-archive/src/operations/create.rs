//! New archives, in a file or on a stream.

use std::io::Write;
use std::path::Path;

use super::options::PackOptions;
use super::output;
use super::pack::{Draft, shard};
use crate::budget::{Budget, Reservation};
use crate::container::{Sink, Writer};
use crate::context::Context;
use crate::dedup::chunks::ChunkIndex;
use crate::disk::input::{CheckedInput, Input};
use crate::entry::Timestamp;
use crate::error::{Error, Result};
use crate::format::cipher::{Key, KeyDerivation};
use crate::format::snapshot::{Head, Part};
use crate::storage::staging::{self, Predecessor, Staging};
use crate::summary::Summary;
use crate::sys::FileId;

/// Packs `input` into a new archive at `path`, which appears only when it is whole and synced.
///
/// Files that could not be read do not fail it: look at [`Summary::missed`].
pub fn create(
    path: impl AsRef<Path>,
    input: Input,
    options: &PackOptions,
    context: &Context,
) -> Result<Summary, Error> {
    let input = options.check(input, context)?;
    if !options.dry_run {
        staging::clear_leftovers(path.as_ref());
    }
    create_file(path.as_ref(), input, Purpose::Single, options, context)
}

/// The same, written to `out` from start to end. Volumes, recovery data and verification read or
/// rename what was written, so they are refused.
pub fn create_stream(
    mut out: impl Write + Send,
    input: Input,
    options: &PackOptions,
    context: &Context,
) -> Result<Summary, Error> {
    options.output.check_for_stream()?;
    let (memory, input) = (Budget::new(context).reservation(), options.check(input, context)?);
    let key = new_key(options, &memory, context)?;
    let draft = draft(input, Vec::new(), Purpose::Single, options, &memory, context)?;
    if options.dry_run {
        return Ok(draft.preview(1, context));
    }
    let mut writer = Writer::create(Sink::Stream(&mut out), key)?;
    let summary = draft.write(&mut writer, options, &memory, context)?;
    Ok(Summary { archive_bytes: writer.offset(), ..summary })
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// Nothing is stored that depends on the clock or on inodes, and no chunk index.
    Single,
    /// More snapshots will follow.
    FirstOfMany,
}

pub(super) fn create_file(
    path: &Path,
    input: CheckedInput,
    purpose: Purpose,
    options: &PackOptions,
    context: &Context,
) -> Result<Summary> {
    let memory = Budget::new(context).reservation();
    let (layout, predecessor) = match purpose {
        Purpose::Single => (options.output.layout(), options.output.predecessor()),
        Purpose::FirstOfMany => (options.output.layout(), Predecessor::Refuse),
    };
    let old_files = staging::check_name(path, layout, predecessor)?;
    if options.dry_run {
        return Ok(draft(input, old_files, purpose, options, &memory, context)?.preview(1, context));
    }
    // The key comes first: no temporary file is left if a prompt for the password is broken off.
    let key = new_key(options, &memory, context)?;
    let staging = Staging::new(path, layout, predecessor, context)?;
    let draft = draft(input, staging.file_ids(), purpose, options, &memory, context)?;
    let write = |writer: &mut Writer| draft.write(writer, options, &memory, context);
    let (summary, archive_bytes) =
        output::publish(staging, key, options.output.verify, context, write)?;
    Ok(Summary { archive_bytes, ..summary })
}

fn new_key(options: &PackOptions, budget: &Budget, context: &Context) -> Result<Option<Key>> {
    (options.encrypt && !options.dry_run)
        .then(|| KeyDerivation::generate(&context.require_password()?, budget))
        .transpose()
}

/// Scans `input`, less the archive's `own_files`, for the first snapshot of an archive.
fn draft<'a>(
    input: CheckedInput<'a>,
    own_files: Vec<FileId>,
    purpose: Purpose,
    options: &PackOptions,
    memory: &Reservation,
    context: &'a Context,
) -> Result<Draft<'a>> {
    let now = options.time.unwrap_or_else(Timestamp::now);
    let mut scan = input.scan(own_files, now, memory, context)?;
    let indexed = purpose == Purpose::FirstOfMany;
    let newest = || scan.items.iter().map(|item| item.entry.modified).max().unwrap_or_default();
    let time = if indexed { now } else { options.time.unwrap_or_else(newest) };
    let part = options.shard.map(|shard| {
        let block_size = options.block_size.map_or(options.method.default_block_size(), u64::from);
        Part { shard, division: shard::keep(&mut scan.items, shard, options.method, block_size) }
    });
    if indexed {
        scan.secure_stamps()?;
    }
    let head = Head { time, indexed, part, ..Head::default() };
    let chunks = indexed.then(|| ChunkIndex::complete(memory));
    Ok(Draft { chunks, ..Draft::new(scan, head, options.output.recovery_or(None)) })
}
