//! The checks that a test is made of.

use std::ops::Range;
use std::sync::Mutex;

use crate::blocks::decode;
use crate::blocks::gather::{Form, Receiver, Request};
use crate::container::{Container, Frame};
use crate::context::{Monitor, Stage};
use crate::entry::addresses::AddressSet;
use crate::entry::{Entry, Kind};
use crate::error::{Error, Result};
use crate::format::index;
use crate::format::record::Tag;
use crate::problems::Problems;
use crate::workers::lock;

/// Checks the records of `sections` that neither a catalog nor a frame leads to.
pub fn other_records(
    archive: &Container,
    sections: Range<usize>,
    frames: &[Frame],
    problems: &mut Problems,
) -> Result<()> {
    let is_frame = |offset| frames.binary_search_by_key(&offset, |it| it.data.offset).is_ok();
    for section in &archive.sections()[sections] {
        for &header in section.loose.iter().chain(&section.records) {
            archive.context.check_cancelled()?;
            let checked = match header.tag {
                Tag::CATALOG | Tag::REMOVED | Tag::MAP if !section.is_loose(header) => continue,
                Tag::FRAME | Tag::SEAL => continue,
                Tag::DATA if is_frame(header.offset) => continue,
                Tag::INDEX => archive
                    .read(header)
                    .and_then(|page| index::read_page(&page, &archive.budget, |_| Ok(()))),
                _ => archive.read(header).map(drop),
            };
            problems.salvage(checked)?;
        }
    }
    Ok(())
}

/// Holds the coded bytes of `frames` to their CRCs, and names the `entries` that damage costs.
pub fn checksums(
    archive: &Container,
    frames: &[Frame],
    entries: &[&Entry],
    problems: &mut Problems,
) -> Result<()> {
    archive.context.monitor.stage(Stage::Unpacking, Some(decode::decoded_len(frames)));
    let mut sound = Vec::new();
    for chain in decode::chains(frames) {
        let mut is_in_reach = true;
        for frame in chain {
            archive.context.check_cancelled()?;
            is_in_reach &= problems.salvage(archive.read(frame.data))?.is_some();
            sound.extend(is_in_reach.then(|| frame.head.range()));
            archive.context.monitor.advance(frame.head.len.into());
        }
    }
    let sound = AddressSet::from_iter(sound);
    let lost: Vec<&Entry> = entries.iter().copied().filter(|it| !it.is_held_by(&sound)).collect();
    // With no frames to decode, this only says that each is lost.
    decode(archive, &[], &lost, false, problems)
}

/// Those of `entries` that are files, and whose bytes all lie in `frames`.
pub fn files_within<'a>(frames: &[Frame], entries: &[&'a Entry]) -> Vec<&'a Entry> {
    let held = frames.iter().map(|frame| frame.head.range()).collect();
    entries.iter().copied().filter(|it| it.kind == Kind::File && it.is_held_by(&held)).collect()
}

/// Holds `files` to their CRCs, and the frames that they need, or `every_frame`, to their digests.
pub fn decode(
    archive: &Container,
    frames: &[Frame],
    files: &[&Entry],
    every_frame: bool,
    problems: &mut Problems,
) -> Result<()> {
    let checker = Checker { files, monitor: archive.context.monitor, lost: Mutex::default() };
    let request = Request { archive, frames, files, form: Form::Original, every_frame };
    request.schedule()?.run(&checker, problems)?;
    problems.extend(lock(&checker.lost).drain(..));
    Ok(())
}

struct Checker<'a> {
    files: &'a [&'a Entry],
    monitor: &'a dyn Monitor,
    lost: Mutex<Vec<Error>>,
}

impl Receiver for Checker<'_> {
    fn data(&self, _: usize, _: u64, _: &[u8]) -> Result<()> {
        Ok(())
    }

    fn finish(&self, file: usize, outcome: Result<()>) -> Result<()> {
        match outcome {
            Ok(()) => self.monitor.entry(self.files[file]),
            Err(loss) => lock(&self.lost).push(loss),
        }
        Ok(())
    }
}
