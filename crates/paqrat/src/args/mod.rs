//! The command line. Scripts are written against it, so it only ever grows.

pub mod guide;
mod maintain;
mod repeats;
mod values;

use std::ffi::OsString;
use std::num::{NonZeroU32, NonZeroU64, NonZeroUsize};
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use paqrat_archive::{Method, Shard};

pub use self::maintain::{Merge, Prune, Repack};
use self::values::{method, percent, positive_size, shard, share, size};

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
    /// Decode and check everything, and write nothing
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

#[derive(Args)]
pub struct Pack {
    /// The archive; for create, - is standard output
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
    /// Count the snapshot to series NAME, for prune [default: by its paths]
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
    /// Replace an existing archive; for add, drop unreadable bytes at its end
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
