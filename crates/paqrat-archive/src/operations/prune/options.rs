//! What a prune is asked to keep.

use std::time::Duration;

/// What to keep. The rules apply to each series of snapshots on its own. A snapshot stays if any
/// rule keeps it, and the latest of a series always does. With no rule, all stay. Days, ISO weeks,
/// months and years are those of the local time zone.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct PruneOptions {
    /// The last so many snapshots.
    pub keep_last: u32,
    /// The newest of each of the last so many days that have any.
    pub keep_daily: u32,
    /// The same for weeks.
    pub keep_weekly: u32,
    /// The same for months.
    pub keep_monthly: u32,
    /// The same for years.
    pub keep_yearly: u32,
    /// All that are at most so much older than the newest.
    pub keep_within: Option<Duration>,
    /// Apply the rules only to the snapshots that were given this series, and keep all others.
    pub series: Option<String>,
    /// Paths to drop from every snapshot, in gitignore syntax.
    pub exclude: Vec<String>,
    /// The percentage of the data that may stay though no snapshot needs it. The default is 5, and
    /// with `exclude` it is always 0.
    pub max_unused: Option<u8>,
    /// Also drop the last snapshot in which a named path had files, let patterns take every file
    /// out of a snapshot, and remove a folder's snapshots whose commits are missing.
    pub force: bool,
    /// Decode and check the new archive before it replaces the old.
    pub verify: bool,
    /// Report what would go, and write nothing.
    pub dry_run: bool,
}

impl PruneOptions {
    pub(super) fn has_rule(&self) -> bool {
        let counts = [
            self.keep_last,
            self.keep_daily,
            self.keep_weekly,
            self.keep_monthly,
            self.keep_yearly,
        ];
        counts != [0; 5] || self.keep_within.is_some()
    }

    pub(super) fn unused_bound(&self) -> u8 {
        if self.exclude.is_empty() { self.max_unused.unwrap_or(5) } else { 0 }
    }
}
