//! The paths that the user gave, and how they map to stored paths and back.

use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use rustix::fs::{self as sys, FileType, Mode, OFlags};

use super::input::Walk;
use super::source::Status;
use crate::context::Context;
use crate::entry::{StoredPath, as_path};
use crate::error::{Error, IoContext, Result};
use crate::sys::FileId;
use crate::sys::{THROUGH, open_long};

/// Makes given paths into stored ones, and says once if that changes any.
pub struct Namer<'a> {
    context: &'a Context<'a>,
    has_told: bool,
}

impl<'a> Namer<'a> {
    pub fn new(context: &'a Context<'a>) -> Self {
        Self { context, has_told: false }
    }

    /// `None` for `.`.
    pub fn stored(&mut self, given: &[u8]) -> Option<StoredPath> {
        let (stored, dropped) = StoredPath::from_given(given);
        if dropped && !std::mem::replace(&mut self.has_told, true) {
            let message = "stored paths are relative, so a leading '/' or '../' is dropped";
            self.context.notice(Some(as_path(given)), message);
        }
        stored
    }
}

/// A path that the user gave.
pub struct Root {
    pub given: PathBuf,
    /// `None` for `.`, which has no entry of its own.
    pub stored: Option<StoredPath>,
    pub id: FileId,
    pub is_folder: bool,
}

impl Root {
    pub fn stored_path(&self, relative: &[u8]) -> Option<StoredPath> {
        match &self.stored {
            Some(root) if relative.is_empty() => Some(root.clone()),
            Some(root) => StoredPath::new(&[root.as_bytes(), relative].join(&b'/')),
            None => StoredPath::new(relative),
        }
    }

    /// The reverse: the path to open.
    fn given_path(&self, stored: &StoredPath) -> Vec<u8> {
        let given = self.given.as_os_str().as_bytes();
        match &self.stored {
            Some(root) => [given, &stored.as_bytes()[root.as_bytes().len()..]].concat(),
            None => [given, stored.as_bytes()].join(&b'/'),
        }
    }
}

pub struct Roots {
    directory: OwnedFd,
    /// Flags that say whether symlinks are followed.
    follow: OFlags,
    /// In tree order.
    pub list: Vec<Root>,
}

impl Roots {
    /// The walk's paths, and an error for each that is not there.
    pub fn resolve(walk: &Walk, context: &Context) -> Result<(Self, Vec<Error>)> {
        let directory = walk.directory.as_deref().unwrap_or(Path::new("."));
        let directory =
            sys::open(directory, THROUGH, Mode::empty()).doing_at("open the folder", directory)?;
        let follow = if walk.dereference { OFlags::empty() } else { OFlags::NOFOLLOW };
        let (mut list, mut missing) = (Vec::new(), Vec::new());
        let mut namer = Namer::new(context);
        for given in &walk.paths {
            let bytes = given.as_os_str().as_bytes();
            match open_long(directory.as_fd(), bytes, OFlags::PATH | follow).and_then(sys::fstat) {
                Ok(stat) => {
                    let is_folder = FileType::from_raw_mode(stat.st_mode).is_dir();
                    list.push(Root {
                        given: given.clone(),
                        stored: namer.stored(bytes),
                        id: Status::of(&stat).id,
                        is_folder,
                    });
                }
                Err(cause) => missing.push(Error::io("read", cause).at(given)),
            }
        }
        list.sort_by(|a, b| a.stored.cmp(&b.stored));
        Ok((Self { directory, follow, list }, missing))
    }

    /// Opens the file that root `number` led to and that is stored as `stored`.
    pub fn open(&self, number: u32, stored: &StoredPath) -> rustix::io::Result<OwnedFd> {
        let path = self.list[number as usize].given_path(stored);
        // Not blocking, in case it has become a FIFO since the scan.
        open_long(self.directory.as_fd(), &path, OFlags::NONBLOCK | OFlags::NOCTTY | self.follow)
    }

    pub fn refuse_archive(&self, own_files: &[FileId]) -> Result<()> {
        match self.list.iter().find(|root| !root.is_folder && own_files.contains(&root.id)) {
            Some(root) => {
                Err(Error::refused("this input is the archive itself; name another archive")
                    .at(&root.given))
            }
            None => Ok(()),
        }
    }

    pub fn include_whole_folder(&self) -> bool {
        self.list.iter().any(|root| root.stored.is_none())
    }
}
