//! Joins the parts of a sharded run into one archive, without recoding them.

use std::collections::BTreeMap;
use std::path::Path;

use super::options::OutputOptions;
use super::rewrite::copy::{copy_frames, write_maps};
use super::verify;
use crate::blocks::decode::{blocks, decoded_len};
use crate::budget::{Budget, Reservation};
use crate::container::Transaction;
use crate::container::{Container, Frame, Tree, Writer, place};
use crate::context::{Context, Stage};
use crate::entry::Entry;
use crate::error::{Error, Result};
use crate::format::snapshot::{Head, Part};
use crate::format::table::Effort;
use crate::storage::Access;
use crate::summary::Summary;

struct OpenPart<'a> {
    path: &'a Path,
    archive: Container<'a>,
    head: Head,
    part: Part,
    frames: Vec<Frame>,
    entries: Vec<Entry>,
}

impl<'a> OpenPart<'a> {
    fn open(path: &'a Path, context: &Context<'a>) -> Result<Self> {
        let archive = Container::open(place::open(path, Access::Read)?, context)?;
        let frames = archive.sound_frames()?;
        let tree = Tree::read_sound(&archive, 0, &frames)?;
        let part = tree.head.part.filter(|_| archive.sections().len() == 1);
        let part = part.ok_or_else(|| Error::refused("not a part of a sharded run"))?;
        Ok(Self { path, archive, head: tree.head, part, frames, entries: tree.entries })
    }
}

/// Makes the archive at `path` from all the `parts` of one sharded run, given in any order.
/// If they are encrypted, so is it, with the same password.
pub fn merge(
    path: impl AsRef<Path>,
    parts: &[impl AsRef<Path>],
    options: &OutputOptions,
    context: &Context,
) -> Result<Summary, Error> {
    options.check()?;
    let predecessor = options.predecessor();
    let layout = options.layout(path.as_ref())?;
    let replaced = place::claim_name(path.as_ref(), layout, predecessor)?;
    let memory = Budget::new(context).reservation();
    let mut parts = open_parts(parts, &memory, context)?;
    if let Some(part) = parts
        .iter()
        .find(|part| part.archive.storage.footprint().ids.iter().any(|id| replaced.contains(id)))
    {
        return Err(
            Error::refused("this part is the archive itself; name another archive").at(part.path)
        );
    }

    let mut entries = Vec::new();
    let mut bases = vec![0];
    for part in &mut parts {
        let base = bases[bases.len() - 1];
        part.entries
            .iter_mut()
            .flat_map(|entry| &mut entry.placement)
            .for_each(|it| it.relocate(|address| address + base));
        entries.append(&mut part.entries);
        bases.push(base + decoded_len(&part.frames));
    }
    entries.sort_by(|a, b| a.path.cmp(&b.path));
    if let Some([twice, _]) = entries.array_windows().find(|[a, b]| a.path == b.path) {
        return Err(Error::refused("it is in two of the parts").at(&twice.path));
    }
    let first = &parts[0];
    let mut head = Head { part: None, ..first.head.clone() };
    head.count_tree(entries.iter());
    let method =
        parts.iter().flat_map(|part| &part.frames).next().map(|frame| frame.head.codec.method);
    let effort = Effort::new(method.unwrap_or_default(), entries.len());
    let recovery = options.recovery_or(first.archive.sections()[0].recovery);

    let write = |writer: &mut Writer, _: &dyn Transaction| {
        let listed: Vec<&Entry> = entries.iter().collect();
        writer.begin(head, &listed, &[], recovery, effort)?;
        // Before the frames, so that a cut archive still gives the files of those that are left.
        write_maps(writer, &listed, effort)?;
        context.monitor.stage(Stage::Packing, bases.last().copied());
        for (part, &base) in parts.iter().zip(&bases) {
            let copy = |block: &[Frame]| {
                copy_frames(writer, &part.archive, block, block[0].head.block + base)
            };
            blocks(&part.frames)
                .try_for_each(copy)
                .map_err(|error| error.if_damage_at(part.path))?;
        }
        writer.seal(&memory, context)
    };
    let mut transaction = place::start(path.as_ref(), layout, predecessor, context)?;
    let ((), size) = verify::write_archive(
        &mut *transaction,
        first.archive.key.clone(),
        options.verify,
        context,
        write,
    )?;
    let mut summary = Summary::new(1, size);
    entries.iter().for_each(|entry| summary.count(entry));
    Ok(summary)
}

/// The parts in order, if they are all of one run and none is missing or doubled.
fn open_parts<'a>(
    paths: &'a [impl AsRef<Path>],
    memory: &Reservation,
    context: &Context<'a>,
) -> Result<Vec<OpenPart<'a>>> {
    let mut parts: BTreeMap<u32, OpenPart> = BTreeMap::new();
    for path in paths.iter().map(AsRef::as_ref) {
        let name_part = |error: Error| error.problems().first().unwrap_or(&error).clone().at(path);
        let open = OpenPart::open(path, context).map_err(name_part)?;
        memory.charge(2 * open.head.memory())?;
        let (shard, division) = (open.part.shard, open.part.division);
        let refuse = |cause: String| Err(Error::refused(cause).at(path));
        match parts.values().next() {
            Some(other)
                if (other.part.division, other.part.shard.count()) != (division, shard.count()) =>
            {
                return refuse(
                    "this part is from another plan: its tree, options or number of shards differ"
                        .into(),
                );
            }
            Some(other) if other.archive.key.is_some() != open.archive.key.is_some() => {
                return refuse("some parts are encrypted and others are not".into());
            }
            _ if parts.contains_key(&shard.number()) => {
                return refuse(format!("part {shard} is given twice"));
            }
            _ => parts.insert(shard.number(), open),
        };
    }
    let count = parts
        .values()
        .next()
        .ok_or_else(|| Error::usage("there are no parts to merge"))?
        .part
        .shard
        .count();
    match (1..=count).find(|number| !parts.contains_key(number)) {
        Some(missing) => Err(Error::refused(format!("part {missing}/{count} is missing"))),
        None => Ok(parts.into_values().collect()),
    }
}
