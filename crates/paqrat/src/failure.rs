//! Exit statuses, and how a failure is told: the path, the cause, and the flag that helps.

use std::io;
use std::path::Path;

use paqrat_archive::{Error, ErrorKind};

use crate::args::Command;
use crate::console::Console;
use crate::render::{count, name};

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

    pub fn report(self, command: &Command, console: &Console) -> Status {
        let error = match self {
            // Whatever failed did so because of the signal.
            _ if crate::signals::is_caught() => {
                console.error("interrupted");
                return Status::Failed;
            }
            Self::ReaderLeft => return Status::Done,
            Self::Own(status, message) => {
                console.error(&message);
                return status;
            }
            Self::Library(error) => error,
        };
        let only_prints = matches!(command, Command::List(_) | Command::Cat(_) | Command::Diff(_));
        match error.kind() {
            ErrorKind::Io if only_prints && error.io_kind() == Some(io::ErrorKind::BrokenPipe) => {
                return Status::Done;
            }
            ErrorKind::Incomplete => {
                error
                    .problems()
                    .iter()
                    .for_each(|problem| console.error(&describe(problem, command)));
                let is_damaged =
                    error.problems().iter().any(|problem| problem.kind() == ErrorKind::Damaged);
                let has_advice = matches!(command, Command::Test(_) | Command::Repair { .. });
                let remedy = if is_damaged && !has_advice {
                    "; 'paqrat test' tells whether the archive can be mended"
                } else {
                    ""
                };
                console.error(&format!(
                    "failed, with {}{remedy}",
                    count(error.problems().len() as u64, "problem")
                ));
            }
            _ => console.error(&describe(&error, command)),
        }
        if error.kind() == ErrorKind::Usage { Status::Usage } else { Status::Failed }
    }
}

/// An error as one line, with the archive's name if it has no other path, and a remedy.
pub fn describe(error: &Error, command: &Command) -> String {
    let remedy = match (error.kind(), command) {
        (ErrorKind::Exists, Command::Extract(_)) => {
            "; use --force to replace it, or --skip-existing"
        }
        (ErrorKind::Exists, Command::Add(_)) => "; another run has just made it, so try again",
        (ErrorKind::Exists, _) => "; use --force to replace it",
        (ErrorKind::NotFound, _) if error.path().is_some() => "; 'paqrat list' shows what is",
        (ErrorKind::Memory, Command::Create(_) | Command::Add(_)) => {
            "; raise --memory, or use a smaller --block-size or a faster method"
        }
        (ErrorKind::Memory, _) => "; raise --memory",
        (ErrorKind::OutputLimit, _) => "; raise --max-output",
        (ErrorKind::PasswordNeeded, _) => {
            "; use --password-file, set PAQRAT_PASSWORD, or run on a terminal"
        }
        (ErrorKind::Changed, _) => "; pack it again when it is at rest",
        _ => match (error.io_kind(), error.path().map(Path::to_str)) {
            (Some(io::ErrorKind::NotFound), Some(None)) => {
                "; if it is from a list in a legacy code page, save that as UTF-8"
            }
            (Some(io::ErrorKind::NotFound), Some(Some(path))) if path.trim() != path => {
                "; the space at its start or end is part of the name"
            }
            (kind, _) => kind.map_or("", io_remedy),
        },
    };
    match error.path() {
        Some(_) => format!("{error}{remedy}"),
        None => format!("{}: {error}{remedy}", name(command.archive())),
    }
}

fn io_remedy(kind: io::ErrorKind) -> &'static str {
    match kind {
        io::ErrorKind::NotFound => "; check the path",
        io::ErrorKind::PermissionDenied => "; check the permissions, or run as a user who has them",
        io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => "; free some space",
        io::ErrorKind::FileTooLarge => "; use another file system, or raise the limit on file size",
        _ => "",
    }
}
