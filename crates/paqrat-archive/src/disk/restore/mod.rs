//! Restores entries to a folder: first folders and special files, then files, then hard links, and
//! last the folders' metadata.

mod compare;
mod destination;
mod files;
mod folders;
mod links;
mod maker;
mod metadata;
mod names;
pub mod options;
mod run;
mod survey;
pub mod targets;

use std::path::Path;

use self::destination::Destination;
use self::files::FileWriter;
use self::links::Links;
use self::maker::Maker;
use self::metadata::Restorer;
use self::options::ExtractOptions;
use self::run::Run;
use self::survey::Survey;
use self::targets::Target;
use crate::blocks::gather::Receiver;
use crate::context::Context;
use crate::entry::Entry;
use crate::error::Result;
use crate::problems::Problems;
use crate::summary::Summary;
use crate::sys::FileId;
use crate::workers::lock;

/// The memory that the lists of an extraction take for each target.
pub const MEMORY_PER_TARGET: u64 = 160;

/// Gives the bytes of some files to a receiver, and notes the damage that it meets.
pub type Decode<'a> = dyn Fn(&[&Entry], &dyn Receiver, &mut Problems) -> Result<()> + 'a;

/// All that an extraction needs.
pub struct Extraction<'a> {
    pub targets: &'a [Target<'a>],
    pub destination: &'a Path,
    pub options: &'a ExtractOptions,
    /// The files of the archive, which are never replaced.
    pub own_files: &'a [FileId],
    pub decode: &'a Decode<'a>,
    pub context: &'a Context<'a>,
}

impl Extraction<'_> {
    /// Restores what it can, counts that in `summary`, and notes the rest in `problems`.
    pub fn run(&self, summary: Summary, problems: &mut Problems) -> Result<Summary> {
        let run = Run {
            destination: Destination::open(self.destination, !self.options.dry_run)?,
            restorer: Restorer::new(self.options),
            options: self.options,
            context: self.context,
            summary: summary.into(),
            problems: Default::default(),
        };
        let mut maker = Maker::new(&run, self.targets);
        let mut outcome = self.fill(&mut maker, problems);
        // A finished folder tells a later run that its files are whole, so they go to disk first.
        if outcome.is_ok() && maker.folders.has_marks() {
            outcome = run.destination.sync();
        }
        // Also after a failure, so that the folders are not left private.
        let closed = maker.folders.close();
        std::mem::take(&mut maker.changes).warn(self.context);
        outcome.and(closed).and_then(|()| run.destination.sync())?;

        problems.extend(std::mem::take(&mut *lock(&run.problems)));
        problems.extend(run.restorer.finish(self.context));
        Ok(lock(&run.summary).clone())
    }

    fn fill<'a>(&'a self, maker: &mut Maker<'a>, problems: &mut Problems) -> Result<()> {
        let mut links = Links::default();
        Survey { maker, links: &mut links, own_files: self.own_files }.run(self.targets)?;
        links.start(maker)?;
        let installed = self.write_files(maker, problems)?;
        links.finish(maker, &installed)?;
        // The copies that stand in for hard links, which are decoded again.
        self.write_files(maker, problems).map(drop)
    }

    /// Writes the files that were ordered, and tells which of them now stand under their names.
    fn write_files(&self, maker: &mut Maker, problems: &mut Problems) -> Result<Vec<bool>> {
        let files = std::mem::take(&mut maker.files);
        let writer = FileWriter::new(maker.run, &files);
        if !files.is_empty() {
            let entries: Vec<&Entry> = files.iter().map(|file| file.contents).collect();
            (self.decode)(&entries, &writer, problems)?;
        }
        Ok(writer.into_installed())
    }
}
