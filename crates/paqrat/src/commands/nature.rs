//! What the rest of the program needs to know of a command before it runs.

use std::io;
use std::path::Path;

use paqrat_archive::{Archive, Context, ErrorKind};

use crate::args::Command;
use crate::streams::is_stream;

impl Command {
    pub fn archive(&self) -> &Path {
        match self {
            Self::Create(args) | Self::Add(args) => &args.archive,
            Self::Extract(args) => &args.members.source.archive,
            Self::List(args) => &args.members.source.archive,
            Self::Test(args) => &args.members.source.archive,
            Self::Cat(args) => &args.members.source.archive,
            Self::Info(source) => &source.archive,
            Self::History(args) => &args.archive,
            Self::Mount(args) => &args.archive,
            Self::Diff(args) => &args.source.archive,
            Self::Prune(args) => &args.archive,
            Self::Repack(args) => &args.old,
            Self::Merge(args) => &args.archive,
            Self::Snapshots { archive } | Self::Repair { archive } => archive,
        }
    }

    /// Whether it starts an archive, and so sets the password. This may ask a server.
    pub fn makes_archive(&self) -> bool {
        match self {
            Self::Add(args) => !holds_archive(&args.archive),
            Self::Repack(args) => args.encrypt,
            other => matches!(other, Self::Create(_)),
        }
    }

    /// Whether it may have unfinished files, or a mount, to remove if it is interrupted.
    pub fn writes_files(&self) -> bool {
        match self {
            Self::Create(args) => !is_stream(&args.archive),
            Self::Extract(args) => !args.to_tar.as_deref().is_some_and(is_stream),
            Self::Mount(_) => true,
            other => {
                matches!(other, Self::Add(_) | Self::Prune(_) | Self::Repack(_) | Self::Merge(_))
            }
        }
    }
}

fn holds_archive(path: &Path) -> bool {
    if path.is_file() || path.with_added_extension("001").exists() {
        return true;
    }
    // A folder may be empty, and a bucket is no path on disk. Only opening them tells.
    !Archive::open(path, &Context::default()).is_err_and(|error| {
        error.kind() == ErrorKind::NotAnArchive || error.io_kind() == Some(io::ErrorKind::NotFound)
    })
}
