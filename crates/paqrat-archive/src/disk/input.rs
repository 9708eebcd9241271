//! What goes into a snapshot, and the list of entries that it comes to.

use std::collections::{HashMap, HashSet};
use std::fs::{File, Metadata};
use std::io::Read;
use std::path::PathBuf;

use super::excludes::Excludes;
use super::item::{self, Item, Origin};
use super::new_entry::{Body, NewEntry};
use super::scan::{Findings, Scanner};
use super::source::Source;
use super::walk::{Namer, Roots, Walk, leads_to_special};
use crate::budget::Reservation;
use crate::context::{Context, Stage};
use crate::entry::{Entry, Kind, StoredPath, Timestamp};
use crate::error::{Error, ErrorKind, Result};
use crate::problems::Problems;
use crate::sys::{self, FileId, Links};
use crate::tally::Tally;
use crate::tar::import::import;

/// All that goes into a snapshot: a [`Walk`], and any number of [`NewEntry`]s, streams and tar
/// archives. No two may have the same name.
#[derive(Default)]
pub struct Input<'a> {
    walk: Walk,
    entries: Vec<NewEntry<'a>>,
    tars: Vec<Tar<'a>>,
    own_files: Vec<FileId>,
}

enum Tar<'a> {
    File(File),
    Stream(Box<dyn Read + 'a>),
}

impl From<Walk> for Input<'_> {
    fn from(walk: Walk) -> Self {
        Self { walk, ..Self::default() }
    }
}

impl<'a> Extend<NewEntry<'a>> for Input<'a> {
    fn extend<I: IntoIterator<Item = NewEntry<'a>>>(&mut self, entries: I) {
        self.entries.extend(entries);
    }
}

impl<'a> FromIterator<NewEntry<'a>> for Input<'a> {
    fn from_iter<I: IntoIterator<Item = NewEntry<'a>>>(entries: I) -> Self {
        Self { entries: entries.into_iter().collect(), ..Self::default() }
    }
}

impl<'a> Input<'a> {
    /// One that holds nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Also stores `entry`.
    pub fn with_entry(mut self, entry: NewEntry<'a>) -> Self {
        self.entries.push(entry);
        self
    }

    /// Also stores all that `stream` gives, as a private file called `name`. If reading it fails,
    /// so does the whole run.
    pub fn with_stream(self, name: impl Into<PathBuf>, stream: impl Read + Send + 'a) -> Self {
        self.with_entry(NewEntry::reader(name, stream).mode(0o600))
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
    /// On Windows, only the process's standard output can be known by its metadata.
    pub fn without(mut self, output: &Metadata) -> Self {
        self.own_files.extend(FileId::of_output(output));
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
        !self.entries.iter().any(NewEntry::is_stream)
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

        let mut source = Source::new(roots, context);
        let (mut namer, has_tars) = (Namer::new(context), !input.tars.is_empty());
        for tar in input.tars {
            let tar = match tar {
                Tar::File(file) => file,
                Tar::Stream(mut it) => {
                    crate::scratch::spool(&mut it, &std::env::temp_dir(), context)?
                }
            };
            let (name, missed) = (&mut |name: &[u8]| namer.stored(name), &mut found.missed);
            let members = import(&tar, walk.numeric_owner, name, missed, memory, context)?;
            let tar = source.add_tar(tar);
            for (entry, location) in members {
                if !excludes.covers(&entry.path, entry.kind == Kind::Directory) {
                    Item { entry, origin: Origin::Tar { tar, location } }
                        .admit(&mut found.items, memory)?;
                }
            }
        }
        match has_tars {
            true => excludes.report_unused(context),
            false => excludes.report_near_misses(context),
        }
        add_new_entries(input.entries, now, &mut source, &mut found, memory)?;

        let Findings { mut items, missed, .. } = found;
        item::into_tree(&mut items)?;
        Ok(Scan { items, source, missed, reread: walk.reread })
    }
}

fn add_new_entries<'s, 'a: 's>(
    entries: Vec<NewEntry<'a>>,
    now: Timestamp,
    source: &mut Source<'s>,
    found: &mut Findings,
    memory: &Reservation,
) -> Result<()> {
    // Where each that can be linked to is among the items.
    let mut places: HashMap<StoredPath, usize> = HashMap::new();
    for new in entries {
        let (mut entry, body) = new.into_parts(&found.describer.current_owner(), now)?;
        let origin = match body {
            Body::None => source.add_buffer(Box::new([0; 0])),
            Body::Memory(buffer) => source.add_buffer(buffer),
            Body::Stream(stream) => source.add_stream(stream),
            Body::Link(first) => {
                let first = StoredPath::from_path(&first);
                let cause = "it is a hard link to no earlier entry, or to a folder";
                let place = first.and_then(|first| places.get(&first));
                let first =
                    &found.items[*place.ok_or_else(|| Error::usage(cause).at(&entry.path))?];
                entry = Entry { path: entry.path, ..first.entry.clone() };
                first.origin.clone()
            }
        };
        if entry.kind != Kind::Directory {
            places.insert(entry.path.clone(), found.items.len());
        }
        Item { entry, origin }.admit(&mut found.items, memory)?;
    }
    Ok(())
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
            let ids = found.items.iter().map(|item| item.origin.inode());
            if !packed.get_or_insert_with(|| ids.collect()).contains(&target.id) {
                symlinks.add(&root.given, "it is a symlink, and what it points to is not stored");
            }
        }
    }
    symlinks.advise(context, "dereference");
    specials.advise(context, "read_special");
}
