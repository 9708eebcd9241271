//! Makes one entry that is not a folder: a symlink, a special file, a hard link, or the order for
//! a file. A link that the file system refuses becomes a copy.

use std::collections::HashSet;
use std::io;

use super::destination::install;
use super::folders::Folders;
use super::run::{NewFile, Place, Run};
use super::targets::{Target, entry_behind};
use crate::disk::describe::file_type_of;
use crate::entry::path::split_last;
use crate::entry::{Entry, Kind, as_path};
use crate::error::{Error, IoContext, Result};
use crate::sys::{self, FileId, Folder, Node};
use crate::tally::Tally;

/// What became of an entry.
#[derive(Clone, Copy)]
pub enum Made {
    OnDisk,
    /// It waits among the files, at this place.
    Ordered(usize),
    /// It is not there, which has been counted.
    LeftOut,
}

pub struct Maker<'a> {
    pub run: &'a Run<'a>,
    pub folders: Folders<'a>,
    /// The files that wait for their bytes.
    pub files: Vec<NewFile<'a>>,
    /// What was restored in another form or under another name.
    pub changes: Tally,
    /// Files with several names that an entry has been found right in.
    pub claimed: HashSet<FileId>,
    targets: &'a [Target<'a>],
    /// The bytes that copies for symlinks may still take, under the limit on output.
    room: u64,
}

impl<'a> Maker<'a> {
    pub fn new(run: &'a Run<'a>, targets: &'a [Target<'a>]) -> Self {
        let bytes = targets.iter().fold(0_u64, |sum, it| sum.saturating_add(it.entry.size));
        let room = run.options.max_output.map_or(u64::MAX, |most| most.saturating_sub(bytes));
        let (files, changes, claimed) = Default::default();
        Self { run, folders: Folders::new(run), files, changes, claimed, targets, room }
    }

    /// Makes the entry for `place` in `folder`, and records how that ended.
    pub fn make(&mut self, folder: &Folder, place: Place<'a>) -> Result<Made> {
        let made = match self.run.options.dry_run {
            true => Ok(Made::OnDisk),
            false => self.try_make(folder, &place),
        };
        match made {
            Ok(Made::OnDisk) => self.run.settle(&place, Ok(())).map(|()| Made::OnDisk),
            Ok(other) => Ok(other),
            Err(error) => self.run.settle(&place, Err(error)).map(|()| Made::LeftOut),
        }
    }

    /// The same where its folder is not open.
    pub fn make_at(&mut self, place: Place<'a>) -> Result<Made> {
        match self.run.destination.folder(place.parent()) {
            Ok(folder) => self.make(&folder, place),
            Err(cause) => {
                self.run.settle(&place, Err(Error::io("create", cause))).map(|()| Made::LeftOut)
            }
        }
    }

    /// Makes `place` a further name of what is at `first`.
    pub fn link(&mut self, first: &[u8], place: Place<'a>) -> Result<()> {
        if self.run.options.dry_run {
            return self.run.settle(&place, Ok(()));
        }
        let (destination, (from, old_name)) = (&self.run.destination, split_last(first));
        let temporary = destination.temporary_name(usize::MAX);
        let linked = destination.folder(place.parent()).and_then(|folder| {
            self.folders.prepare(&folder, place.parent())?;
            folder.make_hard_link(&temporary, &destination.folder(from)?, old_name).map(|()| folder)
        });
        match linked {
            Ok(folder) => {
                let installed = install(&folder, &temporary, place.name(), place.replaces);
                self.run.settle(&place, installed)
            }
            Err(cause) if sys::is_refused_by_file_system(&cause) => {
                self.changes.add(as_path(&place.path), "no hard link can be made, so it is a copy");
                self.make_at(place).map(drop)
            }
            Err(cause) => self.run.settle(&place, Err(Error::io("link", cause))),
        }
    }

    fn try_make(&mut self, folder: &Folder, place: &Place<'a>) -> Result<Made> {
        let (run, entry) = (self.run, place.entry);
        let syncing = self.folders.prepare(folder, place.parent()).doing("create")?;
        let order = |files: &mut Vec<_>, contents: &'a Entry| {
            files.push(NewFile { place: place.clone(), contents, syncing });
            Ok(Made::Ordered(files.len() - 1))
        };
        let temporary = run.destination.temporary_name(usize::MAX);
        let made = match entry.kind {
            Kind::File => return order(&mut self.files, entry),
            Kind::Symlink => {
                let is_folder = || Some(entry_behind(entry, self.targets)?.kind == Kind::Directory);
                folder.make_symlink(&temporary, entry.target_bytes().unwrap_or_default(), is_folder)
            }
            _ => {
                folder.make_special(&temporary, file_type_of(entry), run.restorer.first_mode(entry))
            }
        };
        match made {
            Err(cause) if is_unsupported(&cause, folder, &temporary) => {
                let behind = entry.target().and_then(|_| entry_behind(entry, self.targets));
                if let Some(file) =
                    behind.filter(|it| it.kind == Kind::File && it.size <= self.room)
                {
                    self.room -= file.size;
                    self.changes
                        .add(as_path(&place.path), "no symlink can be made, so it is a copy");
                    return order(&mut self.files, file);
                }
                let what = if entry.kind == Kind::Symlink { "symlink" } else { "special file" };
                run.restorer.fail(&place.path, Error::io(&format!("make the {what}"), cause));
                Ok(Made::LeftOut)
            }
            made => {
                made.doing("create")?;
                run.restorer.apply(Node::Named { folder, name: &temporary }, entry, &place.path);
                install(folder, &temporary, place.name(), place.replaces).map(|()| Made::OnDisk)
            }
        }
    }
}

/// Whether `cause` refuses only this kind of entry, in a folder where a plain file can be made.
fn is_unsupported(cause: &io::Error, folder: &Folder, temporary: &[u8]) -> bool {
    sys::is_refused_by_file_system(cause)
        && folder
            .create_file(temporary, 0o600)
            .map(drop)
            .and_then(|()| folder.remove(temporary))
            .is_ok()
}
