//! Compares a snapshot with another, or with the disk.

use std::io;
use std::os::unix::ffi::OsStrExt;
use std::sync::Mutex;

use super::{Selection, Snapshot};
use crate::checksum::Crc;
use crate::context::{Context, Stage};
use crate::disk::input::Walk;
use crate::disk::input::{self, Item};
use crate::disk::roots::Roots;
use crate::disk::scan::Scanner;
use crate::disk::selection::{self, Excludes};
use crate::disk::source::{Run, Source};
use crate::entry::{self, Entry, Kind, StoredPath};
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
    /// from. A file is read unless its size differs or it is known to be unchanged.
    ///
    /// Returns what could not be read, and so was not compared.
    pub fn diff_disk(
        &self,
        walk: &Walk,
        mut each: impl FnMut(Change, &Entry) -> io::Result<()>,
    ) -> Result<Vec<Error>, Error> {
        let (context, memory) = (&self.archive.context, self.archive.budget.reservation());
        let mut walk = walk.clone();
        if walk.paths.is_empty() && self.tree.head.whole_folder {
            walk.paths.push(".".into());
        } else if walk.paths.is_empty() {
            let is_top =
                |entry: &&Entry| entry::find(&self.tree.entries, entry.path.split().0).is_err();
            walk.paths
                .extend(self.tree.entries.iter().filter(is_top).map(|entry| entry.path().into()));
        }
        let excludes = Excludes::new(&walk.exclude)?;
        let mut old = Vec::new();
        let mut problems = self.damage();
        let (roots, mut missed) = Roots::resolve(&walk, context)?;
        for path in &walk.paths {
            let stored = StoredPath::from_given(path.as_os_str().as_bytes()).0;
            let within = stored.map_or(0..self.tree.entries.len(), |path| {
                selection::within(&self.tree.entries, path.as_bytes())
            });
            if within.is_empty() {
                problems.extend(missed.iter().find(|error| error.path() == Some(path)).cloned());
            }
            old.extend(within);
        }
        missed.retain(|error| {
            !matches!(error.io_kind(), Some(io::ErrorKind::NotFound | io::ErrorKind::NotADirectory))
        });
        old.sort_unstable();
        old.dedup();
        let old = old.into_iter().map(|index| &self.tree.entries[index]);
        let old = old.filter(|entry| !excludes.covers(&entry.path, entry.kind == Kind::Directory));

        context.monitor.stage(Stage::Scanning, None);
        let own_files = self.archive.storage.footprint().ids;
        let (mut items, unreadable) =
            Scanner::run(&walk, &roots, &excludes, &own_files, &memory, context)?;
        missed.extend(unreadable);
        input::settle(&mut items)?;
        let source = Source { roots, tar: None, stream: Mutex::new(None) };
        let mut rest = items.iter();
        for pair in entry::pair_up(old, items.iter().map(|item| &item.entry)) {
            let item = pair.1.and_then(|_| rest.next());
            let same_bytes = |old: &Entry, new: &Entry| {
                let (Some(item), Some(placement)) = (item, &old.placement) else {
                    return Ok(false);
                };
                if placement.stamp.is_some()
                    && placement.stamp == item.origin.stamp()
                    && old.modified == new.modified
                {
                    return Ok(true);
                }
                let crc = crc_of(&source, item, context)?
                    .map_err(|cause| missed.push(Error::io("read", cause).at(&new.path)));
                Ok(crc.ok().is_none_or(|crc| crc == placement.crc))
            };
            report(pair, same_bytes, &mut each)?;
        }
        problems.check().map(|()| missed)
    }
}

fn report(
    pair: (Option<&Entry>, Option<&Entry>),
    same_bytes: impl FnOnce(&Entry, &Entry) -> Result<bool>,
    each: &mut impl FnMut(Change, &Entry) -> io::Result<()>,
) -> Result<()> {
    let essence = |entry: &Entry| (entry.kind, entry.size, entry.device());
    // Names of owners, and which name of an inode comes first, depend on how a tree was scanned.
    let trappings = |entry: &Entry| (entry.mode, entry.modified, entry.user().id, entry.group().id);
    let (change, entry) = match pair {
        (None, None) => return Ok(()),
        (None, Some(new)) => (Change::Added, new),
        (Some(old), None) => (Change::Removed, old),
        (Some(old), Some(new)) => {
            if essence(old) != essence(new)
                || old.target() != new.target()
                || old.kind == Kind::File && !same_bytes(old, new)?
            {
                (Change::Modified, new)
            } else if trappings(old) != trappings(new) || old.attributes() != new.attributes() {
                (Change::Metadata, new)
            } else {
                return Ok(());
            }
        }
    };
    each(change, entry).doing("write the output")
}

fn crc_of(source: &Source, item: &Item, context: &Context) -> Result<io::Result<Crc>> {
    let (mut crc, mut buffer) = (Crc::default(), Vec::new());
    let mut contents = match source.open(item) {
        Ok(contents) => contents,
        Err(cause) => return Ok(Err(cause)),
    };
    loop {
        context.check_cancelled()?;
        buffer.clear();
        match contents.read(&mut buffer, 1 << 18) {
            Ok(Run::Data) => crc.append(&buffer),
            Ok(Run::Hole(len)) => crc.append_zeros(len),
            end => return Ok(end.map(|_| crc)),
        }
    }
}
