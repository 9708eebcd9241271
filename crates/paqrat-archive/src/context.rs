//! What every operation is given: resources, a password and someone to report to.

use std::fmt;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use zeroize::Zeroizing;

use crate::entry::Entry;
use crate::error::{Error, ErrorKind, Result};
use crate::escape::escape_path;

/// The surroundings of an operation. None of it changes the bytes of an unencrypted archive,
/// unless `memory` is too small for the default block size or for recompressing a large file.
#[derive(Clone)]
#[non_exhaustive]
pub struct Context<'a> {
    /// The most threads that code at once. The default is the cores available.
    pub threads: Option<NonZeroUsize>,
    /// The most bytes of memory to use. The default is what the machine and cgroup have free.
    pub memory: Option<u64>,
    /// Opens an encrypted archive, or encrypts a new one if that is asked for.
    pub password: Option<Password>,
    /// Hears of progress, and can cancel.
    pub monitor: &'a dyn Monitor,
}

impl Default for Context<'_> {
    fn default() -> Self {
        struct Deaf;
        impl Monitor for Deaf {}
        Self { threads: None, memory: None, password: None, monitor: &Deaf }
    }
}

impl Context<'_> {
    pub(crate) fn thread_limit(&self) -> usize {
        self.threads.or_else(|| std::thread::available_parallelism().ok()).map_or(1, usize::from)
    }

    pub(crate) fn check_cancelled(&self) -> Result<()> {
        if self.monitor.is_cancelled() { Err(Error::cancelled()) } else { Ok(()) }
    }

    pub(crate) fn notice(&self, path: Option<&Path>, message: impl Into<String>) {
        let (path, message) = (path.map(Into::into), message.into());
        self.monitor.notice(&Notice { path, message, is_warning: false, option: None });
    }

    /// A notice that even a quiet, unattended run should pass on.
    pub(crate) fn warn(&self, path: Option<&Path>, message: impl Into<String>) {
        let (path, message) = (path.map(Into::into), message.into());
        self.monitor.notice(&Notice { path, message, is_warning: true, option: None });
    }

    /// A warning that `option` would have avoided.
    pub(crate) fn advise(&self, path: &Path, message: String, option: &'static str) {
        let (path, option) = (Some(path.into()), Some(option));
        self.monitor.notice(&Notice { path, message, is_warning: true, option });
    }

    pub(crate) fn require_password(&self) -> Result<Password> {
        let password = self.password.clone().or_else(|| self.monitor.password());
        password.ok_or_else(|| Error::new(ErrorKind::PasswordNeeded, "a password is needed"))
    }
}

/// Follows an operation. It is called from several threads, and every method is optional.
pub trait Monitor: Sync {
    /// A stage begins, with so many bytes to go through if that is known.
    fn stage(&self, _stage: Stage, _total: Option<u64>) {}

    /// So many more bytes of the stage are done.
    fn advance(&self, _bytes: u64) {}

    /// An entry was packed, restored or checked.
    fn entry(&self, _entry: &Entry) {}

    /// Something is worth telling the user, though nothing failed.
    fn notice(&self, _notice: &Notice) {}

    /// Asked when a password is needed and the [`Context`] has none.
    fn password(&self) -> Option<Password> {
        None
    }

    /// Asked often. Once it is true, the operation cleans up and fails with
    /// [`ErrorKind::Cancelled`].
    fn is_cancelled(&self) -> bool {
        false
    }
}

/// A part of an operation with a progress count of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Walking the input.
    Scanning,
    /// Reading and coding.
    Packing,
    /// Decoding.
    Unpacking,
    /// Computing or checking recovery data.
    Recovery,
}

/// A remark for the user. It prints as one line, with any name in it escaped.
#[derive(Debug)]
pub struct Notice {
    path: Option<PathBuf>,
    message: String,
    is_warning: bool,
    option: Option<&'static str>,
}

impl Notice {
    /// Whether data may be at risk, so that it should be shown even where remarks are not.
    pub fn is_warning(&self) -> bool {
        self.is_warning
    }

    /// The name of an option that would have avoided it, such as `dereference`.
    pub fn option(&self) -> Option<&'static str> {
        self.option
    }
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = &self.path {
            write!(f, "{}: ", escape_path(path))?;
        }
        f.write_str(&self.message)
    }
}

/// A password. Its memory is wiped when it is dropped.
#[derive(Clone)]
pub struct Password(Zeroizing<Vec<u8>>);

impl Password {
    /// The password made of exactly these bytes.
    pub fn new(bytes: impl Into<Vec<u8>>) -> Self {
        Self(Zeroizing::new(bytes.into()))
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Password(..)")
    }
}
