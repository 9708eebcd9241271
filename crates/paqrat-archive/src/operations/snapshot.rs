//! One snapshot's entries, and what can be done with them short of extracting.

use std::io::{self, Write};
use std::num::NonZeroU32;
use std::sync::Arc;

use super::archive::Archive;
use crate::blocks::decode;
use crate::blocks::gather::{Form, Request};
use crate::blocks::sequence::{self, Concatenation};
use crate::container::{Container, Frame, Tree};
use crate::disk::excludes::Excludes;
use crate::disk::selection::{self, Selection};
use crate::entry::{Entry, Kind};
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::problems::Problems;
use crate::summary::Summary;

/// The tree as it was at one time. It keeps its archive open, and can be shared between threads.
pub struct Snapshot<'a> {
    pub(super) owner: Archive<'a>,
    /// The owner's.
    pub(crate) archive: Arc<Container<'a>>,
    /// Its section.
    pub(crate) index: usize,
    pub(crate) tree: Tree,
    damage: Problems,
}

impl<'a> Snapshot<'a> {
    pub(super) fn load(owner: &Archive<'a>, number: Option<NonZeroU32>) -> Result<Self> {
        let (archive, mut damage) = (&owner.container, Problems::default());
        let index = archive.choose(number, &mut damage)?;
        match Tree::read(archive, index, &mut damage) {
            Ok(tree) => {
                Ok(Self { owner: owner.clone(), archive: archive.clone(), index, tree, damage })
            }
            Err(error) => Err(damage.ending_with(error)),
        }
    }

    /// Its number, counted from 1.
    pub fn number(&self) -> u32 {
        self.archive.sections()[self.index].number.0
    }

    /// All its entries, each folder before its contents.
    pub fn entries(&self) -> &[Entry] {
        &self.tree.entries
    }

    /// Calls `each` for the selected entries, in order.
    pub fn list(
        &self,
        selection: &Selection,
        mut each: impl FnMut(&Entry) -> io::Result<()>,
    ) -> Result<Summary, Error> {
        let mut problems = self.damage();
        let mut summary = self.summary();
        for entry in self.selected(selection, &mut problems)? {
            self.archive.context.check_cancelled()?;
            each(entry).doing("write the output")?;
            summary.count(entry);
        }
        problems.check().map(|()| summary)
    }

    /// Writes the contents of the selected files to `out`, in the order of the members.
    /// Nothing is written if they come to more than `max_output` bytes.
    pub fn cat(
        &self,
        selection: &Selection,
        max_output: Option<u64>,
        mut out: impl Write + Send,
    ) -> Result<Summary, Error> {
        let mut problems = self.damage();
        let mut summary = self.summary();
        let mut files = Vec::new();
        for entry in self
            .select(selection, &mut problems)?
            .into_iter()
            .map(|index| &self.tree.entries[index])
        {
            if entry.kind == Kind::File {
                summary.count(entry);
                files.push(entry);
            } else if entry.kind != Kind::Directory
                && selection.members.iter().any(|it| it == entry.path())
            {
                problems.note(Error::refused("not a regular file").at(&entry.path));
            }
        }
        check_output(summary.bytes, max_output)?;
        let frames = self.frames(&mut problems)?;
        let mut consumer = Concatenation { out: &mut out, context: &self.archive.context };
        let fed = sequence::feed(self.request(&frames, &files), &mut consumer);
        out.flush().doing("write the output")?;
        problems.conclude(fed.map(|()| summary))
    }

    /// The damage that was found on the way to its entries.
    pub(crate) fn damage(&self) -> Problems {
        self.damage.clone()
    }

    pub(crate) fn summary(&self) -> Summary {
        Summary::new(self.number(), self.archive.storage.footprint().bytes)
    }

    pub(crate) fn select(
        &self,
        selection: &Selection,
        problems: &mut Problems,
    ) -> Result<Vec<usize>> {
        let excludes = Excludes::new(&selection.exclude)?;
        let mut missing = Problems::default();
        let chosen = selection::select(self.entries(), &selection.members, &excludes, &mut missing);
        let missing: Vec<_> =
            missing.into_iter().filter_map(|it| Some(it.path()?.into())).collect();
        problems.extend(self.lacking(&missing));
        excludes.report_unused(&self.archive.context);
        Ok(chosen)
    }

    /// The selected entries, in tree order.
    pub(crate) fn selected(
        &self,
        selection: &Selection,
        problems: &mut Problems,
    ) -> Result<Vec<&Entry>> {
        let mut chosen = self.select(selection, problems)?;
        chosen.sort_unstable();
        Ok(chosen.into_iter().map(|index| &self.tree.entries[index]).collect())
    }

    pub(crate) fn frames(&self, problems: &mut Problems) -> Result<Vec<Frame>> {
        let frames = self.archive.frames(self.index + 1, problems)?;
        // Whoever asks for them is about to decode.
        self.owner.make_way_for(2 * decode::chains(&frames).map(decode::memory).max().unwrap_or(0));
        Ok(frames)
    }

    pub(crate) fn request<'r>(
        &'r self,
        frames: &'r [Frame],
        files: &'r [&'r Entry],
    ) -> Request<'r> {
        Request { archive: &self.archive, frames, files, form: Form::Original, every_frame: false }
    }
}

pub fn check_output(bytes: u64, limit: Option<u64>) -> Result<()> {
    match limit.filter(|&limit| bytes > limit) {
        Some(limit) => {
            let message =
                format!("it would expand to {bytes} bytes, past the output limit of {limit}");
            Err(Error::new(ErrorKind::OutputLimit, message))
        }
        None => Ok(()),
    }
}
