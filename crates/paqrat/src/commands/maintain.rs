//! `prune`, `repack`, `repair` and `merge`.

use std::path::Path;

use paqrat_archive::{Encryption, PruneOptions, RepackOptions, Repaired};
use serde_json::json;

use super::{Outcome, Run, file_only};
use crate::args::{Merge, Prune, Repack};
use crate::failure::Failure;
use crate::{password, render, text};

impl Run<'_> {
    pub(super) fn prune(&self, args: &Prune) -> Outcome {
        let rules = [
            args.keep_last,
            args.keep_daily,
            args.keep_weekly,
            args.keep_monthly,
            args.keep_yearly,
        ];
        if rules.iter().flatten().max() == Some(&0) && args.keep_within.is_none() {
            return Err(Failure::usage("these rules keep no snapshot; keep at least one"));
        }
        let mut options = PruneOptions::default();
        [
            options.keep_last,
            options.keep_daily,
            options.keep_weekly,
            options.keep_monthly,
            options.keep_yearly,
        ] = rules.map(Option::unwrap_or_default);
        options.keep_within = args.keep_within;
        options.series.clone_from(&args.series);
        options.max_unused = args.max_unused;
        options.force = args.force;
        options.exclude = text::patterns(&args.excludes)?;
        options.verify = args.verify;
        options.dry_run = args.dry_run;
        let pruned =
            paqrat_archive::prune(file_only(&args.archive, "prune")?, &options, &self.context)?;

        if args.dry_run || self.console.verbose || self.console.json {
            let mut fates: Vec<_> = pruned
                .kept
                .iter()
                .map(|it| ("keep", it))
                .chain(pruned.dropped.iter().map(|it| ("drop", it)))
                .collect();
            fates.sort_by_key(|(_, snapshot)| snapshot.number);
            for (fate, snapshot) in fates {
                let mut object = render::snapshot_object(snapshot);
                object["action"] = fate.into();
                self.console.result(object, &format!("{fate} {}", render::snapshot(snapshot)))?;
            }
        }
        let (kept, dropped) =
            (pruned.kept.len(), render::count(pruned.dropped.len() as u64, "snapshot"));
        let excluded = render::count(pruned.excluded, "excluded entry");
        let (old, new) = (render::size(pruned.old_bytes), render::size(pruned.new_bytes));
        let line = match args.dry_run {
            true => format!("Would drop {dropped} and {excluded}, and keep {kept}"),
            false => {
                format!("Dropped {dropped} and {excluded}, and kept {kept}: {old} is now {new}")
            }
        };
        self.conclude_with(&[], &line)
    }

    pub(super) fn repack(&self, args: &Repack) -> Outcome {
        let mut options = RepackOptions::default();
        options.method = args.method;
        options.level = args.level;
        options.encryption = match &args.new_password_file {
            Some(file) => Encryption::With(password::from_file(file)?),
            None if args.no_encrypt => Encryption::None,
            None if args.encrypt || self.expects_encryption() => Encryption::Required,
            None => Encryption::Same,
        };
        options.output = args.output.options();
        let (old, new) = (file_only(&args.old, "repack")?, file_only(&args.new, "repack")?);
        let summary = paqrat_archive::repack(old, new, &options, &self.context)?;
        let snapshots = render::count(summary.snapshot.into(), "snapshot");
        self.conclude(
            &summary,
            &format!("Repacked {snapshots} into {}", render::size(summary.archive_bytes)),
        )
    }

    pub(super) fn repair(&self, path: &Path) -> Outcome {
        let mended =
            paqrat_archive::repair(file_only(path, "repair")?, &self.context)? == Repaired::Mended;
        if self.console.json {
            self.console.result(json!({ "mended": mended }), "")?;
        }
        self.conclude_with(
            &[],
            if mended {
                "Mended: the archive is again as it was written"
            } else {
                "Nothing to mend: every checksum is right"
            },
        )
    }

    pub(super) fn merge(&self, args: &Merge) -> Outcome {
        let parts = super::expanded(&args.parts, None)?;
        let summary = paqrat_archive::merge(
            file_only(&args.archive, "merge")?,
            &parts,
            &args.output.options(),
            &self.context,
        )?;
        let parts = render::count(parts.len() as u64, "part");
        self.conclude(
            &summary,
            &format!(
                "Merged {parts}, {}, into {}",
                render::totals(&summary),
                render::size(summary.archive_bytes)
            ),
        )
    }
}
