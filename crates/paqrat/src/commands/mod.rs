//! Each command, as a call to the library.

mod history;
mod inspect;
mod maintain;
#[cfg(target_os = "linux")]
mod mount;
mod nature;
mod pack;
mod unpack;

use std::path::{Path, PathBuf};

use paqrat_archive::{Archive, Context, Error, OutputOptions, Selection, Snapshot, Summary, Walk};

use crate::args::{self, Cli, Command};
use crate::console::Console;
use crate::failure::{Failure, Status};
use crate::report::describe;
use crate::streams::{self, Input};
use crate::{password, render, sys, text};

type Outcome = Result<Status, Failure>;

/// What every command works with.
struct Run<'a> {
    cli: &'a Cli,
    console: &'a Console,
    context: Context<'a>,
}

pub fn run(cli: &'static Cli, console: &'static Console) -> Outcome {
    let mut context = Context::default();
    context.threads = cli.common.threads;
    context.memory = cli.common.memory;
    context.password = password::given(&cli.common)?;
    context.monitor = console;
    let run = Run { cli, console, context };
    match &cli.command {
        Command::Create(args) => run.create(args),
        Command::Add(args) => run.add(args),
        Command::Extract(args) => run.extract(args),
        Command::Test(args) => run.test(args),
        Command::Cat(args) => run.cat(args),
        Command::List(args) => run.list(args),
        Command::Info(source) => run.info(source),
        Command::Snapshots { archive } => run.snapshots(archive),
        Command::History(args) => run.history(args),
        #[cfg(target_os = "linux")]
        Command::Mount(args) => run.mount(args),
        #[cfg(not(target_os = "linux"))]
        Command::Mount(_) => Err(Failure::usage("mount works only on Linux; use extract or cat")),
        Command::Diff(args) => run.diff(args),
        Command::Prune(args) => run.prune(args),
        Command::Repack(args) => run.repack(args),
        Command::Repair { archive } => run.repair(archive),
        Command::Merge(args) => run.merge(args),
    }
}

impl<'a> Run<'a> {
    fn open(&self, path: &Path) -> Result<Archive<'a>, Failure> {
        self.open_spooling_to(path, &std::env::temp_dir())
    }

    /// The snapshot of `archive` that `source` asks for.
    fn snapshot(
        &self,
        archive: &Archive<'a>,
        source: &args::Source,
    ) -> Result<Snapshot<'a>, Failure> {
        Ok(archive.snapshot(self.number(source, archive)?)?)
    }

    fn open_spooling_to(&self, path: &Path, spool: &Path) -> Result<Archive<'a>, Failure> {
        if streams::is_stream(path) {
            return Ok(Archive::from_stream(Input::open_archive(path)?, spool, &self.context)?);
        }
        Ok(Archive::open(path, &self.context)?)
    }

    /// Whoever names a source for the password expects secrecy, and must not silently go without.
    fn expects_encryption(&self) -> bool {
        self.cli.common.password_file.is_some() || self.cli.common.password_command.is_some()
    }

    /// Ends with `line` and the time taken. With `--json`, the totals are also a result.
    fn conclude(&self, summary: &Summary, line: &str) -> Outcome {
        if self.console.json {
            self.console.result(render::summary_object(summary), "")?;
        }
        self.conclude_with(
            &summary.missed,
            &format!("{line} in {:.1} s", self.console.started.elapsed().as_secs_f64()),
        )
    }

    /// Names the files that were `missed`, and ends with `line`.
    fn conclude_with(&self, missed: &[Error], line: &str) -> Outcome {
        self.console.flush()?;
        missed.iter().for_each(|error| self.console.error(&describe(error, &self.cli.command)));
        if missed.is_empty() {
            return self.console.conclude(line).map(|()| Status::Done);
        }
        self.console
            .conclude(&format!("{line}, with {}", render::count(missed.len() as u64, "problem")))
            .map(|()| Status::Partial)
    }
}

/// The path of an archive that is changed in place or by name, which a stream cannot be.
fn file_only<'p>(path: &'p Path, command: &str) -> Result<&'p Path, Failure> {
    if streams::is_standard(path) {
        return Err(Failure::usage(format!(
            "{command} needs the archive as a file, so it cannot be -"
        )));
    }
    Ok(path)
}

/// The paths on disk that `arguments` stand for, from `directory`.
fn expanded(arguments: &[PathBuf], directory: Option<&Path>) -> Result<Vec<PathBuf>, Failure> {
    let mut paths = Vec::new();
    for argument in arguments {
        let found = sys::expand_wildcards(argument, directory.unwrap_or(Path::new(".")));
        paths.extend(found.map_err(|cause| Failure::io("read", argument, cause))?);
    }
    Ok(paths)
}

impl args::Members {
    fn selection(&self) -> Result<Selection, Failure> {
        let mut selection = Selection::default();
        selection.members = text::paths(&self.members, &self.files_from, self.null)?;
        selection.exclude = text::patterns(&self.excludes)?;
        match self.files_from.first() {
            // No members would mean all of them.
            Some(list) if selection.members.is_empty() => {
                Err(Failure::at(list, "the list names nothing"))
            }
            _ => Ok(selection),
        }
    }
}

impl args::Walk {
    fn over(&self, paths: Vec<PathBuf>) -> Result<Walk, Failure> {
        let mut walk = Walk::new(paths);
        walk.directory.clone_from(&self.directory);
        walk.exclude = text::patterns(&self.excludes)?;
        walk.exclude_caches = self.exclude_caches;
        walk.one_file_system = self.one_file_system;
        walk.dereference = self.dereference;
        walk.reread = self.reread;
        Ok(walk)
    }
}

impl args::Output {
    fn options(&self) -> OutputOptions {
        let mut options = OutputOptions::default();
        options.force = self.force;
        options.recovery = self.recovery;
        options.volume_size = self.volume_size;
        options.verify = self.verify;
        options
    }
}
