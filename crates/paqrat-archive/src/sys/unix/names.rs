//! Between paths and their bytes, which on Unix are the same thing.

use std::borrow::Cow;
use std::ffi::OsStr;
use std::ops::Deref;
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

/// The path that `bytes` spell.
pub fn as_path(bytes: &[u8]) -> Cow<'_, Path> {
    path_of(bytes).into()
}

pub(super) fn path_of(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

/// The way back, with `/` between the parts.
pub fn as_bytes(path: &Path) -> Cow<'_, [u8]> {
    path.as_os_str().as_bytes().into()
}

/// The bytes of `path`, with `/` in place of a drive or a share at its start.
pub fn without_drive(path: &Path) -> Cow<'_, [u8]> {
    as_bytes(path)
}

/// The places of the bytes in `name` that the system would refuse or take for something else.
/// `None` if that is up to each file system.
pub fn misread_bytes(_name: &[u8]) -> Option<Vec<usize>> {
    None
}

/// The bytes of a path, kept so that they can also be lent as a [`Path`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct PathBytes(Box<[u8]>);

impl PathBytes {
    pub fn as_path(&self) -> &Path {
        path_of(&self.0)
    }
}

impl<T: Into<Box<[u8]>>> From<T> for PathBytes {
    fn from(bytes: T) -> Self {
        Self(bytes.into())
    }
}

impl Deref for PathBytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.0
    }
}
