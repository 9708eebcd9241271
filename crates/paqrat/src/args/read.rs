//! The arguments of the commands that only read an archive.

use std::num::NonZeroU32;
use std::path::PathBuf;

use clap::Args;
use paqrat_archive::Shard;

use super::values::{shard, share, size};
use super::{Excludes, Walk};

#[derive(Args)]
pub struct Source {
    /// The archive, its first volume, or - for standard input
    pub archive: PathBuf,
    /// Use snapshot N, counted from 1, and not the latest
    #[arg(long, value_name = "N")]
    pub snapshot: Option<NonZeroU32>,
    /// Use the last snapshot up to DATE, such as 2026-03-01, 'yesterday 14:30' or '3 days ago'
    #[arg(long, value_name = "DATE", conflicts_with = "snapshot")]
    pub at: Option<String>,
}

#[derive(Args)]
pub struct History {
    /// The archive, its first volume, or - for standard input
    pub archive: PathBuf,
    /// Stored paths, folders or globs
    #[arg(value_name = "MEMBER", required = true)]
    pub members: Vec<PathBuf>,
    /// End each line with NUL, and print paths exactly
    #[arg(long)]
    pub null: bool,
    #[command(flatten)]
    pub excludes: Excludes,
}

#[derive(Args)]
pub struct Mount {
    /// The archive, its first volume, or - for standard input
    pub archive: PathBuf,
    /// The folder to show it in, as DIR/latest and DIR/snapshots/N
    #[arg(value_name = "DIR")]
    pub directory: PathBuf,
    /// Let other users enter, as far as the stored permissions allow
    #[arg(long)]
    pub allow_other: bool,
}

#[derive(Args)]
pub struct Members {
    #[command(flatten)]
    pub source: Source,
    /// Stored paths, folders or globs
    #[arg(value_name = "MEMBER")]
    pub members: Vec<PathBuf>,
    /// Also take the members in FILE, one a line; - is standard input
    #[arg(short = 'T', long, value_name = "FILE")]
    pub files_from: Vec<PathBuf>,
    /// Paths that are read or printed end with NUL, and are exact
    #[arg(long)]
    pub null: bool,
    #[command(flatten)]
    pub excludes: Excludes,
}

#[derive(Args)]
pub struct Extract {
    #[command(flatten)]
    pub members: Members,
    /// Extract into DIR, which is made if needed
    #[arg(short = 'C', long, value_name = "DIR")]
    pub directory: Option<PathBuf>,
    /// Replace files that are already there
    #[arg(short, long)]
    pub force: bool,
    /// Keep files that are already there, without complaint
    #[arg(long, conflicts_with = "force")]
    pub skip_existing: bool,
    /// Replace or correct only what differs from the snapshot, and delete nothing
    #[arg(long, conflicts_with_all = ["skip_existing", "to_tar"])]
    pub update: bool,
    /// Set no owners, modes, times or attributes, as for a disk that cannot keep them
    #[arg(long, conflicts_with = "to_tar")]
    pub no_metadata: bool,
    /// Drop the first N parts of each path
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub strip_components: usize,
    /// Restore owners by number, not by name
    #[arg(long)]
    pub numeric_owner: bool,
    /// Write a tar archive to FILE, and no files; - is standard output
    #[arg(long, value_name = "FILE", conflicts_with_all = ["directory", "skip_existing"])]
    pub to_tar: Option<PathBuf>,
    /// Extract only share I of N
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<Shard>,
    /// List what would be extracted, and write nothing
    #[arg(short = 'n', long)]
    pub dry_run: bool,
    #[command(flatten)]
    pub limit: OutputLimit,
}

#[derive(Args)]
pub struct OutputLimit {
    /// Refuse files that come to more than SIZE, before anything is written
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub max_output: Option<u64>,
}

#[derive(Args)]
pub struct List {
    #[command(flatten)]
    pub members: Members,
    /// Also show mode, owner, size and time
    #[arg(short, long)]
    pub long: bool,
    /// Show owners by number, not by name
    #[arg(long)]
    pub numeric_owner: bool,
}

#[derive(Args)]
pub struct Test {
    #[command(flatten)]
    pub members: Members,
    /// Check every record's checksum, and decode nothing
    #[arg(long)]
    pub quick: bool,
    /// Decode only PERCENT of the data, a different share each time
    #[arg(long, value_name = "PERCENT", value_parser = share)]
    pub sample: Option<u8>,
    /// Test only share I of N
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<Shard>,
    #[command(flatten)]
    pub limit: OutputLimit,
}

#[derive(Args)]
#[command(mut_arg("members", |members| members.required_unless_present("files_from")))]
pub struct Cat {
    #[command(flatten)]
    pub members: Members,
    #[command(flatten)]
    pub limit: OutputLimit,
}

#[derive(Args)]
pub struct Diff {
    #[command(flatten)]
    pub source: Source,
    /// Compare only these paths
    #[arg(value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Compare with snapshot N, and not with the disk
    #[arg(long, value_name = "N", conflicts_with = "directory")]
    pub against: Option<NonZeroU32>,
    /// End each line with NUL, and print paths exactly
    #[arg(long)]
    pub null: bool,
    #[command(flatten)]
    pub walk: Walk,
}
