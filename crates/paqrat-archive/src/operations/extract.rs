//! Extraction to a folder, and all that is checked before anything is written.

use std::path::Path;

use super::snapshot::{Snapshot, check_output};
use crate::disk::extraction::Extraction;
use crate::disk::options::ExtractOptions;
use crate::disk::targets::Target;
use crate::entry::Kind;
use crate::error::{Error, Result};
use crate::summary::Summary;

impl Snapshot<'_> {
    /// Restores entries into the folder `destination`, which is made if need be. Nothing outside
    /// it is written or changed, and `Ok` means that all is on disk.
    pub fn extract(
        &self,
        destination: impl AsRef<Path>,
        options: &ExtractOptions,
    ) -> Result<Summary, Error> {
        let (context, budget) = (&self.archive.context, &self.archive.budget);
        let mut problems = self.damage();
        let frames = self.frames(&mut problems)?;
        let _memory = budget.reserve(self.extraction_memory())?;
        let targets = self.targets(options, &frames, &mut problems)?;
        let mut summary = self.summary();
        targets.iter().for_each(|target| summary.count(target.entry));
        check_output(summary.bytes, options.max_output)?;
        {
            // Too little memory is also known before anything is written.
            let files: Vec<_> =
                targets.iter().map(|it| it.entry).filter(|it| it.kind == Kind::File).collect();
            let schedule = self.request(&frames, &files).schedule()?;
            budget.check(schedule.memory())?;
        }
        let destination = destination.as_ref();
        if !destination.exists() && (options.dry_run || targets.is_empty() && !problems.is_empty())
        {
            targets.iter().for_each(|target| context.monitor.entry(target.entry));
            return problems.check().map(|()| summary);
        }
        Extraction::run(self, &frames, targets, destination, options, problems)
    }

    /// The memory for the lists that extraction keeps.
    pub(crate) fn extraction_memory(&self) -> u64 {
        (2 * size_of::<Target>() * self.entries().len()) as u64
    }
}
