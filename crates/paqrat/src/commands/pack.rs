//! `create` and `add`.

use std::fs::File;
use std::io::Read;
use std::num::NonZeroU64;
use std::path::Path;

use paqrat_archive::{Input, PackOptions, Summary, Timestamp};

use super::{Outcome, Run, expanded, file_only};
use crate::args::Pack;
use crate::failure::Failure;
use crate::streams::{self, Output, Producer};
use crate::{render, sys, text};

impl Run<'_> {
    pub(super) fn create(&self, args: &Pack) -> Outcome {
        let (input, options) = (input(args)?, self.options(args)?);
        // A pipe or device that has the archive's name is written to, and never replaced.
        let summary = if streams::is_standard(&args.archive) && args.dry_run {
            paqrat_archive::create_stream(std::io::sink(), input, &options, &self.context)?
        } else if streams::is_standard(&args.archive)
            || streams::is_stream(&args.archive) && args.output.force
        {
            let mut output = Output::open_archive(&args.archive, self.console.json)?;
            // A device on Windows has no metadata.
            let input = output.file.metadata().iter().fold(input, Input::without);
            let summary =
                paqrat_archive::create_stream(&mut output.file, input, &options, &self.context)?;
            output.finish().map(|()| summary)?
        } else {
            paqrat_archive::create(&args.archive, input, &options, &self.context)?
        };
        if args.dry_run {
            return self.conclude_with(
                &summary.missed,
                &format!("Would pack {}", render::totals(&summary)),
            );
        }
        let share = 100.0 * summary.archive_bytes as f64 / summary.bytes as f64;
        let share = if summary.bytes > summary.archive_bytes {
            format!(" ({share:.1}%)")
        } else {
            String::new()
        };
        self.tell_savings(&summary);
        self.conclude(
            &summary,
            &format!(
                "Packed {}, into {}{share}",
                render::totals(&summary),
                render::size(summary.archive_bytes)
            ),
        )
    }

    pub(super) fn add(&self, args: &Pack) -> Outcome {
        let summary = paqrat_archive::add(
            file_only(&args.archive, "add")?,
            input(args)?,
            &self.options(args)?,
            &self.context,
        )?;
        let (number, totals) = (summary.snapshot, render::totals(&summary));
        if args.dry_run {
            return self.conclude_with(
                &summary.missed,
                &format!("Would add snapshot {number}, recording {totals}"),
            );
        }
        self.tell_savings(&summary);
        self.conclude(
            &summary,
            &format!(
                "Added snapshot {number}, recording {totals}, as {}",
                render::size(summary.archive_bytes)
            ),
        )
    }

    fn tell_savings(&self, summary: &Summary) {
        for format in summary.recompressed.iter().filter(|_| self.console.verbose) {
            self.console.tell(&format!("Recompressed {}", render::recompressed(format)));
        }
    }

    fn options(&self, args: &Pack) -> Result<PackOptions, Failure> {
        let mut options = PackOptions::default();
        options.method = args.method;
        options.level = args.level;
        options.block_size = if args.solid { Some(NonZeroU64::MAX) } else { args.block_size };
        options.no_recompress = args.no_recompress;
        options.encrypt = args.encrypt || self.expects_encryption();
        if self.context.password.is_some() && !options.encrypt && self.cli.command.makes_archive() {
            self.console
                .error("PAQRAT_PASSWORD is set, but without --encrypt nothing is encrypted");
        }
        options.time = source_date()?;
        options.series.clone_from(&args.series);
        options.shard = args.shard;
        options.dry_run = args.dry_run;
        options.output = args.output.options();
        Ok(options)
    }
}

fn source_date() -> Result<Option<Timestamp>, Failure> {
    let Some(value) = std::env::var_os("SOURCE_DATE_EPOCH").filter(|value| !value.is_empty())
    else {
        return Ok(None);
    };
    let time = value.to_str().and_then(|text| Timestamp::new(text.parse().ok()?, 0));
    time.map(Some).ok_or_else(|| {
        Failure::usage("SOURCE_DATE_EPOCH must be a whole number of seconds since 1970")
    })
}

fn input(args: &Pack) -> Result<Input<'static>, Failure> {
    let paths = expanded(&args.paths, args.walk.directory.as_deref())?;
    let mut walk = args.walk.over(text::paths(&paths, &args.files_from, args.null)?)?;
    walk.numeric_owner = args.numeric_owner;
    walk.read_special = args.read_special;
    let is_tar_piped = args.from_tar.iter().any(|tar| streams::is_standard(tar));
    let stream_name = match (&args.stdin_name, &args.stdin_command) {
        (None, Some(_)) if !is_tar_piped => Some(Path::new("stdin")),
        (name, _) => name.as_deref(),
    };
    if let (Some(list), [], None, []) =
        (args.files_from.first(), &walk.paths[..], stream_name, &args.from_tar[..])
    {
        // A script whose `find` failed must not get an empty backup and status 0.
        return Err(Failure::at(list, "the list names nothing, so there is nothing to pack"));
    }
    // With --stdin-command, its output takes the place of standard input.
    let mut producer = args.stdin_command.as_deref().map(sys::shell).map(Producer::new);
    let mut open = |path: &Path, open: fn(&Path) -> Result<streams::Input, Failure>| {
        if args.stdin_command.is_none() || !streams::is_standard(path) {
            return open(path).map(|input| Box::new(input) as Box<dyn Read + Send>);
        }
        let twice = || Failure::usage("the output of --stdin-command is asked for twice");
        Ok(Box::new(producer.take().ok_or_else(twice)?))
    };
    let mut input = Input::from(walk);
    if let Some(name) = stream_name {
        input = input.with_stream(name, open(Path::new("-"), streams::Input::open)?);
    }
    for tar in &expanded(&args.from_tar, None)? {
        input = match streams::is_stream(tar) {
            true => input.with_tar_stream(open(tar, streams::Input::open_archive)?),
            false => {
                input.with_tar_file(File::open(tar).map_err(|it| Failure::io("open", tar, it))?)
            }
        };
    }
    Ok(input)
}
