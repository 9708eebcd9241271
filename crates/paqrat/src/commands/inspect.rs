//! `list`, `info`, `snapshots` and `diff`.

use std::path::Path;

use paqrat_archive::{Change, Entry, Selection};
use serde_json::json;

use super::{Outcome, Run};
use crate::args::{Diff, List, Source};
use crate::render::{self, Owners, Style};
use crate::text;

impl Run<'_> {
    pub(super) fn list(&self, args: &List) -> Outcome {
        let owners = if args.numeric_owner { Owners::ByNumber } else { Owners::ByName };
        let long = (args.long || self.console.verbose).then_some(owners);
        let style = if self.console.json {
            Style::Json
        } else {
            Style::Text { long, null: args.members.null }
        };
        let selection = args.members.selection()?;
        let archive = self.open(&args.members.source.archive)?;
        let snapshot = self.snapshot(&archive, &args.members.source)?;
        let summary = snapshot.list(&selection, |entry| self.console.print(&style.entry(entry)))?;
        self.conclude_with(&[], &render::totals(&summary))
    }

    pub(super) fn info(&self, source: &Source) -> Outcome {
        let info = self.snapshot(&self.open(&source.archive)?, source)?.info()?;
        let summary = &info.summary;
        let methods: Vec<&str> = info.methods.iter().map(|method| method.name()).collect();
        let versions = Vec::from_iter(
            info.method_versions.iter().map(|(it, version)| format!("{it}-{version}")),
        );
        let bytes = |bytes: u64| format!("{bytes} bytes ({})", render::size(bytes));
        let mut lines = vec![
            ("Format version", info.format_version.to_string()),
            ("Archive size", bytes(summary.archive_bytes)),
            ("Snapshot", format!("{} of {}", summary.snapshot, info.snapshots)),
            ("Entries", format!("{} ({})", summary.entries, render::count(summary.files, "file"))),
            ("Original size", bytes(summary.bytes)),
            ("Methods", if methods.is_empty() { "none".into() } else { methods.join(", ") }),
            ("Blocks", format!("{} ({} decoded)", info.blocks, render::size(info.block_bytes))),
            ("Memory to extract", format!("{} MiB on one thread", info.memory.div_ceil(1 << 20))),
            ("Encrypted", if info.encrypted { "yes" } else { "no" }.into()),
            ("Recovery data", format!("{}%", info.recovery)),
            ("Volumes", info.volumes.to_string()),
        ];
        lines.extend((!versions.is_empty()).then(|| ("Method versions", versions.join(", "))));
        lines.extend(
            info.unused_bytes.map(|unused| ("Unused data", format!("{} decoded", bytes(unused)))),
        );
        lines.extend(info.shard.map(|shard| ("Shard", shard.to_string())));
        lines.extend(
            summary
                .recompressed
                .iter()
                .map(|format| ("Recompressed", render::recompressed(format))),
        );
        let lines: Vec<String> = lines
            .into_iter()
            .map(|(label, value)| format!("{:<19}{value}", format!("{label}:")))
            .collect();

        let mut object = render::summary_object(summary);
        for (key, value) in [
            ("format_version", json!(info.format_version)),
            ("snapshots", json!(info.snapshots)),
            ("methods", json!(methods)),
            ("method_versions", json!(versions)),
            ("blocks", json!(info.blocks)),
            ("block_bytes", json!(info.block_bytes)),
            ("unused_bytes", json!(info.unused_bytes)),
            ("memory", json!(info.memory)),
            ("encrypted", json!(info.encrypted)),
            ("recovery", json!(info.recovery)),
            ("volumes", json!(info.volumes)),
            ("shard", json!(info.shard.map(|shard| shard.to_string()))),
        ] {
            object[key] = value;
        }
        self.console.result(object, &lines.join("\n"))?;
        self.conclude_with(
            &[],
            &format!("{}, in {}", render::totals(summary), render::size(summary.archive_bytes)),
        )
    }

    pub(super) fn snapshots(&self, path: &Path) -> Outcome {
        let mut snapshots = Vec::new();
        let listed = self.open(path)?.snapshots(|snapshot| snapshots.push(snapshot));
        snapshots.iter().try_for_each(|it| {
            self.console.result(render::snapshot_object(it), &render::snapshot(it))
        })?;
        listed?;
        self.conclude_with(&[], &render::count(snapshots.len() as u64, "snapshot"))
    }

    pub(super) fn diff(&self, args: &Diff) -> Outcome {
        let mut differences = 0;
        let print = |change, entry: &Entry| {
            differences += 1;
            let word = match change {
                Change::Added => "added",
                Change::Removed => "removed",
                Change::Metadata => "metadata",
                _ => "modified",
            };
            if self.console.json {
                let mut object = render::entry_object(entry);
                object["change"] = word.into();
                return self.console.print(render::json(&object).as_bytes());
            }
            self.console.print(
                &[format!("{word:<9}").into_bytes(), Style::path(args.null).entry(entry)].concat(),
            )
        };
        let archive = self.open(&args.source.archive)?;
        let snapshot = self.snapshot(&archive, &args.source)?;
        let missed = if args.against.is_some() {
            let mut selection = Selection::default();
            selection.members.clone_from(&args.paths);
            selection.exclude = text::patterns(&args.walk.excludes)?;
            snapshot
                .diff(&archive.snapshot(args.against)?, &selection, print)
                .map(|()| Vec::new())?
        } else {
            let paths = super::expanded(&args.paths, args.walk.directory.as_deref())?;
            snapshot.diff_disk(&args.walk.over(paths)?, print)?
        };
        self.conclude_with(&missed, &render::count(differences, "difference"))
    }
}
