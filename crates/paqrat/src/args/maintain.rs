//! The arguments of the commands that write an archive again.

use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use paqrat_archive::Method;

use super::values::{age, method, percent};
use super::{Excludes, Output};

#[derive(Args)]
pub struct Prune {
    /// The archive
    pub archive: PathBuf,
    /// Keep the last N snapshots
    #[arg(long, value_name = "N")]
    pub keep_last: Option<u32>,
    /// Keep the newest snapshot of each of the last N days that have any
    #[arg(long, value_name = "N")]
    pub keep_daily: Option<u32>,
    /// The same for weeks
    #[arg(long, value_name = "N")]
    pub keep_weekly: Option<u32>,
    /// The same for months
    #[arg(long, value_name = "N")]
    pub keep_monthly: Option<u32>,
    /// The same for years
    #[arg(long, value_name = "N")]
    pub keep_yearly: Option<u32>,
    /// Keep all that are at most AGE older than the newest, such as 36h, 10d or 1y6mo
    #[arg(long, value_name = "AGE", value_parser = age)]
    pub keep_within: Option<Duration>,
    /// Apply the rules only to the snapshots that were added with --series NAME
    #[arg(long, value_name = "NAME")]
    pub series: Option<String>,
    /// Leave at most PERCENT of the data unused, to save time [default: 5; with --exclude, 0]
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    pub max_unused: Option<u8>,
    /// Also drop the last snapshot in which a path had files, or exclude all files of a snapshot
    #[arg(short, long)]
    pub force: bool,
    #[command(flatten)]
    pub excludes: Excludes,
    /// Decode and check the new archive before it replaces the old
    #[arg(long)]
    pub verify: bool,
    /// Show what would go, and write nothing
    #[arg(short = 'n', long)]
    pub dry_run: bool,
}

#[derive(Args)]
pub struct Repack {
    /// The archive to copy, which is left as it is
    pub old: PathBuf,
    /// The archive to make
    pub new: PathBuf,
    /// Code the data again with this method [default: keep each block as it is]
    #[arg(short, long, value_parser = method())]
    pub method: Option<Method>,
    /// For -m fast, Zstandard's level from 1 to 19: higher packs more slowly, and unpacks as fast
    #[arg(long, value_name = "N")]
    pub level: Option<u8>,
    /// Encrypt NEW with the password in FILE [default: as OLD is]
    #[arg(long, value_name = "FILE")]
    pub new_password_file: Option<PathBuf>,
    /// Encrypt NEW even if OLD is not; with --password-file or --password-command it always is
    #[arg(long)]
    pub encrypt: bool,
    /// Do not encrypt NEW
    #[arg(long, conflicts_with_all = ["encrypt", "new_password_file"])]
    pub no_encrypt: bool,
    #[command(flatten)]
    pub output: Output,
}

#[derive(Args)]
pub struct Merge {
    /// The archive to make
    pub archive: PathBuf,
    /// All the parts, in any order
    #[arg(value_name = "PART", required = true)]
    pub parts: Vec<PathBuf>,
    #[command(flatten)]
    pub output: Output,
}
