//! New archives, in a file or on a stream.

use std::io::Write;
use std::path::Path;

use super::options::PackOptions;
use super::pack::{Draft, shard};
use super::verify;
use crate::budget::{Budget, Reservation};
use crate::container::Transaction;
use crate::container::{Sink, Writer, place};
use crate::context::Context;
use crate::disk::input::{CheckedInput, Input};
use crate::entry::Timestamp;
use crate::error::{Error, Result};
use crate::format::snapshot::{Head, Part};
use crate::summary::Summary;
use crate::sys::FileId;

/// Packs `input` into a new archive at `path`, which appears only when it is whole and synced.
/// A path that ends in `/` makes it a folder of files, and `s3://BUCKET/PREFIX` puts those in a bucket.
///
/// Files that could not be read do not fail it: look at [`Summary::missed`].
pub fn create(
    path: impl AsRef<Path>,
    input: Input,
    options: &PackOptions,
    context: &Context,
) -> Result<Summary, Error> {
    let input = options.check(input, context)?;
    let (path, layout, predecessor) =
        (path.as_ref(), options.output.layout(path.as_ref())?, options.output.predecessor());
    if options.dry_run {
        return preview(input, place::check_name(path, layout, predecessor)?, options, context);
    }
    place::claim_name(path, layout, predecessor)?;
    // The key comes first: no temporary file is left if a prompt for the password is broken off.
    let memory = Budget::new(context).reservation();
    let key = options.new_key(&memory, context)?;
    let mut transaction = place::start(path, layout, predecessor, context)?;
    let draft = draft(input, transaction.own_files(), options, &memory, context)?;
    let write =
        |writer: &mut Writer, _: &dyn Transaction| draft.write(writer, options, &memory, context);
    let (summary, archive_bytes) =
        verify::write_archive(&mut *transaction, key, options.output.verify, context, write)?;
    Ok(Summary { archive_bytes, ..summary })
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
    let input = options.check(input, context)?;
    if options.dry_run {
        return preview(input, Vec::new(), options, context);
    }
    let memory = Budget::new(context).reservation();
    let key = options.new_key(&memory, context)?;
    let draft = draft(input, Vec::new(), options, &memory, context)?;
    let mut writer = Writer::create(Sink::Stream(&mut out), key)?;
    let summary = draft.write(&mut writer, options, &memory, context)?;
    Ok(Summary { archive_bytes: writer.offset(), ..summary })
}

/// Reports what a new archive of `input` would hold.
pub(super) fn preview(
    input: CheckedInput,
    own_files: Vec<FileId>,
    options: &PackOptions,
    context: &Context,
) -> Result<Summary> {
    let memory = Budget::new(context).reservation();
    Ok(draft(input, own_files, options, &memory, context)?.preview(1, context))
}

/// Scans `input`, less the archive's `own_files`, for a snapshot in which nothing depends on the
/// clock or on inodes.
fn draft<'a>(
    input: CheckedInput<'a>,
    own_files: Vec<FileId>,
    options: &PackOptions,
    memory: &Reservation,
    context: &'a Context,
) -> Result<Draft<'a>> {
    let now = options.time.unwrap_or_else(Timestamp::now);
    let mut scan = input.scan(own_files, now, memory, context)?;
    let newest = || scan.items.iter().map(|item| item.entry.modified).max().unwrap_or_default();
    let time = options.time.unwrap_or_else(newest);
    let part = options.shard.map(|shard| {
        let block_size = options.block_size.map_or(options.method.default_block_size(), u64::from);
        Part { shard, division: shard::keep(&mut scan.items, shard, options.method, block_size) }
    });
    Ok(Draft::new(scan, Head { time, part, ..Head::default() }, options, None))
}
