//! What goes into a snapshot, and the list of entries that it comes to.

use std::collections::HashSet;
use std::fs::{File, Metadata};
use std::io::Read;
use std::path::PathBuf;

use super::contents::Stream;
use super::excludes::Excludes;
use super::item::{self, Item, Origin};
use super::scan::{Findings, Scanner};
use super::source::Source;
use super::walk::{Namer, Roots, Walk, leads_to_special};
use crate::budget::Reservation;
use crate::context::{Context, Stage};
use crate::entry::{Kind, StoredPath, Timestamp};
use crate::error::{Error, ErrorKind, Result};
use crate::problems::Problems;
use crate::sys::{self, FileId, Links};
use crate::tally::Tally;
use crate::tar::import::import;

/// All that goes into a snapshot: a [`Walk`], and any number of streams and tar archives.
pub struct Input<'a> {
    walk: Walk,
    streams: Vec<(PathBuf, Stream<'a>)>,
    tars: Vec<Tar<'a>>,
    own_files: Vec<FileId>,
}

enum Tar<'a> {
    File(File),
    Stream(Box<dyn Read + 'a>),
}

impl From<Walk> for Input<'_> {
    fn from(walk: Walk) -> Self {
        Self { walk, streams: Vec::new(), tars: Vec::new(), own_files: Vec::new() }
    }
}

impl<'a> Input<'a> {
    /// Also stores all that `stream` gives, as a private file called `name`. If reading it fails,
    /// so does the whole run.
    pub fn with_stream(mut self, name: impl Into<PathBuf>, stream: impl Read + Send + 'a) -> Self {
        self.streams.push((name.into(), Box::new(stream)));
        self
    }

    /// Also stores the members of the uncompressed tar archive in a regular file. The walk's
    /// exclude patterns apply to them. Several tar archives may share folders, but no other name.
    pub fn with_tar_file(mut self, tar: File) -> Self {
        self.tars.push(Tar::File(tar));
        self
    }

    /// The same for a stream. The catalog comes first in an archive, so the stream is copied to a
    /// nameless temporary file.
    pub fn with_tar_stream(mut self, tar: impl Read + 'a) -> Self {
        self.tars.push(Tar::Stream(Box::new(tar)));
        self
    }

    /// Marks a file as the one that the archive is streamed to, so that it is not packed.
    pub fn without(mut self, output: &Metadata) -> Self {
        self.own_files.push(FileId::of(output));
        self
    }

    /// Checks that every path is there, before anything is written.
    pub(crate) fn check(self, context: &Context) -> Result<CheckedInput<'a>> {
        let (checked, missing) = self.resolve(context)?;
        Problems::from_iter(missing).check().map(|()| CheckedInput { is_packed: true, ..checked })
    }

    /// Finds the paths that are there, and returns an error for each of the others.
    pub(crate) fn resolve(self, context: &Context) -> Result<(CheckedInput<'a>, Vec<Error>)> {
        let (roots, missing) = Roots::resolve(&self.walk, context)?;
        let excludes = Excludes::for_walk(&self.walk)?;
        Ok((CheckedInput { input: self, roots, excludes, is_packed: false }, missing))
    }

    /// Whether several processes can each read all of it.
    pub(crate) fn is_repeatable(&self) -> bool {
        self.streams.is_empty()
            && !self.walk.read_special
            && self.tars.iter().all(|tar| matches!(tar, Tar::File(_)))
    }
}

/// The input as it was found, in tree order.
pub(crate) struct Scan<'a> {
    pub items: Vec<Item>,
    pub source: Source<'a>,
    pub missed: Vec<Error>,
    /// No file may be taken for unchanged without reading it.
    pub reread: bool,
}

impl Scan<'_> {
    /// Call this before the items' stamps are compared or stored.
    pub fn secure_stamps(&mut self) -> Result<()> {
        self.source.secure_stamps(&mut self.items)
    }
}

pub(crate) struct CheckedInput<'a> {
    input: Input<'a>,
    roots: Roots,
    pub excludes: Excludes,
    /// It is to be stored, and not only compared.
    is_packed: bool,
}

impl<'a> CheckedInput<'a> {
    /// `own_files` are the archive's. `now` is the time for a stream, which has none of its own.
    pub fn scan(
        self,
        mut own_files: Vec<FileId>,
        now: Timestamp,
        memory: &Reservation,
        context: &'a Context,
    ) -> Result<Scan<'a>> {
        let Self { input, roots, excludes, is_packed } = self;
        let walk = &input.walk;
        own_files.extend(input.own_files);
        if is_packed {
            roots.refuse_archive(&own_files)?;
        }
        context.monitor.stage(Stage::Scanning, None);
        let (excludes, own_files) = (&excludes, &own_files[..]);
        let scanner = Scanner { walk, roots: &roots, excludes, own_files, now, memory, context };
        let mut found = scanner.run()?;
        if is_packed {
            point_out_roots_without_data(&roots, &mut found, context);
        }

        let mut tars = Vec::new();
        let mut namer = Namer::new(context);
        for (number, tar) in (0..).zip(input.tars) {
            let tar = match tar {
                Tar::File(file) => file,
                Tar::Stream(mut it) => {
                    crate::scratch::spool(&mut it, &std::env::temp_dir(), context)?
                }
            };
            let (name, missed) = (&mut |name: &[u8]| namer.stored(name), &mut found.missed);
            for (entry, location) in
                import(&tar, walk.numeric_owner, name, missed, memory, context)?
            {
                if !excludes.covers(&entry.path, entry.kind == Kind::Directory) {
                    let origin = Origin::Tar { tar: number, location };
                    Item { entry, origin }.admit(&mut found.items, memory)?;
                }
            }
            tars.push(tar);
        }
        match tars.is_empty() {
            true => excludes.report_near_misses(context),
            false => excludes.report_unused(context),
        }

        let (names, streams): (Vec<_>, Vec<_>) = input.streams.into_iter().unzip();
        for (number, name) in names.into_iter().enumerate() {
            let path = StoredPath::from_given(name.as_os_str().as_encoded_bytes()).0;
            let path = path.ok_or_else(|| Error::usage("the stream needs a file name"))?;
            let entry = found.describer.stream(path, now);
            Item { entry, origin: Origin::Stream(number) }.admit(&mut found.items, memory)?;
        }
        let Findings { mut items, missed, .. } = found;
        item::into_tree(&mut items)?;
        let source = Source::new(roots, tars, streams, context);
        Ok(Scan { items, source, missed, reread: walk.reread })
    }
}

/// Tells of named paths whose entries hold none of the data that the user may expect of them.
fn point_out_roots_without_data(roots: &Roots, found: &mut Findings, context: &Context) {
    if found.walked.is_empty() && !roots.list.is_empty() {
        context.warn(None, "the exclude patterns leave out every path that was named");
    }
    let (mut symlinks, mut specials) = (Tally::default(), Tally::default());
    let mut packed: Option<HashSet<FileId>> = None;
    for root in found.walked.iter().map(|&number| &roots.list[number as usize]) {
        if root.is_folder || root.is_read_special {
            continue;
        }
        let Ok(target) = roots.directory.status(root.given_bytes(), Links::Follow) else {
            continue;
        };
        if leads_to_special(&roots.directory, &root.given).unwrap_or(false) {
            let is_stored_as_file =
                target.id == root.id && target.file_type == sys::FileType::Regular;
            match sys::is_open_descriptor(&root.given) {
                _ if is_stored_as_file => {}
                // Such a name means nothing outside this process, so it cannot be what was wanted.
                true => found.missed.push(
                    Error::new(
                        ErrorKind::Special,
                        "its data is not stored: it is a pipe or an open file",
                    )
                    .at(&root.given),
                ),
                false => {
                    specials.add(&root.given, "it is a device or pipe, and its data is not stored")
                }
            }
        } else if target.id != root.id {
            let ids = found.items.iter().filter_map(|item| item.origin.inode());
            if !packed.get_or_insert_with(|| ids.collect()).contains(&target.id) {
                symlinks.add(&root.given, "it is a symlink, and what it points to is not stored");
            }
        }
    }
    symlinks.advise(context, "dereference");
    specials.advise(context, "read_special");
}
