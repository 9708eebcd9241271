//! Appends a snapshot. Earlier snapshots are never rewritten, and the new one counts only once it
//! is all on disk.

mod target;

use std::path::Path;

use self::target::Target;
use super::options::PackOptions;
use super::pack::Base;
use super::{create, verify};
use crate::container::{Container, Transaction, Writer, place};
use crate::context::Context;
use crate::disk::input::Input;
use crate::entry::Timestamp;
use crate::error::{Error, ErrorKind, Result};
use crate::limits::KIB;
use crate::method::NORMAL_BYTE;
use crate::problems::Problems;
use crate::summary::Summary;

/// A cancelled run that has done less work than this, a few milliseconds, leaves nothing behind.
const WORTH_RESUMING: u64 = 16 * KIB * NORMAL_BYTE;

/// Adds a snapshot of `input` to the archive at `path`, which is made if there is none.
///
/// The summary counts the entries that were written to the catalog, which are mostly just those
/// that changed. Files that could not be read do not fail it: look at [`Summary::missed`].
///
/// If it is cancelled or killed, the next call goes on from the data that was finished.
pub fn add(
    path: impl AsRef<Path>,
    input: Input,
    options: &PackOptions,
    context: &Context,
) -> Result<Summary, Error> {
    let path = path.as_ref();
    if options.shard.is_some() {
        return Err(Error::usage(
            "a snapshot cannot be added in shards, since it has a single writer; use create and merge",
        ));
    }
    let input = options.check(input, context)?;
    if options.dry_run && !place::exists(path)? {
        return create::preview(input, Vec::new(), options, context);
    }
    let Target { archive, mut transaction, end } =
        Target::open(path, options, context).map_err(with_remedy)?;
    let (base, count) = (Base::read(&archive).map_err(with_remedy)?, archive.sections().len());

    let (time, memory) =
        (options.time.unwrap_or_else(Timestamp::now), archive.budget.reservation());
    let mut scan = input.scan(transaction.own_files(), time, &memory, context)?;
    scan.secure_stamps()?;
    let mut draft = base.draft(scan, time, options).map_err(with_remedy)?;
    if options.dry_run {
        return Ok(draft.preview(count as u32 + 1, context));
    }
    base.load_old_data(&mut draft).map_err(with_remedy)?;

    tell_of_stopped_run(&archive, end);
    transaction.rewind(end)?;
    let mut writer = Writer::append(transaction.sink(), &archive, count, end);
    let written = draft.write(&mut writer, options, &memory, context);
    let (id, work, reached) = (writer.set_id(), writer.work, writer.offset());
    let finish = |transaction: &mut dyn Transaction| {
        let mut summary = written?;
        if options.output.verify {
            verify::last_snapshot(transaction, archive.key.clone(), context)?;
        }
        context.check_cancelled()?;
        transaction.commit(id)?;
        if count == 0 {
            summary.archive_bytes = transaction.storage().footprint().bytes;
        }
        Ok(summary)
    };
    // A network fails for a while, where a disk that fails is full or worse.
    let is_remote = archive.storage.footprint().is_remote;
    finish(&mut *transaction).inspect_err(|error: &Error| {
        transaction.abandon(match error.kind() {
            // What does not verify must not be built on.
            ErrorKind::Damaged | ErrorKind::Incomplete => None,
            _ if (context.monitor.is_cancelled() || is_remote) && work >= WORTH_RESUMING => {
                Some(reached)
            }
            _ => archive.index.loose.last().map(|_| end),
        })
    })
}

/// Says what becomes of the bytes after the last snapshot. Writing goes on at `end`.
fn tell_of_stopped_run(archive: &Container, end: u64) {
    let (count, dropped) = (archive.sections().len(), archive.storage.len().saturating_sub(end));
    let notice = match archive.index.loose.first() {
        Some(first) => {
            format!("going on from {} bytes that a stopped run wrote", end - first.offset)
        }
        None if dropped == 0 || count == 0 => return,
        None => {
            format!("dropped {dropped} bytes after snapshot {count} that are no whole snapshot")
        }
    };
    archive.context.notice(None, notice);
}

fn with_remedy(error: Error) -> Error {
    if !matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Incomplete) {
        return error;
    }
    let remedy = "nothing was added to a damaged archive; repair it, or start a new one";
    Problems::from_iter([error]).ending_with(Error::new(ErrorKind::Damaged, remedy))
}
