//! `history`, and the snapshot that `--at` means.

use std::num::NonZeroU32;

use paqrat_archive::{Archive, Selection, Version};
use serde_json::{Value, json};

use super::{Outcome, Run};
use crate::args::{History, Source};
use crate::failure::Failure;
use crate::render::{self, Style};
use crate::{dates, text};

impl Run<'_> {
    pub(super) fn history(&self, args: &History) -> Outcome {
        let mut selection = Selection::default();
        selection.members.clone_from(&args.members);
        selection.exclude = text::patterns(&args.excludes)?;
        let (mut count, mut printed) = (0, Ok(()));
        let traced = self.open(&args.archive)?.history(&selection, |version| {
            count += 1;
            if printed.is_ok() {
                printed = self.console.print(&match self.console.json {
                    true => render::json(&object(&version)).into(),
                    false => line(&version, args.null),
                });
            }
        });
        printed.map_err(Failure::printing)?;
        traced?;
        self.conclude_with(&[], &render::count(count, "version"))
    }

    /// The snapshot that `source` asks for, unless that is the latest.
    pub(super) fn number(
        &self,
        source: &Source,
        archive: &Archive,
    ) -> Result<Option<NonZeroU32>, Failure> {
        let Some(text) = &source.at else { return Ok(source.snapshot) };
        let now = jiff::Timestamp::now().to_zoned_datetime(render::ZONE.clone());
        let limit = dates::last_second(text, &now)
            .map_err(|cause| Failure::usage(format!("--at: {cause}")))?;
        let times = archive.snapshot_times()?;
        let in_time = times.iter().filter(|(_, time)| time.seconds() <= limit);
        let Some(&(number, time)) = in_time.max_by_key(|(number, time)| (time, number)) else {
            let first =
                times.iter().map(|&(_, time)| time).min().map(render::time).unwrap_or_default();
            return Err(Failure::at(
                &source.archive,
                format_args!("no snapshot is that old; the oldest is from {first}"),
            ));
        };
        self.console.tell(&format!("Snapshot {number}, of {}", render::time(time)));
        // Damage may hide a snapshot that would have been the one.
        if times.len() < times.last().map_or(0, |last| last.0.get() as usize) {
            self.console.error("some snapshots are lost to damage, and were not considered");
        }
        Ok(Some(number))
    }
}

fn line(version: &Version, null: bool) -> Vec<u8> {
    let run = |run: &std::ops::RangeInclusive<u32>| match run.start() == run.end() {
        true => run.start().to_string(),
        false => format!("{}-{}", run.start(), run.end()),
    };
    let snapshots = version.snapshots.iter().map(run).collect::<Vec<_>>().join(",");
    let (entry, fate) = (&version.entry, if version.is_deleted { "deleted" } else { "" });
    let columns = format!(
        "{snapshots:<11} {} {:>12} {fate:<7} ",
        render::time(entry.modified()),
        entry.size()
    );
    [columns.into_bytes(), Style::path(null).entry(entry)].concat()
}

fn object(version: &Version) -> Value {
    let mut object = render::entry_object(&version.entry);
    object["snapshots"] = version.snapshots.iter().cloned().flatten().collect();
    object["time"] = json!(version.time.seconds());
    object["deleted"] = json!(version.is_deleted);
    object
}
