//! What can go wrong, in words that name the path and the cause.

use std::fmt;
use std::io;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::escape::escape_path;

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

/// The class of an [`Error`], for programs that act on it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A system call failed.
    Io,
    /// Something is already there, and replacing it was not allowed.
    Exists,
    /// Another process is writing the archive.
    Busy,
    /// A member or snapshot that was asked for is not in the archive.
    NotFound,
    /// The file is not a paqrat archive.
    NotAnArchive,
    /// The archive is cut short, altered, or lacks a volume.
    Damaged,
    /// The archive needs a later version of paqrat.
    TooNew,
    /// The archive is encrypted and no password was given.
    PasswordNeeded,
    /// The password does not open the archive.
    WrongPassword,
    /// The work needs more memory than is allowed.
    Memory,
    /// The contents are larger than the allowed output.
    OutputLimit,
    /// A fixed limit of the format would be passed.
    Limit,
    /// A file changed while it was read.
    Changed,
    /// The request contradicts itself, whatever the archive holds.
    Usage,
    /// The request cannot be met for this archive or input.
    Refused,
    /// The work ran to its end, but parts of it failed: see [`Error::problems`].
    Incomplete,
    /// The monitor asked to stop.
    Cancelled,
    /// A fault in paqrat itself.
    Internal,
    /// The destination did not take some metadata, a symlink or a special file. No contents are lost.
    Metadata,
    /// A named pipe was not read, since [`Walk::read_special`](crate::Walk::read_special) is not set.
    Special,
}

/// A failure. It prints as one line, with any name in it escaped.
#[derive(Clone, Debug)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug)]
struct Details {
    kind: ErrorKind,
    path: Option<PathBuf>,
    message: String,
    cause: Option<Arc<io::Error>>,
    found_in: Option<u32>,
    problems: Vec<Error>,
}

// The cause keeps these from being derived. It is only ever read, so a panic cannot leave it half
// changed.
impl UnwindSafe for Error {}
impl RefUnwindSafe for Error {}

impl Error {
    /// The class of failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The file or member concerned. `None` means the archive as a whole.
    pub fn path(&self) -> Option<&Path> {
        self.0.path.as_deref()
    }

    /// What the system reported, for [`ErrorKind::Io`].
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        self.0.cause.as_ref().map(|cause| cause.kind())
    }

    /// For a member that is [not found](ErrorKind::NotFound), the last snapshot that has it.
    pub fn last_snapshot(&self) -> Option<u32> {
        self.0.found_in
    }

    /// Each thing that failed, for [`ErrorKind::Incomplete`].
    pub fn problems(&self) -> &[Error] {
        &self.0.problems
    }

    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        let (path, cause, found_in, problems) = Default::default();
        Self(Box::new(Details { kind, path, message, cause, found_in, problems }))
    }

    pub(crate) fn found_in(mut self, snapshot: u32) -> Self {
        self.0.found_in = Some(snapshot);
        self
    }

    /// Names the file concerned.
    pub(crate) fn at(mut self, path: impl AsRef<Path>) -> Self {
        self.0.path = Some(path.as_ref().into());
        self
    }

    /// Names the archive that damage was found in, where there are several.
    pub(crate) fn if_damage_at(self, path: &Path) -> Self {
        if self.kind() == ErrorKind::Damaged { self.at(path) } else { self }
    }

    pub(crate) fn io(action: &str, cause: impl Into<io::Error>) -> Self {
        let cause = cause.into();
        let text = cause.to_string();
        let reason = text.split(" (os error").next().unwrap_or(&text);
        let mut error = Self::new(ErrorKind::Io, format!("cannot {action}: {reason}"));
        error.0.cause = Some(cause.into());
        error
    }

    pub(crate) fn damaged(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Damaged, format!("the archive is damaged: {cause}"))
    }

    /// Damage that passed the checksums: no version of paqrat writes such a thing.
    pub(crate) fn malformed(what: &str) -> Self {
        Self::damaged(format_args!("it holds an invalid {what}"))
    }

    pub(crate) fn too_new(what: impl fmt::Display) -> Self {
        let message = format!("the archive uses {what}, unknown to this version; upgrade paqrat");
        Self::new(ErrorKind::TooNew, message)
    }

    pub(crate) fn refused(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Refused, message)
    }

    pub(crate) fn usage(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Usage, message)
    }

    pub(crate) fn exists(path: impl AsRef<Path>) -> Self {
        Self::new(ErrorKind::Exists, "already exists").at(path)
    }

    pub(crate) fn cancelled() -> Self {
        Self::new(ErrorKind::Cancelled, "cancelled")
    }

    /// The error that lists `problems`, if there are any.
    pub(crate) fn incomplete(problems: Vec<Error>) -> Option<Self> {
        let message = match problems.as_slice() {
            [] => return None,
            [only] => only.to_string(),
            [first, rest @ ..] => format!("{first} (and {} more)", rest.len()),
        };
        let mut error = Self::new(ErrorKind::Incomplete, message);
        error.0.problems = problems;
        Some(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = self.path() {
            write!(f, "{}: ", escape_path(path))?;
        }
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {
    /// What the system reported, or the first of several problems.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        match &self.0.cause {
            Some(cause) => Some(&**cause),
            None => Some(self.problems().first()?),
        }
    }
}

/// `get_ref` or `downcast` on the result gives the error back.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match (error.io_kind(), error.kind()) {
            // A reader's caller would try again for ever.
            (Some(io::ErrorKind::Interrupted), _) => io::ErrorKind::Other,
            (Some(kind), _) => kind,
            (_, ErrorKind::Exists) => io::ErrorKind::AlreadyExists,
            (_, ErrorKind::NotFound) => io::ErrorKind::NotFound,
            (_, ErrorKind::Damaged | ErrorKind::NotAnArchive) => io::ErrorKind::InvalidData,
            (_, ErrorKind::TooNew) => io::ErrorKind::Unsupported,
            (_, ErrorKind::Memory) => io::ErrorKind::OutOfMemory,
            (_, ErrorKind::Usage) => io::ErrorKind::InvalidInput,
            _ => io::ErrorKind::Other,
        };
        Self::new(kind, error)
    }
}

/// Turns the result of a system call into ours.
pub(crate) trait IoContext<T> {
    /// For a call on the archive itself. `action` follows the word "cannot".
    fn doing(self, action: &str) -> Result<T>;

    /// For a call on the file at `path`.
    fn doing_at(self, action: &str, path: impl AsRef<Path>) -> Result<T>;
}

impl<T, E: Into<io::Error>> IoContext<T> for Result<T, E> {
    fn doing(self, action: &str) -> Result<T> {
        self.map_err(|cause| Error::io(action, cause))
    }

    fn doing_at(self, action: &str, path: impl AsRef<Path>) -> Result<T> {
        self.map_err(|cause| Error::io(action, cause).at(path))
    }
}
