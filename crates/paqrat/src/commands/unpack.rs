//! `extract`, `test` and `cat`.

use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::path::Path;

use paqrat_archive::{Existing, ExtractOptions, Snapshot, Summary, TestOptions};
use rustix::fs::{Access, access};

use super::{Outcome, Run};
use crate::args::{Cat, Extract, Test};
use crate::failure::Failure;
use crate::render;
use crate::streams::{self, Output};

impl Run<'_> {
    pub(super) fn extract(&self, args: &Extract) -> Outcome {
        let mut options = ExtractOptions::default();
        options.selection = args.members.selection()?;
        options.existing = match (args.force, args.skip_existing) {
            (true, _) => Existing::Replace,
            (_, true) => Existing::Skip,
            _ => Existing::Refuse,
        };
        options.strip_components = args.strip_components;
        options.numeric_owner = args.numeric_owner;
        options.max_output = args.limit.max_output;
        options.shard = args.shard;
        options.dry_run = args.dry_run;

        let (source, destination) =
            (&args.members.source, args.directory.as_deref().unwrap_or(Path::new(".")));
        // Where the files are to fit, so will the archive.
        let near = destination.ancestors().map(or_current).find(|folder| folder.is_dir());
        let spool = near
            .filter(|folder| args.to_tar.is_none() && access(*folder, Access::WRITE_OK).is_ok());
        let archive = self.open_spooling_to(
            &source.archive,
            &spool.map_or_else(std::env::temp_dir, Into::into),
        )?;
        let snapshot = archive.snapshot(source.snapshot)?;
        let summary = match &args.to_tar {
            None => snapshot.extract(destination, &options)?,
            Some(_) if args.dry_run => snapshot.to_tar(io::sink(), &options)?,
            Some(tar) if streams::is_standard(tar) || streams::is_stream(tar) && args.force => {
                let mut output = Output::open_archive(tar, self.console.json)?;
                let summary = snapshot.to_tar(&mut output.file, &options)?;
                output.finish().map(|()| summary)?
            }
            Some(tar) => write_tar_file(&snapshot, tar, &source.archive, &options)?,
        };
        if args.dry_run {
            return self.conclude_with(&[], &format!("Would extract {}", render::totals(&summary)));
        }
        self.conclude(&summary, &format!("Extracted {},", render::totals(&summary)))
    }

    pub(super) fn test(&self, args: &Test) -> Outcome {
        let mut options = TestOptions::default();
        options.snapshot = args.members.source.snapshot;
        options.selection = args.members.selection()?;
        options.shard = args.shard;
        options.max_output = args.limit.max_output;
        let summary = self.open(&args.members.source.archive)?.test(&options)?;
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
        let summary = archive.snapshot(args.members.source.snapshot)?.cat(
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

/// Like an archive of our own, it appears under its name only when it is whole and synced.
fn write_tar_file(
    snapshot: &Snapshot,
    path: &Path,
    archive: &Path,
    options: &ExtractOptions,
) -> Result<Summary, Failure> {
    let replaces = options.existing == Existing::Replace;
    let inode = |path: &Path| path.metadata().ok().map(|it| (it.dev(), it.ino()));
    if inode(path).is_some() && inode(path) == inode(archive) {
        return Err(Failure::at(path, "it is the archive itself; name another file"));
    } else if !replaces && path.symlink_metadata().is_ok() {
        return Err(Failure::at(path, "already exists; use --force to replace it"));
    }
    let folder = or_current(path.parent().unwrap_or(path));
    let failed = |cause: io::Error| Failure::io("write", path, cause);
    let mut hidden = tempfile::Builder::new();
    let hidden = hidden.prefix(".paqrat-").permissions(Permissions::from_mode(0o666));
    let mut file = hidden.tempfile_in(folder).map_err(|cause| failed(cause.kind().into()))?;
    let summary = snapshot.to_tar(file.as_file_mut(), options)?;
    file.as_file().sync_all().map_err(failed)?;
    let named = if replaces { file.persist(path) } else { file.persist_noclobber(path) };
    named.map_err(io::Error::from).and_then(|_| File::open(folder)?.sync_all()).map_err(failed)?;
    Ok(summary)
}
