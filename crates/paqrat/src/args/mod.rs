//! The command line. Scripts are written against it, so it only ever grows.

pub mod guide;
mod help;
mod maintain;
mod pack;
mod read;
mod repeats;
mod values;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

pub use self::maintain::{Merge, Prune, Repack};
pub use self::pack::{Excludes, Output, Pack, Walk};
pub use self::read::*;
use self::values::size;

const EXAMPLES: &str = "\
Examples:
  paqrat create docs.pqr docs               Pack a folder
  paqrat list -l docs.pqr                   See what is in it
  paqrat extract docs.pqr -C copy           Restore it under copy/
  paqrat add backup.pqr home --recovery 5   Add tonight's snapshot
  paqrat create - dir | ssh host paqrat extract -C copy -

Exit status:
  0  everything asked for was done, and is on disk
  1  failed, or the archive is damaged
  2  wrong usage
  3  finished, but some files were unreadable, vanished or changed while read";

/// Pack folders into small, solid archives, and keep backups in them.
#[derive(Parser)]
#[command(name = "paqrat", version, after_help = EXAMPLES, args_override_self = true)]
#[command(mut_subcommands(help::arrange))]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args)]
#[command(next_help_heading = "Options of every command")]
pub struct Common {
    /// Use at most N threads [default: the cores available]
    #[arg(short = 'j', long, value_name = "N", global = true)]
    pub threads: Option<NonZeroUsize>,
    /// Use at most SIZE of memory, such as 512M [default: what is available]
    #[arg(long, value_name = "SIZE", value_parser = size, global = true)]
    pub memory: Option<u64>,
    /// Read the password from FILE; else from PAQRAT_PASSWORD, or a prompt
    #[arg(long, value_name = "FILE", global = true)]
    pub password_file: Option<PathBuf>,
    /// Run CMD in the shell, and take the password from its output
    #[arg(long, value_name = "CMD", global = true, conflicts_with = "password_file")]
    pub password_command: Option<OsString>,
    /// Print results as JSON, one object a line
    #[arg(long, global = true)]
    pub json: bool,
    /// Print only results, warnings and errors
    #[arg(short, long, global = true, overrides_with = "verbose")]
    pub quiet: bool,
    /// Name each entry as it is done
    #[arg(short, long, global = true, overrides_with = "quiet")]
    pub verbose: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Pack files and folders into a new archive
    #[command(
        visible_alias = "c",
        after_help = "\
Examples:
  paqrat create docs.pqr docs
  paqrat create -m max --solid logs.pqr -C /var log --exclude '*.gz'
  paqrat create shop.pqr --stdin-name shop.sql --stdin-command 'pg_dump shop'
  xzcat old.tar.xz | paqrat create old.pqr --from-tar -"
    )]
    Create(Pack),
    /// Restore files from an archive
    #[command(
        visible_alias = "x",
        after_help = "\
Examples:
  paqrat extract docs.pqr
  paqrat extract docs.pqr docs/2026 '*.pdf' -C copy
  paqrat extract backup.pqr --snapshot 3 --to-tar - | tar -tvf -"
    )]
    Extract(Extract),
    /// List the entries of an archive
    #[command(
        visible_alias = "l",
        after_help = "Examples:\n  paqrat list -l docs.pqr\n  paqrat list --json docs.pqr '*.pdf'"
    )]
    List(List),
    /// Check an archive for damage, and write nothing
    #[command(
        visible_alias = "t",
        after_help = "Example:\n  paqrat test backup.pqr || paqrat repair backup.pqr"
    )]
    Test(Test),
    /// Write the contents of files to standard output
    #[command(after_help = "Example:\n  paqrat cat shop.pqr shop.sql | psql shop")]
    Cat(Cat),
    /// Show sizes, methods, blocks and the memory needed to extract
    Info(Source),
    /// Add a snapshot; makes the archive if there is none
    #[command(
        after_help = "Example:\n  paqrat add backup.pqr -C / home etc --encrypt --password-file key --recovery 5"
    )]
    Add(Pack),
    /// List the snapshots of an archive
    Snapshots {
        /// The archive, or - for standard input
        archive: PathBuf,
    },
    /// List every version that some files have had, deleted ones too
    #[command(
        after_help = "Examples:\n  paqrat history backup.pqr home/notes.txt\n  paqrat history --json backup.pqr '*.odt'"
    )]
    History(History),
    /// Show every snapshot as a read-only folder, until Ctrl-C
    #[command(
        after_help = "Example:\n  paqrat mount backup.pqr /mnt/old\n  cp /mnt/old/snapshots/3/home/notes.txt ."
    )]
    Mount(Mount),
    /// Compare a snapshot with the disk or with another snapshot
    #[command(
        after_help = "Examples:\n  paqrat diff backup.pqr -C / etc\n  paqrat diff backup.pqr --snapshot 1 --against 2"
    )]
    Diff(Diff),
    /// Drop old snapshots or paths, and free their space
    #[command(
        after_help = "Examples:\n  paqrat prune backup.pqr --keep-daily 7 --keep-monthly 12\n  paqrat prune backup.pqr --exclude '*.iso' --dry-run"
    )]
    Prune(Prune),
    /// Copy every snapshot into a new archive, with another method, password or layout
    #[command(
        after_help = "Examples:\n  paqrat repack quick.pqr small.pqr -m normal\n  paqrat repack old.pqr new.pqr --password-file leaked --new-password-file key"
    )]
    Repack(Repack),
    /// Mend a damaged archive from its recovery data
    Repair {
        /// The archive, or its first volume
        archive: PathBuf,
    },
    /// Join the parts that `create --shard` made
    #[command(after_help = "Example:\n  paqrat merge all.pqr part-*.pqr")]
    Merge(Merge),
}
