//! Goes through the targets in tree order, looks at what is in each place, and decides what to do.

use std::borrow::Cow;
use std::io;

use super::compare::{Likeness, compare, has_contents};
use super::destination::Syncing;
use super::links::Links;
use super::maker::Maker;
use super::names::{Names, Site};
use super::options::Existing;
use super::run::Place;
use super::targets::Target;
use crate::disk::describe::time_of;
use crate::entry::path::{join, split_last};
use crate::entry::{Kind, as_path};
use crate::error::{Error, IoContext, Result};
use crate::sys::{self, FileId, FileType, Folder, Node, Status};

pub struct Survey<'s, 'a> {
    pub maker: &'s mut Maker<'a>,
    pub links: &'s mut Links<'a>,
    /// The files of the archive, which are never replaced.
    pub own_files: &'s [FileId],
}

impl<'a> Survey<'_, 'a> {
    /// Makes the folders and special files, and orders the files and hard links.
    pub fn run(&mut self, targets: &[Target<'a>]) -> Result<()> {
        let run = self.maker.run;
        let mut names = Names::default();
        for siblings in targets.chunk_by(|a, b| split_last(a.path).0 == split_last(b.path).0) {
            let stored_parent = split_last(siblings[0].path).0;
            let folder = self.open_parent(stored_parent, &mut names);
            for target in siblings {
                run.context.check_cancelled()?;
                let mut place =
                    Place { entry: target.entry, path: target.path.into(), replaces: false };
                match &folder {
                    Ok((folder, parent)) => {
                        let name = self.name_for(target.path, folder, parent, &mut names);
                        if (&**parent, &*name) != split_last(target.path) {
                            place.path = join(parent, &name).into();
                        }
                        if target.entry.kind == Kind::Directory {
                            names.place_folder(target.path, place.path.clone());
                        }
                        if let Err(error) = self.visit(folder, &place, target.is_selected) {
                            run.settle(&place, Err(error))?;
                        }
                    }
                    Err(_) if run.options.dry_run => run.settle(&place, Ok(()))?,
                    Err(cause) => {
                        let cause = io::Error::new(cause.kind(), cause.to_string());
                        run.settle(&place, Err(Error::io("create", cause)))?;
                    }
                }
            }
        }
        Ok(())
    }

    /// The folder that is stored as `path`, and its path on disk. It is made if it is missing.
    fn open_parent(
        &mut self,
        path: &'a [u8],
        names: &mut Names<'a>,
    ) -> io::Result<(Folder, Cow<'a, [u8]>)> {
        let (destination, dry_run) = (&self.maker.run.destination, self.maker.run.options.dry_run);
        if let Some(on_disk) = names.folder(path) {
            let folder = if dry_run {
                destination.folder(&on_disk)
            } else {
                destination.make_folder(&on_disk)
            };
            return Ok((folder?, on_disk));
        }
        // It has no entry, so the names on the way are still to be chosen.
        let (mut folder, mut on_disk) = (destination.folder(b"")?, Vec::new());
        for end in memchr::memchr_iter(b'/', path).chain([path.len()]) {
            let name = self.name_for(&path[..end], &folder, &on_disk, names);
            folder =
                if dry_run { folder.descend(&name) } else { destination.enter(&folder, &name) }?;
            on_disk = join(&on_disk, &name);
        }
        let on_disk: Cow<[u8]> = if on_disk == path { path.into() } else { on_disk.into() };
        names.place_folder(path, on_disk.clone());
        Ok((folder, on_disk))
    }

    /// The last name of `path` in `folder`, which is at `parent` on disk.
    fn name_for(
        &mut self,
        path: &'a [u8],
        folder: &Folder,
        parent: &[u8],
        names: &mut Names<'a>,
    ) -> Cow<'a, [u8]> {
        let Maker { run, folders, changes, .. } = self.maker;
        let prepare = &mut || match run.options.dry_run {
            true => Err(io::ErrorKind::ReadOnlyFilesystem.into()),
            false => folders.prepare(folder, parent).map(drop),
        };
        let site = &mut Site { folder, destination: &run.destination, prepare };
        let name = names.choose(path, site);
        if *name != *split_last(path).1 && names.is_news(path) {
            let remark = "it has this name since the file system refuses its own, or folds case";
            changes.add(as_path(&join(parent, &name)), remark);
        }
        name
    }

    fn visit(&mut self, folder: &Folder, place: &Place<'a>, is_selected: bool) -> Result<()> {
        let occupant = match folder.status(place.name(), sys::Links::Keep) {
            Err(cause) if cause.kind() == io::ErrorKind::NotFound => None,
            status => Some(status.doing("create")?),
        };
        let existing = self.maker.run.options.existing;
        let Some(status) = occupant else { return self.make(folder, place.clone()) };
        if place.entry.kind == Kind::Directory && status.is_folder() {
            self.maker.folders.adopt(folder, place.clone(), is_selected, status);
            return Ok(());
        }
        let group = place.entry.link_group().filter(|_| place.entry.kind != Kind::Directory);
        let replacement = Place { replaces: true, ..place.clone() };
        match existing {
            // What was selected below it will fail, and say why.
            _ if !is_selected => Ok(()),
            Existing::Skip if self.was_cut_short(folder, place, &status)? => {
                self.make(folder, replacement)
            }
            _ if status.is_folder() && existing != Existing::Skip => Err(Error::refused(
                "a folder has this name, and folders are never removed; move it away",
            )),
            Existing::Skip | Existing::Refuse => {
                group.into_iter().for_each(|label| self.links.find(label, place.clone(), status));
                if existing == Existing::Skip {
                    Ok(())
                } else {
                    Err(Error::exists(as_path(&place.path)))
                }
            }
            _ if self.own_files.contains(&status.id) => {
                Err(Error::refused("it is the archive itself, and is not replaced"))
            }
            Existing::Replace => self.replace(folder, replacement, &status),
            Existing::Update => match group {
                Some(label) => {
                    self.links.find(label, place.clone(), status);
                    Ok(())
                }
                None => self.update(folder, replacement, &status),
            },
        }
    }

    fn update(&mut self, folder: &Folder, place: Place<'a>, status: &Status) -> Result<()> {
        let run = self.maker.run;
        match compare(run, folder, place.name(), status, place.entry)? {
            // Two entries that are one file on disk must become two.
            Likeness::Same if !status.has_links || self.maker.claimed.insert(status.id) => Ok(()),
            Likeness::SameContents => {
                if !run.options.dry_run {
                    let syncing = run.destination.watch(folder).doing("set the metadata")?;
                    let name = place.name();
                    run.restorer.apply(Node::Named { folder, name }, place.entry, &place.path);
                    if syncing == Syncing::Alone && place.entry.kind == Kind::File {
                        folder.sync_metadata(name).doing("sync")?;
                    }
                }
                run.settle(&place, Ok(()))
            }
            Likeness::Same | Likeness::Different => self.replace(folder, place, status),
        }
    }

    fn replace(&mut self, folder: &Folder, place: Place<'a>, status: &Status) -> Result<()> {
        if place.entry.kind == Kind::Directory && status.file_type == FileType::Symlink {
            let remark = "a folder takes the place of this symlink; what it led to is untouched";
            self.maker.changes.add(as_path(&place.path), remark);
        }
        self.make(folder, place)
    }

    fn make(&mut self, folder: &Folder, place: Place<'a>) -> Result<()> {
        let Maker { run, folders, .. } = self.maker;
        match (place.entry.kind, place.entry.link_group()) {
            (Kind::Directory, _) if run.options.dry_run => run.settle(&place, Ok(())),
            (Kind::Directory, _) => {
                folders.prepare(folder, place.parent()).doing("create")?;
                if place.replaces {
                    folder.remove(place.name()).doing("replace")?;
                }
                folders.make(folder, &place).doing("create")
            }
            (_, Some(label)) => {
                self.links.want(label, place);
                Ok(())
            }
            (_, None) => self.maker.make(folder, place).map(drop),
        }
    }

    /// Whether a power cut took the bytes of a file that an earlier run had already named. Such a
    /// file is in an unfinished folder, and has its stored time.
    fn was_cut_short(&self, folder: &Folder, place: &Place, status: &Status) -> Result<bool> {
        Ok(place.entry.kind == Kind::File
            && status.file_type == FileType::Regular
            && status.modified == time_of(place.entry)
            && self.maker.folders.is_unfinished(place.parent())
            && !has_contents(self.maker.run, folder, place.name(), status, place.entry)?)
    }
}
