//! The arguments of `create` and `add`, and those that other commands share with them.

use std::ffi::OsString;
use std::num::NonZeroU64;
use std::path::PathBuf;

use clap::Args;
use paqrat_archive::{Method, Shard};

use super::values::{method, percent, positive_size, shard, size};

#[derive(Args)]
pub struct Pack {
    /// The archive to make: a file, a folder/, s3://BUCKET/PREFIX, or - for standard output
    pub archive: PathBuf,
    /// Files and folders to pack
    #[arg(value_name = "PATH", required_unless_present_any = ["files_from", "stdin_name", "stdin_command", "from_tar"])]
    pub paths: Vec<PathBuf>,
    /// How to compress
    #[arg(short, long, value_parser = method(), default_value_t)]
    pub method: Method,
    /// For -m fast, Zstandard's level from 1 to 19: higher packs more slowly, and unpacks as fast
    #[arg(long, value_name = "N")]
    pub level: Option<u8>,
    /// Bytes in each solid stream; smaller blocks give more threads and a larger archive
    #[arg(long, value_name = "SIZE", value_parser = positive_size, conflicts_with = "solid")]
    pub block_size: Option<NonZeroU64>,
    /// Make one stream of everything
    #[arg(long)]
    pub solid: bool,
    /// Store gzip, zip, PDF, PNG, JPEG and the like as they are
    #[arg(long)]
    pub no_recompress: bool,
    /// Encrypt names and contents; a new archive with --password-file or --password-command always is
    #[arg(long)]
    pub encrypt: bool,
    /// Count the snapshot to series NAME when pruning [default: by its paths]
    #[arg(long, value_name = "NAME")]
    pub series: Option<String>,
    /// Pack only share I of N, for merge to join
    #[arg(long, value_name = "I/N", value_parser = shard)]
    pub shard: Option<Shard>,
    /// List what would be packed, and write nothing
    #[arg(short = 'n', long)]
    pub dry_run: bool,
    #[command(flatten)]
    pub output: Output,
    #[command(flatten)]
    pub walk: Walk,
    /// Also pack the paths in FILE, one a line; - is standard input
    #[arg(short = 'T', long, value_name = "FILE")]
    pub files_from: Vec<PathBuf>,
    /// Paths in --files-from, and those that --dry-run prints, end with NUL
    #[arg(long)]
    pub null: bool,
    /// Store standard input as a file called NAME
    #[arg(long, value_name = "NAME")]
    pub stdin_name: Option<PathBuf>,
    /// Run CMD in the shell, and store its output as standard input; if it fails, so does the run
    #[arg(long, value_name = "CMD")]
    pub stdin_command: Option<OsString>,
    /// Store the data of the devices and pipes that are named as PATH
    #[arg(long)]
    pub read_special: bool,
    /// Pack the members of a tar archive; - is standard input. It may be given several times
    #[arg(long, value_name = "FILE")]
    pub from_tar: Vec<PathBuf>,
    /// Store owners' numbers without their names
    #[arg(long)]
    pub numeric_owner: bool,
}

#[derive(Args)]
pub struct Output {
    /// Replace an existing archive
    #[arg(short, long)]
    pub force: bool,
    /// Add recovery data, as a percentage of the archive
    #[arg(long, value_name = "PERCENT", value_parser = percent)]
    pub recovery: Option<u8>,
    /// Write ARCHIVE.001, ARCHIVE.002 and so on, each of SIZE
    #[arg(long, value_name = "SIZE", value_parser = size)]
    pub volume_size: Option<u64>,
    /// Decode and check what was written before it counts
    #[arg(long)]
    pub verify: bool,
}

#[derive(Args)]
pub struct Walk {
    /// Read paths from DIR
    #[arg(short = 'C', long, value_name = "DIR")]
    pub directory: Option<PathBuf>,
    #[command(flatten)]
    pub excludes: Excludes,
    /// Leave out what is in folders that have a CACHEDIR.TAG
    #[arg(long)]
    pub exclude_caches: bool,
    /// Do not enter other file systems
    #[arg(long)]
    pub one_file_system: bool,
    /// Follow symlinks, and take what they point to
    #[arg(long)]
    pub dereference: bool,
    /// Read every file, also those whose times say that they have not changed
    #[arg(long)]
    pub reread: bool,
}

#[derive(Args)]
pub struct Excludes {
    /// Leave out paths that match PATTERN, in gitignore syntax
    #[arg(long, value_name = "PATTERN")]
    pub exclude: Vec<String>,
    /// Leave out paths that match the patterns in FILE
    #[arg(long, value_name = "FILE")]
    pub exclude_from: Vec<PathBuf>,
}
