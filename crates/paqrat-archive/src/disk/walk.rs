//! The paths that the user gave, and how they map to stored paths and back.

use std::io;
use std::path::{Path, PathBuf};

use crate::context::Context;
use crate::entry::{StoredPath, as_path};
use crate::error::{Error, IoContext, Result};
use crate::sys::{self, FileId, FileType, Folder, Links};

/// Paths on disk, and how to walk them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Walk {
    /// Files and folders. Each is stored under the path as it is given here, less a drive, a
    /// leading `/` and anything up to a `..`.
    pub paths: Vec<PathBuf>,
    /// Where relative paths are read from, if not the current directory.
    pub directory: Option<PathBuf>,
    /// Stored paths to leave out, in gitignore syntax. An excluded folder is not opened.
    pub exclude: Vec<String>,
    /// Of a folder with a `CACHEDIR.TAG`, keep only that file.
    pub exclude_caches: bool,
    /// Do not enter folders that are on another file system than the path they were reached from.
    pub one_file_system: bool,
    /// Store what symlinks point to, in their place.
    pub dereference: bool,
    /// Store owners' numbers without their names.
    pub numeric_owner: bool,
    /// Read the devices and pipes that [`Self::paths`] names, also through symlinks, and store
    /// what they give as private files. Those that are only met in a folder are never read.
    pub read_special: bool,
    /// Read every file, and do not take one with the same times and inode for unchanged.
    pub reread: bool,
}

impl Walk {
    /// All of `paths`, with nothing left out.
    pub fn new(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self { paths: paths.into_iter().map(Into::into).collect(), ..Self::default() }
    }
}

/// Makes given paths into stored ones, and says once if that changes any.
pub(crate) struct Namer<'a> {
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
            let message = match cfg!(windows) {
                true => "stored paths are relative, so a leading drive, '/' or '../' is dropped",
                false => "stored paths are relative, so a leading '/' or '../' is dropped",
            };
            self.context.notice(Some(&as_path(given)), message);
        }
        stored
    }
}

/// A path that the user gave.
pub(crate) struct Root {
    pub given: PathBuf,
    given_bytes: Box<[u8]>,
    /// `None` for `.`, which has no entry of its own.
    pub stored: Option<StoredPath>,
    pub id: FileId,
    pub is_folder: bool,
    /// It is a device or pipe whose contents are to be read.
    pub is_read_special: bool,
}

impl Root {
    pub fn given_bytes(&self) -> &[u8] {
        &self.given_bytes
    }

    /// The stored path of what is at `relative` below it.
    pub fn stored_path(&self, relative: &[u8]) -> Option<StoredPath> {
        match &self.stored {
            Some(root) if relative.is_empty() => Some(root.clone()),
            Some(root) => StoredPath::new(&[root.as_bytes(), relative].join(&b'/')),
            None => StoredPath::new(relative),
        }
    }

    /// The reverse: the path to open.
    pub fn given_path(&self, stored: &StoredPath) -> Vec<u8> {
        match &self.stored {
            Some(root) => {
                [self.given_bytes(), &stored.as_bytes()[root.as_bytes().len()..]].concat()
            }
            None => [self.given_bytes(), stored.as_bytes()].join(&b'/'),
        }
    }
}

pub(crate) struct Roots {
    /// What the given paths start from.
    pub directory: Folder,
    pub links: Links,
    /// In tree order.
    pub list: Vec<Root>,
}

impl Roots {
    /// The walk's paths, and an error for each that is not there.
    pub fn resolve(walk: &Walk, context: &Context) -> Result<(Self, Vec<Error>)> {
        let directory = walk.directory.as_deref().unwrap_or(Path::new("."));
        let directory = Folder::open(directory).doing_at("open the folder", directory)?;
        let links = if walk.dereference { Links::Follow } else { Links::Keep };
        let (mut list, mut missing) = (Vec::new(), Vec::new());
        let mut namer = Namer::new(context);
        for given in &walk.paths {
            let bytes = &*sys::as_bytes(given);
            let found = directory.status(bytes, links).and_then(|status| {
                Ok((status, walk.read_special && leads_to_special(&directory, given)?))
            });
            match found {
                Ok((status, is_read_special)) => list.push(Root {
                    given: given.clone(),
                    given_bytes: bytes.into(),
                    stored: namer.stored(&sys::without_drive(given)),
                    id: status.id,
                    is_folder: status.is_folder(),
                    is_read_special,
                }),
                Err(cause) => missing.push(Error::io("read", cause).at(given)),
            }
        }
        list.sort_by(|a, b| a.stored.cmp(&b.stored));
        Ok((Self { directory, links, list }, missing))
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

/// Whether `path` leads to a device, a pipe, or a file that this process was handed open.
pub(crate) fn leads_to_special(directory: &Folder, path: &Path) -> io::Result<bool> {
    let bytes = &*sys::as_bytes(path);
    Ok(match directory.status(bytes, Links::Follow)?.file_type {
        FileType::Fifo | FileType::CharDevice { .. } | FileType::BlockDevice { .. } => true,
        FileType::Regular => sys::is_open_descriptor(path),
        FileType::Folder | FileType::Symlink | FileType::Socket => false,
    })
}
