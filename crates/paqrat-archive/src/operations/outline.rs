//! What each snapshot is of: the paths that were named for it, and its true totals.
//!
//! No archive records those paths, but its tree shows them: they are the entries whose folders are
//! not listed.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Included, Unbounded};
use std::path::PathBuf;

use crate::container::{Container, Replay};
use crate::entry::{Entry, Kind, StoredPath, Timestamp};
use crate::error::Result;
use crate::format::snapshot::Head;
use crate::problems::Problems;

/// More paths than this came from a list, and the folders that hold them stand for them.
const MOST_PATHS: usize = 64;

/// What is known of a snapshot without decoding any of its data.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SnapshotInfo {
    /// Counted from 1.
    pub number: u32,
    /// When it was made.
    pub time: Timestamp,
    /// Its entries.
    pub entries: u64,
    /// The bytes in its files.
    pub bytes: u64,
    /// The bytes that it adds to the archive.
    pub stored: u64,
    /// The paths that were named for it or, if those are very many, the folders that hold them.
    /// Print them through [`escape`](crate::escape()).
    pub paths: Vec<PathBuf>,
    /// The series that it was said to belong to.
    pub series: Option<String>,
}

/// The most that lies at or below a path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Holding {
    #[default]
    NoFiles,
    EmptyFiles,
    Data,
}

impl Holding {
    pub fn of<'a>(entries: impl IntoIterator<Item = &'a Entry>) -> Self {
        let mut files = entries.into_iter().filter(|entry| entry.kind == Kind::File).peekable();
        if files.peek().is_none() {
            return Self::NoFiles;
        }
        if files.any(|file| file.size > 0) { Self::Data } else { Self::EmptyFiles }
    }
}

/// A named path, which is `None` for `.`, and what it held.
pub type Named = (Option<StoredPath>, Holding);

pub struct Outline {
    pub info: SnapshotInfo,
    pub named: Vec<Named>,
    /// The names at the top of its tree. They differ from the named paths only for `.`.
    pub top_names: Vec<StoredPath>,
}

impl Outline {
    /// Of every snapshot whose head can be read. One with a lost catalog has no paths.
    pub fn of_all(archive: &Container, problems: &mut Problems) -> Result<Vec<Self>> {
        let (mut replay, mut outlines) = (Replay::new(archive), Vec::new());
        for index in 0..archive.committed() {
            // Whoever checks the layout notes what is wrong with a head.
            let Some(head) = Problems::default().salvage(archive.head(index))? else { continue };
            let advanced = replay.advance(index, &head, problems);
            let mut outline = Self::of_head(archive, index, &head);
            if problems.salvage(advanced)?.is_some() {
                (outline.info.entries, outline.info.bytes) =
                    (replay.entries.len() as u64, replay.bytes);
                outline.find_paths(&replay.entries, head.whole_folder);
            }
            outlines.push(outline);
        }
        Ok(outlines)
    }

    fn of_head(archive: &Container, index: usize, head: &Head) -> Self {
        let section = &archive.sections()[index];
        let info = SnapshotInfo {
            number: section.number.0,
            time: head.time,
            entries: head.tree_entries,
            bytes: head.tree_bytes,
            stored: section.stored(),
            paths: Vec::new(),
            series: head.note.series.clone(),
        };
        Self { info, named: Vec::new(), top_names: Vec::new() }
    }

    fn find_paths(&mut self, tree: &BTreeMap<StoredPath, Entry>, is_whole_folder: bool) {
        let after = |top: &&StoredPath| {
            Some(tree.range((Included(top.after_contents()), Unbounded)).next()?.0)
        };
        let mut tops: Vec<StoredPath> =
            std::iter::successors(tree.keys().next(), after).cloned().collect();
        let mut depth = tops.iter().map(|top| top.ancestors().count()).max().unwrap_or(0);
        while tops.len() > MOST_PATHS && depth > 0 {
            tops = tops.iter().map(|top| top.first_parts(depth)).collect();
            tops.dedup();
            depth -= 1;
        }
        self.named = if is_whole_folder || tops.len() > MOST_PATHS {
            vec![(None, Holding::of(tree.values()))]
        } else {
            let within = |top: &StoredPath| {
                tree.range((Included(top.clone()), Excluded(top.after_contents())))
            };
            tops.iter()
                .map(|top| (Some(top.clone()), Holding::of(within(top).map(|it| it.1))))
                .collect()
        };
        self.info.paths = self.named.iter().map(|(path, _)| shown(path)).collect();
        self.top_names = tops;
    }
}

/// A named path as a user would give it.
pub fn shown(path: &Option<StoredPath>) -> PathBuf {
    path.as_ref().map_or(".".into(), |path| path.as_ref().into())
}
