//! Takes over the frames that a stopped backup had finished.
//!
//! They stay where they are, with their rows of the chunk index, so the next run finds them as it
//! finds any data that the archive holds. That run then writes a restart record, which voids the
//! stopped run's head, catalog and maps, and goes on with its own.

use super::reader::Container;
use super::record_index::RecordIndex;
use crate::error::Result;
use crate::format::record::{Header, Tag};
use crate::problems::Problems;

/// Forgets all sections of `archive` from `count` on. If the first of them is `is_stopped`, the
/// sound records at its start become the archive's loose records.
pub fn take_over(archive: &mut Container, count: usize, is_stopped: bool) -> Result<()> {
    if is_stopped && count < archive.sections().len() {
        archive.index.loose = sound_start(archive, count)?;
    }
    archive.index.sections.truncate(count);
    // In a folder they are loose already, and each of their files is whole.
    let RecordIndex { loose, gaps, .. } = &mut archive.index;
    let has_gap = loose.last().is_some_and(|last| {
        gaps.iter().any(|gap| gap.start < last.end() && gap.end >= loose[0].offset)
    });
    if !is_stopped || has_gap || loose.iter().all(|header| header.tag != Tag::INDEX) {
        loose.clear();
    }
    Ok(())
}

fn sound_start(archive: &Container, index: usize) -> Result<Vec<Header>> {
    let section = &archive.sections()[index];
    let first_gap = archive.index.gaps.iter().find(|gap| gap.end > section.span.start);
    let end = first_gap.map_or(u64::MAX, |gap| gap.start);
    let before_gap = |header: &&Header| header.end() <= end;
    // What lies before a restart record was checked and synced by the run that wrote it.
    let mut sound: Vec<Header> = section.loose.iter().take_while(before_gap).copied().collect();
    for &header in section.records.iter().take_while(before_gap) {
        archive.context.check_cancelled()?;
        let is_sound = Problems::default().salvage(archive.read(header))?.is_some();
        if !is_sound || header.tag == Tag::SEAL || !header.tag.can_be_read() {
            break;
        }
        sound.push(header);
    }
    // Frames are of use only with the rows that lead to them.
    sound.truncate(sound.iter().rposition(|it| it.tag == Tag::INDEX).map_or(0, |last| last + 1));
    Ok(sound)
}
