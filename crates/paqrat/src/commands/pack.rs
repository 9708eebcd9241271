//! `create` and `add`.

use std::fs::File;
use std::num::NonZeroU64;
use std::path::Path;

use paqrat_archive::{Input, PackOptions, Summary, Timestamp};

use super::{Outcome, Run, file_only};
use crate::args::Pack;
use crate::failure::Failure;
use crate::streams::{self, Output};
use crate::{render, text};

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
            let summary = paqrat_archive::create_stream(
                &mut output.file,
                input.without(&output.metadata),
                &options,
                &self.context,
            )?;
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
        options.block_size = if args.solid { Some(NonZeroU64::MAX) } else { args.block_size };
        options.no_recompress = args.no_recompress;
        // Whoever gives a password file expects secrecy, and must not silently go without.
        options.encrypt = args.encrypt || self.cli.common.password_file.is_some();
        options.time = source_date()?;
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
    let mut walk = args.walk.over(text::paths(&args.paths, &args.files_from, args.null)?)?;
    walk.numeric_owner = args.numeric_owner;
    if let (Some(list), [], None, None) =
        (args.files_from.first(), &walk.paths[..], &args.stdin_name, &args.from_tar)
    {
        // A script whose `find` failed must not get an empty backup and status 0.
        return Err(Failure::at(list, "the list names nothing, so there is nothing to pack"));
    }
    let mut input = Input::from(walk);
    if let Some(name) = &args.stdin_name {
        input = input.with_stream(name, streams::Input::open(Path::new("-"))?);
    }
    Ok(match &args.from_tar {
        Some(tar) if streams::is_stream(tar) => {
            input.with_tar_stream(streams::Input::open_archive(tar)?)
        }
        Some(tar) => {
            input.with_tar_file(File::open(tar).map_err(|cause| Failure::io("open", tar, cause))?)
        }
        None => input,
    })
}
