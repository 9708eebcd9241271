//! Exit statuses, and the ways in which a command can fail.

use std::io;
use std::path::Path;

use paqrat_archive::Error;

use crate::render::name;

#[derive(Clone, Copy)]
pub enum Status {
    Done = 0,
    Failed = 1,
    Usage = 2,
    /// Finished, but some files were unreadable, vanished or changed while read.
    Partial = 3,
}

pub enum Failure {
    Library(Error),
    Own(Status, String),
    /// Whoever read the results has seen enough.
    ReaderLeft,
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Library(error)
    }
}

impl Failure {
    pub fn usage(message: impl Into<String>) -> Self {
        Self::Own(Status::Usage, message.into())
    }

    pub fn at(path: &Path, cause: impl std::fmt::Display) -> Self {
        Self::Own(Status::Failed, format!("{}: {cause}", name(path)))
    }

    pub fn io(action: &str, path: &Path, cause: impl Into<io::Error>) -> Self {
        let cause = cause.into();
        let text = cause.to_string();
        let reason = text.split(" (os error").next().unwrap_or(&text);
        Self::at(path, format_args!("cannot {action}: {reason}{}", io_remedy(cause.kind())))
    }

    /// For a failure to print results.
    pub fn printing(cause: io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::BrokenPipe => Self::ReaderLeft,
            _ => Self::io("write", Path::new("standard output"), cause),
        }
    }
}

/// What to add to the message for a failed system call.
pub fn io_remedy(kind: io::ErrorKind) -> &'static str {
    match kind {
        io::ErrorKind::NotFound => "; check the path",
        io::ErrorKind::PermissionDenied => "; check the permissions, or run as a user who has them",
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "; free some space",
        io::ErrorKind::FileTooLarge => "; use another file system, or raise the limit on file size",
        _ => "",
    }
}
