//! `extract`, `test` and `cat`.

use std::path::Path;

use paqrat_archive::{Existing, ExtractOptions, TestOptions};

use super::{Outcome, Run};
use crate::args::{Cat, Extract, Test};
use crate::failure::Failure;
use crate::streams::{self, Output};
use crate::{render, sys};

impl Run<'_> {
    pub(super) fn extract(&self, args: &Extract) -> Outcome {
        let mut options = ExtractOptions::default();
        options.selection = args.members.selection()?;
        options.existing = match (args.update, args.force, args.skip_existing) {
            (true, ..) => Existing::Update,
            (_, true, _) => Existing::Replace,
            (.., true) => Existing::Skip,
            _ => Existing::Refuse,
        };
        options.strip_components = args.strip_components;
        options.numeric_owner = args.numeric_owner;
        options.max_output = args.limit.max_output;
        options.shard = args.shard;
        options.dry_run = args.dry_run;
        options.no_metadata = args.no_metadata;

        let (source, destination) =
            (&args.members.source, args.directory.as_deref().unwrap_or(Path::new(".")));
        // Where the files are to fit, so will the archive.
        let near = destination.ancestors().map(or_current).find(|folder| folder.is_dir());
        let spool = near.filter(|folder| args.to_tar.is_none() && sys::is_writable(folder));
        let archive = self.open_spooling_to(
            &source.archive,
            &spool.map_or_else(std::env::temp_dir, Into::into),
        )?;
        let snapshot = self.snapshot(&archive, source)?;
        let summary = match &args.to_tar {
            None => snapshot.extract(destination, &options)?,
            Some(_) if args.dry_run => snapshot.to_tar(std::io::sink(), &options)?,
            Some(tar) if streams::is_standard(tar) || streams::is_stream(tar) && args.force => {
                let mut output = Output::open_archive(tar, self.console.json)?;
                let summary = snapshot.to_tar(&mut output.file, &options)?;
                output.finish().map(|()| summary)?
            }
            Some(tar) => snapshot.to_tar_file(tar, &options)?,
        };
        let (verb, done) =
            if args.update { ("update", "Updated") } else { ("extract", "Extracted") };
        if args.dry_run {
            return self.conclude_with(&[], &format!("Would {verb} {}", render::totals(&summary)));
        }
        self.conclude(&summary, &format!("{done} {},", render::totals(&summary)))
    }

    pub(super) fn test(&self, args: &Test) -> Outcome {
        let mut options = TestOptions::default();
        options.selection = args.members.selection()?;
        options.shard = args.shard;
        options.quick = args.quick;
        options.sample = args.sample;
        options.max_output = args.limit.max_output;
        let archive = self.open(&args.members.source.archive)?;
        options.snapshot = self.number(&args.members.source, &archive)?;
        let summary = archive.test(&options)?;
        self.conclude(&summary, &format!("OK: tested {},", render::totals(&summary)))
    }

    pub(super) fn cat(&self, args: &Cat) -> Outcome {
        if self.console.json {
            return Err(Failure::usage(
                "cat writes contents as they are, so --json does not apply",
            ));
        }
        let selection = args.members.selection()?;
        let archive = self.open(&args.members.source.archive)?;
        let mut output = Output::open(Path::new("-"))?;
        let summary = self.snapshot(&archive, &args.members.source)?.cat(
            &selection,
            args.limit.max_output,
            &mut output.file,
        )?;
        output.finish()?;
        self.conclude(
            &summary,
            &format!(
                "Wrote {}, {},",
                render::count(summary.files, "file"),
                render::size(summary.bytes)
            ),
        )
    }
}

fn or_current(folder: &Path) -> &Path {
    if folder.as_os_str().is_empty() { Path::new(".") } else { folder }
}
