//! New archives, in a file or on a stream.

use std::io::Write;
use std::path::Path;

use super::chunks::ChunkIndex;
use super::input::{CheckedInput, Input, Item};
use super::options::PackOptions;
use super::snapshot::Job;
use super::{order, output, share};
use crate::budget::Budget;
use crate::container::{Sink, Writer};
use crate::context::Context;
use crate::entry::Timestamp;
use crate::error::{Error, Result};
use crate::format::cipher::{Cipher, KeyRecipe};
use crate::format::snapshot::{Head, Part};
use crate::medium::FileId;
use crate::medium::staging::{self, Predecessor, Staging};
use crate::summary::Summary;

/// Packs `input` into a new archive at `path`, which appears only when it is whole and synced.
///
/// Files that could not be read do not fail it: look at [`Summary::missed`].
pub fn create(
    path: impl AsRef<Path>,
    input: Input,
    options: &PackOptions,
    context: &Context,
) -> Result<Summary, Error> {
    let predecessor = options.output.predecessor();
    create_file(path.as_ref(), input, Purpose::Single, predecessor, options, context)
}

/// The same, written to `out` from start to end. Volumes, recovery data and verification read or
/// rename what was written, so they are refused.
pub fn create_stream(
    mut out: impl Write + Send,
    input: Input,
    options: &PackOptions,
    context: &Context,
) -> Result<Summary, Error> {
    let output = &options.output;
    let wishes = [
        (output.volume_size.is_some(), "volumes"),
        (output.recovery_or(None).is_some(), "recovery data"),
        (output.verify, "verification"),
    ];
    if let Some((_, wish)) = wishes.iter().find(|(wanted, _)| *wanted) {
        return Err(Error::usage(format!(
            "a stream cannot be read back or divided, so it cannot have {wish}; write to a file"
        )));
    }
    let (budget, input) = (Budget::new(context), check(input, options, context)?);
    let key = new_key(options, &budget, context)?;
    let job = prepare(input, Vec::new(), Purpose::Single, options, &budget, context)?;
    if options.dry_run {
        return Ok(preview(job, 1, context));
    }
    let mut writer = Writer::create(Sink::Stream(&mut out), key)?;
    let summary = job.write(&mut writer, options, &budget, context)?;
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
    input: Input,
    purpose: Purpose,
    predecessor: Predecessor,
    options: &PackOptions,
    context: &Context,
) -> Result<Summary> {
    let (budget, input) = (Budget::new(context), check(input, options, context)?);
    if options.dry_run {
        let own_files = staging::check_name(path, options.output.volume_size, predecessor)?;
        return Ok(preview(
            prepare(input, own_files, purpose, options, &budget, context)?,
            1,
            context,
        ));
    }
    // The key comes first: no temporary file is left if a prompt for the password is broken off.
    staging::check_name(path, options.output.volume_size, predecessor)?;
    let key = new_key(options, &budget, context)?;
    let staging = Staging::new(path, options.output.volume_size, predecessor)?;
    let job = prepare(input, staging.file_ids(), purpose, options, &budget, context)?;
    let write = |writer: &mut Writer| job.write(writer, options, &budget, context);
    let (summary, archive_bytes) =
        output::publish(staging, key, options.output.verify, context, write)?;
    Ok(Summary { archive_bytes, ..summary })
}

pub(super) fn check<'a>(
    input: Input<'a>,
    options: &PackOptions,
    context: &Context,
) -> Result<CheckedInput<'a>> {
    options.output.check()?;
    if options.shard.is_some() && !input.is_repeatable() {
        return Err(Error::usage(
            "a stream cannot be divided into shards, since every worker must see all of the input",
        ));
    }
    input.check(context)
}

fn new_key(
    options: &PackOptions,
    budget: &Budget,
    context: &Context,
) -> Result<Option<(KeyRecipe, Cipher)>> {
    (options.encrypt && !options.dry_run)
        .then(|| KeyRecipe::generate(&context.require_password()?, budget))
        .transpose()
}

fn prepare<'a>(
    input: CheckedInput<'a>,
    own_files: Vec<FileId>,
    purpose: Purpose,
    options: &PackOptions,
    budget: &Budget,
    context: &Context,
) -> Result<Job<'a>> {
    let now = options.time.unwrap_or_else(Timestamp::now);
    let mut scan = input.scan(own_files, now, budget, context)?;
    let indexed = purpose == Purpose::FirstOfMany;
    let newest = || scan.items.iter().map(|item| item.entry.modified).max().unwrap_or_default();
    let time = if indexed { now } else { options.time.unwrap_or_else(newest) };
    let mut head = Head {
        time,
        indexed,
        whole_folder: scan.source.roots.include_whole_folder(),
        ..Head::default()
    };
    if indexed {
        super::add::outlast_clock_tick(&scan.items);
    }
    if let Some(shard) = options.shard {
        let block_size = options.block_size.map_or(options.method.default_block_size(), u64::from);
        let plan = share::keep(&mut scan.items, shard, options.method, block_size);
        head.part = Some(Part { shard, plan });
    }
    let turns = order::classify(&scan, options.method, !options.no_recompress, context)?;
    head.count_tree(scan.items.iter().map(|item| &item.entry));
    let index = indexed.then(|| (ChunkIndex::complete(), Vec::new()));
    Ok(Job {
        scan,
        turns,
        head,
        removed: Vec::new(),
        recovery: options.output.recovery_or(None),
        index,
        history: None,
    })
}

/// Reports the entries that `job` would store as snapshot `number`.
pub(super) fn preview(job: Job, number: u32, context: &Context) -> Summary {
    let mut summary = Summary { missed: job.scan.missed, ..Summary::new(number, 0) };
    for Item { entry, .. } in &job.scan.items {
        context.monitor.entry(entry);
        summary.count(entry);
    }
    summary
}
