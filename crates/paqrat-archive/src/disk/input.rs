//! What goes into a snapshot, and the list of entries that it comes to.

use std::collections::HashMap;
use std::fs::{File, Metadata};
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;
use std::sync::Mutex;

use super::roots::Roots;
use super::scan::{Owners, Scanner};
use super::selection::Excludes;
use super::source::{Origin, Source};
use crate::budget::Reservation;
use crate::context::{Context, Stage};
use crate::entry::{Entry, Kind, StoredPath, Timestamp};
use crate::error::{Error, Result};
use crate::escape::escape;
use crate::limits;
use crate::problems::Problems;
use crate::sys::FileId;
use crate::tar::import::import;

/// Paths on disk, and how to walk them.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Walk {
    /// Files and folders. Each is stored under the path as it is given here, less a leading `/`
    /// and anything up to a `..`.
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
}

impl Walk {
    /// All of `paths`, with nothing left out.
    pub fn new(paths: impl IntoIterator<Item = impl Into<PathBuf>>) -> Self {
        Self { paths: paths.into_iter().map(Into::into).collect(), ..Self::default() }
    }
}

/// All that goes into a snapshot: a [`Walk`], and perhaps a stream or a tar archive.
pub struct Input<'a> {
    walk: Walk,
    stream: Option<(PathBuf, Box<dyn Read + Send + 'a>)>,
    tar: Option<Tar<'a>>,
    own_files: Vec<FileId>,
}

enum Tar<'a> {
    File(File),
    Stream(Box<dyn Read + 'a>),
}

impl From<Walk> for Input<'_> {
    fn from(walk: Walk) -> Self {
        Self { walk, stream: None, tar: None, own_files: Vec::new() }
    }
}

impl<'a> Input<'a> {
    /// Also stores all that `stream` gives, as a private file called `name`.
    pub fn with_stream(mut self, name: impl Into<PathBuf>, stream: impl Read + Send + 'a) -> Self {
        self.stream = Some((name.into(), Box::new(stream)));
        self
    }

    /// Also stores the members of the uncompressed tar archive in a regular file. The walk's
    /// exclude patterns apply to them.
    pub fn with_tar_file(mut self, tar: File) -> Self {
        self.tar = Some(Tar::File(tar));
        self
    }

    /// The same for a stream. The catalog comes first in an archive, so the stream is copied to a
    /// nameless temporary file.
    pub fn with_tar_stream(mut self, tar: impl Read + 'a) -> Self {
        self.tar = Some(Tar::Stream(Box::new(tar)));
        self
    }

    /// Marks a file as the one that the archive is streamed to, so that it is not packed.
    pub fn without(mut self, output: &Metadata) -> Self {
        self.own_files.push(FileId::of(output));
        self
    }

    /// Checks that every path is there, before anything is written.
    pub(crate) fn check(self, context: &Context) -> Result<CheckedInput<'a>> {
        let (roots, missing) = Roots::resolve(&self.walk, context)?;
        Problems::from_iter(missing).check()?;
        Ok(CheckedInput { excludes: Excludes::new(&self.walk.exclude)?, input: self, roots })
    }

    pub(crate) fn is_repeatable(&self) -> bool {
        self.stream.is_none() && !matches!(self.tar, Some(Tar::Stream(_)))
    }
}

/// An entry, and where its contents are to be read.
pub(crate) struct Item {
    pub entry: Entry,
    pub origin: Origin,
}

impl Item {
    /// With its share of the lists that packing keeps, and of the chunk index.
    const MEMORY: u64 = 384;

    /// Whether its bytes are to be read: they are not in the archive, nor under an earlier name.
    pub fn is_read(&self) -> bool {
        self.entry.placement.is_none() && self.entry.hard_link().is_none()
    }

    pub fn admit(self, items: &mut Vec<Item>, memory: &Reservation) -> Result<()> {
        self.entry.check_limits()?;
        limits::ENTRIES.check_len(items.len() + 1)?;
        memory.charge(Self::MEMORY + self.entry.weight())?;
        items.push(self);
        Ok(())
    }
}

/// The input as it was found, in tree order.
pub(crate) struct Scan<'a> {
    pub items: Vec<Item>,
    pub source: Source<'a>,
    pub missed: Vec<Error>,
}

pub(crate) struct CheckedInput<'a> {
    input: Input<'a>,
    roots: Roots,
    excludes: Excludes,
}

impl<'a> CheckedInput<'a> {
    /// `own_files` are the archive's. `now` is the time for a stream, which has none of its own.
    pub fn scan(
        self,
        mut own_files: Vec<FileId>,
        now: Timestamp,
        memory: &Reservation,
        context: &Context,
    ) -> Result<Scan<'a>> {
        let Self { input, roots, excludes } = self;
        own_files.extend(input.own_files);
        roots.refuse_archive(&own_files)?;
        context.monitor.stage(Stage::Scanning, None);
        let (mut items, mut missed) =
            Scanner::run(&input.walk, &roots, &excludes, &own_files, memory, context)?;
        let tar = match input.tar {
            Some(Tar::Stream(mut stream)) => {
                Some(crate::scratch::spool(&mut stream, &std::env::temp_dir(), context)?)
            }
            Some(Tar::File(file)) => Some(file),
            None => None,
        };
        if let Some(tar) = &tar {
            let mut members = import(tar, input.walk.numeric_owner, &mut missed, memory, context)?;
            members.retain(|item| {
                !excludes.covers(&item.entry.path, item.entry.kind == Kind::Directory)
            });
            items.append(&mut members);
        }
        let (name, stream) = input.stream.unzip();
        if let Some(name) = name {
            let path = StoredPath::from_given(name.as_os_str().as_bytes()).0;
            let path = path.ok_or_else(|| Error::usage("the stream needs a file name"))?;
            let (user, group) =
                (rustix::process::geteuid().as_raw(), rustix::process::getegid().as_raw());
            let owner = Owners::new(input.walk.numeric_owner).get(user, group);
            let entry = Entry {
                path,
                kind: Kind::File,
                mode: 0o600,
                size: 0,
                modified: now,
                owner,
                extras: None,
                placement: None,
            };
            Item { entry, origin: Origin::Stream }.admit(&mut items, memory)?;
        }
        settle(&mut items)?;
        Ok(Scan { items, source: Source { roots, tar, stream: Mutex::new(stream) }, missed })
    }
}

/// Sorts `items`, keeps each path once, and labels the names of each hard-linked inode.
pub(crate) fn settle(items: &mut Vec<Item>) -> Result<()> {
    items.sort_unstable_by(|a, b| a.entry.path.cmp(&b.entry.path));
    items.dedup_by(|a, b| {
        a.entry.path == b.entry.path
            && a.origin.inode().is_some()
            && a.origin.inode() == b.origin.inode()
    });
    for [first, next] in items.array_windows().map(|pair| pair.each_ref().map(|item| &item.entry)) {
        let name = || escape(first.path.as_bytes());
        if first.path == next.path {
            return Err(Error::refused("two different inputs would be stored under this name")
                .at(&next.path));
        } else if first.kind != Kind::Directory && next.path.is_within(first.path.as_bytes()) {
            return Err(Error::refused(format!(
                "it would be stored below {}, which is not a folder",
                name()
            ))
            .at(&next.path));
        }
    }
    let mut first_names = HashMap::new();
    for index in 0..items.len() {
        let Some(inode) = items[index].origin.shared_inode() else { continue };
        let first = *first_names.entry(inode).or_insert(index);
        if first != index {
            let label = items[first].entry.path.clone();
            [first, index]
                .into_iter()
                .for_each(|name| items[name].entry.set_link_group(label.as_bytes()));
        }
    }
    items.shrink_to_fit();
    Ok(())
}
