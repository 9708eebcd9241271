//! Compares a snapshot with another, or with the disk.

use std::collections::HashSet;
use std::io;
use std::path::PathBuf;

use super::Snapshot;
use crate::disk::held::as_held;
use crate::disk::input::{Input, Scan};
use crate::disk::item::Item;
use crate::disk::selection::{self, Selection};
use crate::disk::walk::Walk;
use crate::entry::{self, Entry, Kind, StoredPath, Timestamp, as_path};
use crate::error::{Error, IoContext, Result};
use crate::problems::Problems;

/// How an entry differs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// Only the newer side has it.
    Added,
    /// Only the older side has it.
    Removed,
    /// Its kind, contents or target differ. Contents are compared by size and CRC-32.
    Modified,
    /// Only its mode, owner, time or attributes differ.
    Metadata,
}

impl Snapshot<'_> {
    /// Calls `each` for every selected entry that differs in `newer`, with the newer entry if there
    /// is one.
    pub fn diff(
        &self,
        newer: &Snapshot,
        selection: &Selection,
        mut each: impl FnMut(Change, &Entry) -> io::Result<()>,
    ) -> Result<(), Error> {
        let (mut lacks_old, mut lacks_new) = (Problems::default(), Problems::default());
        let (old, new) =
            (self.selected(selection, &mut lacks_old)?, newer.selected(selection, &mut lacks_new)?);
        let crc = |entry: &Entry| entry.placement.as_ref().map(|placement| placement.crc);
        for pair in entry::pair_up(old, new) {
            report(pair, |old, new| Ok(crc(old) == crc(new)), &mut each)?;
        }
        // A member is missing only if neither side has it.
        let lacks_new: Vec<Error> = lacks_new.into_iter().collect();
        let is_missing = |old: &Error| lacks_new.iter().any(|new| new.path() == old.path());
        let damage = self.damage().into_iter().chain(newer.damage());
        Problems::from_iter(damage.chain(lacks_old.into_iter().filter(is_missing))).check()
    }

    /// The same against the disk. With no paths in `walk`, it looks where the snapshot was taken
    /// from. A file is read unless its size differs, or it is known to be unchanged and
    /// [`Walk::reread`] is not set.
    ///
    /// Returns what could not be read, and so was not compared.
    pub fn diff_disk(
        &self,
        walk: &Walk,
        mut each: impl FnMut(Change, &Entry) -> io::Result<()>,
    ) -> Result<Vec<Error>, Error> {
        let (context, memory) = (&self.archive.context, self.archive.budget.reservation());
        let paths = if walk.paths.is_empty() { self.top_paths() } else { walk.paths.clone() };
        let walk = Walk { paths: paths.clone(), read_special: false, ..walk.clone() };
        let (input, mut missed) = Input::from(walk).resolve(context)?;
        let mut problems = self.damage();
        let mut old = self.entries_under(&paths, &missed, &mut problems);
        old.retain(|entry| !input.excludes.covers(&entry.path, entry.kind == Kind::Directory));
        // A path that is only in the snapshot is a difference, and no failure.
        missed.retain(|error| {
            !matches!(error.io_kind(), Some(io::ErrorKind::NotFound | io::ErrorKind::NotADirectory))
        });

        let own_files = self.archive.storage.footprint().ids;
        let mut scan = input.scan(own_files, Timestamp::now(), &memory, context)?;
        scan.secure_stamps()?;
        missed.append(&mut scan.missed);
        let unseen: HashSet<PathBuf> =
            missed.iter().filter_map(|it| Some(it.path()?.into())).collect();
        let mut items = scan.items.iter();
        for pair in entry::pair_up(old, scan.items.iter().map(|item| &item.entry)) {
            let item = pair.1.and_then(|_| items.next());
            // What lies in a folder that could not be read is not known to be gone.
            if let (Some(Entry { path, .. }), None) = pair
                && path
                    .ancestors()
                    .chain([path.as_bytes()])
                    .any(|it| unseen.contains(&*as_path(it)))
            {
                continue;
            }
            let same_bytes = |old: &Entry, _: &Entry| {
                item.map_or(Ok(false), |item| self.has_bytes_of(old, item, &scan, &mut missed))
            };
            // What this system has no place for is no difference.
            let held = pair.0.filter(|_| pair.1.is_some()).map(as_held);
            report((held.as_deref().or(pair.0), pair.1), same_bytes, &mut each)?;
        }
        problems.check().map(|()| missed)
    }

    /// The paths that the snapshot was taken from.
    fn top_paths(&self) -> Vec<PathBuf> {
        if self.tree.head.whole_folder {
            return vec![".".into()];
        }
        let is_top = |entry: &&Entry| entry::find(self.entries(), entry.path.split().0).is_err();
        self.entries().iter().filter(is_top).map(|entry| entry.path().into()).collect()
    }

    /// The entries at and below `paths`, in tree order. A path that has none, and is `missing` on
    /// disk too, is a problem.
    fn entries_under(
        &self,
        paths: &[PathBuf],
        missing: &[Error],
        problems: &mut Problems,
    ) -> Vec<&Entry> {
        let (entries, mut places) = (self.entries(), Vec::new());
        for path in paths {
            let stored = StoredPath::from_path(path);
            let within =
                stored.map_or(0..entries.len(), |it| selection::within(entries, it.as_bytes()));
            if within.is_empty() {
                problems.extend(missing.iter().find(|error| error.path() == Some(path)).cloned());
            }
            places.extend(within);
        }
        places.sort_unstable();
        places.dedup();
        places.into_iter().map(|index| &entries[index]).collect()
    }

    /// Whether the file on disk has the contents of `old`. One that cannot be read goes to
    /// `missed`, and counts as the same.
    fn has_bytes_of(
        &self,
        old: &Entry,
        item: &Item,
        scan: &Scan,
        missed: &mut Vec<Error>,
    ) -> Result<bool> {
        let Some(placement) = &old.placement else { return Ok(false) };
        let is_stamped = placement.stamp.is_some() && placement.stamp == item.origin.stamp();
        if is_stamped && old.modified == item.entry.modified && !scan.reread {
            return Ok(true);
        }
        let crc = match scan.source.open(item) {
            Ok(contents) => contents.crc(&self.archive.context)?,
            Err(cause) => Err(cause),
        };
        let crc = crc.map_err(|cause| missed.push(Error::io("read", cause).at(&old.path)));
        Ok(crc.ok().is_none_or(|crc| crc == placement.crc))
    }
}

fn report(
    pair: (Option<&Entry>, Option<&Entry>),
    same_bytes: impl FnOnce(&Entry, &Entry) -> Result<bool>,
    each: &mut impl FnMut(Change, &Entry) -> io::Result<()>,
) -> Result<()> {
    let identity = |entry: &Entry| (entry.kind, entry.size, entry.device());
    // Names of owners, and which name of an inode comes first, depend on how a tree was scanned.
    let metadata = |entry: &Entry| (entry.mode, entry.modified, entry.user().id, entry.group().id);
    let (change, entry) = match pair {
        (None, None) => return Ok(()),
        (None, Some(new)) => (Change::Added, new),
        (Some(old), None) => (Change::Removed, old),
        (Some(old), Some(new)) => {
            if identity(old) != identity(new)
                || old.target() != new.target()
                || old.kind == Kind::File && !same_bytes(old, new)?
            {
                (Change::Modified, new)
            } else if metadata(old) != metadata(new) || old.attributes() != new.attributes() {
                (Change::Metadata, new)
            } else {
                return Ok(());
            }
        }
    };
    each(change, entry).doing("write the output")
}
