//! How a failure is told: the path, the cause, and the flag that helps.

use std::io;

use paqrat_archive::{Error, ErrorKind};

use crate::args::Command;
use crate::console::Console;
use crate::failure::{Failure, Status, io_remedy};
use crate::render::{count, name};

const ONLY_METADATA: &str = "the contents of all files are whole, but the destination did not take \
    what is named above; use --no-metadata to go without it";

impl Failure {
    /// Tells the user, and returns the exit status.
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
        let only_prints = matches!(
            command,
            Command::List(_) | Command::Cat(_) | Command::Diff(_) | Command::History(_)
        );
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
                let remedy = match command {
                    _ if !is_damaged => "",
                    Command::Test(_) | Command::Repair { .. } => "",
                    Command::Create(_) => "; what was written did not verify, and is not kept",
                    _ => "; 'paqrat test' tells whether the archive can be mended",
                };
                let problems = count(error.problems().len() as u64, "problem");
                console.error(&match error
                    .problems()
                    .iter()
                    .all(|it| it.kind() == ErrorKind::Metadata)
                {
                    true => ONLY_METADATA.into(),
                    false => format!("failed, with {problems}{remedy}"),
                });
            }
            _ => console.error(&describe(&error, command)),
        }
        if error.kind() == ErrorKind::Usage { Status::Usage } else { Status::Failed }
    }
}

/// An error as one line, with the archive's name if it has no other path, and a remedy.
pub fn describe(error: &Error, command: &Command) -> String {
    if let Some(number) = error.last_snapshot() {
        return format!("{error}; use --snapshot {number}");
    }
    let remedy = match (error.kind(), command) {
        (ErrorKind::Exists, Command::Extract(args)) if args.to_tar.is_none() => {
            "; use --force to replace it, or --skip-existing"
        }
        (ErrorKind::Exists, Command::Add(_)) => "; another run has just made it, so try again",
        (ErrorKind::Exists, _) => "; use --force to replace it",
        (ErrorKind::NotFound, _) if error.path().is_some() => {
            odd_name(error).unwrap_or("; 'paqrat list' shows what is")
        }
        (ErrorKind::Memory, Command::Create(_) | Command::Add(_)) => {
            "; raise --memory, or use a smaller --block-size or a faster method"
        }
        (ErrorKind::Memory, _) => "; raise --memory",
        (ErrorKind::OutputLimit, _) => "; raise --max-output",
        (ErrorKind::PasswordNeeded, _) => {
            "; use --password-file, set PAQRAT_PASSWORD, or run on a terminal"
        }
        (ErrorKind::Special, _) => "; use --read-special",
        (ErrorKind::Changed, _) => "; pack it again when it is at rest",
        _ => match error.io_kind() {
            Some(kind @ io::ErrorKind::NotFound) => odd_name(error).unwrap_or(io_remedy(kind)),
            kind => kind.map_or("", io_remedy),
        },
    };
    match error.path() {
        Some(_) => format!("{error}{remedy}"),
        None => format!("{}: {error}{remedy}", name(command.archive())),
    }
}

/// The remedy for a name that was not found, if it looks as if a list had spoiled it.
fn odd_name(error: &Error) -> Option<&'static str> {
    match error.path()?.to_str() {
        None => Some("; if it is from a list in a legacy code page, save that as UTF-8"),
        Some(name) if name.trim() != name => {
            Some("; the space at its start or end is part of the name")
        }
        Some(_) => None,
    }
}
