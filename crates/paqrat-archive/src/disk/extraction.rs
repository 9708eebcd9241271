//! Restores entries: folders and special files, then files, then hard links, and last the folders'
//! metadata.

use std::collections::HashMap;
use std::io::ErrorKind as Io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::path::Path;
use std::sync::Mutex;

use rustix::fs::{self as sys, AtFlags, FileType, Mode};

use super::destination::{Destination, install, is_folder, occupant, open_folder};
use super::files::FileWriter;
use super::metadata::{Restorer, Subject};
use super::options::{Existing, ExtractOptions};
use super::targets::Target;
use crate::blocks::gather::lost;
use crate::container::Frame;
use crate::context::Context;
use crate::entry::path::split_last;
use crate::entry::{Entry, Kind, as_path};
use crate::error::{Error, IoContext, Result};
use crate::operations::snapshot::Snapshot;
use crate::problems::Problems;
use crate::summary::Summary;
use crate::workers::lock;

pub(crate) struct Extraction<'a> {
    pub destination: Destination,
    pub restorer: Restorer<'a>,
    context: &'a Context<'a>,
    options: &'a ExtractOptions,
    summary: Mutex<Summary>,
    problems: Mutex<Problems>,
    /// For each group of hard-linked symlinks or special files, where its first name was made.
    linked_specials: Mutex<HashMap<Vec<u8>, Vec<u8>>>,
}

/// What is still to do for an entry once its place has been looked at.
enum Next {
    Nothing,
    Report,
    Fill { replaces: bool },
    CloseFolder,
}

impl Extraction<'_> {
    /// Restores `targets`, and fails in the end if it adds to `problems` or there were any.
    pub fn run(
        snapshot: &Snapshot,
        frames: &[Frame],
        targets: Vec<Target>,
        destination: &Path,
        options: &ExtractOptions,
        problems: Problems,
    ) -> Result<Summary> {
        let context = &snapshot.archive.context;
        let extraction = Extraction {
            destination: Destination::open(destination, !options.dry_run)?,
            restorer: Restorer::new(context, options.numeric_owner),
            context,
            options,
            summary: snapshot.summary().into(),
            problems: problems.into(),
            linked_specials: Mutex::default(),
        };
        let mut folders = Vec::new();
        let filled = extraction
            .prepare(targets, &mut folders)
            .and_then(|files| extraction.fill(snapshot, frames, files));
        // Also after a failure, so that the folders are not left private.
        let closed = folders
            .iter()
            .rev()
            .try_for_each(|folder| extraction.settle(folder, extraction.close(folder)));
        filled.and(closed)?;
        extraction.destination.sync()?;
        std::mem::take(&mut *lock(&extraction.problems)).check()?;
        Ok(lock(&extraction.summary).clone())
    }

    /// Names `target` in `error`, and fails if no other entry would fare better.
    pub fn unless_fatal(error: Error, target: &Target) -> Result<Error> {
        let error = error.at(as_path(target.path));
        match error.io_kind() {
            Some(Io::StorageFull | Io::QuotaExceeded | Io::ReadOnlyFilesystem) => Err(error),
            _ => Ok(error),
        }
    }

    /// Records how an entry ended.
    pub fn settle(&self, target: &Target, outcome: Result<()>) -> Result<()> {
        match outcome {
            Ok(()) => {
                self.context.monitor.entry(target.entry);
                lock(&self.summary).count(target.entry);
            }
            Err(error) => lock(&self.problems).note(Self::unless_fatal(error, target)?),
        }
        Ok(())
    }

    /// Makes all but the files, which it returns, and lists the `folders` to close at the end.
    fn prepare<'t>(
        &self,
        targets: Vec<Target<'t>>,
        folders: &mut Vec<Target<'t>>,
    ) -> Result<Vec<Target<'t>>> {
        let mut files = Vec::new();
        let mut current: Option<(&[u8], OwnedFd)> = None;
        for target in targets {
            self.context.check_cancelled()?;
            let (parent, name) = split_last(target.path);
            let folder = match current.take().filter(|(path, _)| *path == parent) {
                Some((_, folder)) => Ok(folder),
                None if self.options.dry_run => self.destination.folder(parent),
                None => self.destination.make_folder(parent),
            };
            let next = match folder {
                Ok(folder) => self.make(&target, current.insert((parent, folder)).1.as_fd(), name),
                Err(_) if self.options.dry_run => Ok(Next::Report),
                Err(cause) => Err(Error::io("create", cause)),
            };
            match next {
                Ok(Next::Nothing) => {}
                Ok(Next::Fill { replaces }) => files.push(Target { replaces, ..target }),
                Ok(Next::CloseFolder) => folders.push(target),
                outcome => self.settle(&target, outcome.map(drop))?,
            }
        }
        Ok(files)
    }

    fn make(&self, target: &Target, folder: BorrowedFd, name: &[u8]) -> Result<Next> {
        let (entry, existing) = (target.entry, self.options.existing);
        let occupant = occupant(folder, name).doing("create")?;
        let wants_folder = entry.kind == Kind::Directory;
        match &occupant {
            Some(stat) if wants_folder && is_folder(stat) => {
                // A folder that was there keeps its metadata, unless another shard made it.
                if self.options.dry_run
                    || existing != Existing::Replace && self.options.shard.is_none()
                {
                    return Ok(Next::Report);
                }
                if stat.st_mode & 0o700 != 0o700 {
                    _ = Subject::Named { folder, name }.set_mode(stat.st_mode & 0o7777 | 0o700);
                }
                return Ok(Next::CloseFolder);
            }
            Some(_) if existing == Existing::Skip => return Ok(Next::Nothing),
            Some(stat) if is_folder(stat) => {
                return Err(Error::refused(
                    "a folder has this name, and folders are never removed; move it away",
                ));
            }
            Some(_) if existing == Existing::Refuse => return Err(Error::exists(as_path(name))),
            _ if self.options.dry_run => return Ok(Next::Report),
            _ => {}
        }
        let replaces = occupant.is_some();
        let group =
            entry.link_group().filter(|_| !matches!(entry.kind, Kind::File | Kind::Directory));
        if let Some(first) = group.and_then(|group| lock(&self.linked_specials).get(group).cloned())
        {
            return self.link(&first, &Target { replaces, ..*target }).map(|()| Next::Report);
        }
        let temporary = self.destination.temporary_name(usize::MAX);
        let make_node = |kind| {
            let device = sys::makedev(entry.device().major, entry.device().minor);
            sys::mknodat(folder, &temporary, kind, Mode::RUSR | Mode::WUSR, device)
        };
        match entry.kind {
            Kind::File => return Ok(Next::Fill { replaces }),
            Kind::Directory => {
                if replaces {
                    sys::unlinkat(folder, name, AtFlags::empty()).doing("replace")?;
                }
                return match sys::mkdirat(folder, name, Mode::RWXU) {
                    Ok(()) | Err(rustix::io::Errno::EXIST) => Ok(Next::CloseFolder),
                    Err(cause) => Err(Error::io("create", cause)),
                };
            }
            Kind::Symlink => {
                sys::symlinkat(entry.target().unwrap_or(Path::new("")), folder, &temporary)
            }
            Kind::Fifo => make_node(FileType::Fifo),
            Kind::CharDevice => make_node(FileType::CharacterDevice),
            Kind::BlockDevice => make_node(FileType::BlockDevice),
        }
        .doing("create")?;
        let restored = self.restorer.apply(Subject::Named { folder, name: &temporary }, entry);
        install(folder, &temporary, name, replaces)?;
        lock(&self.linked_specials)
            .extend(entry.link_group().map(|group| (group.into(), target.path.into())));
        restored.map(|()| Next::Report)
    }

    /// Writes the files: one name of each inode from the blocks, and its others as links to that.
    fn fill(&self, snapshot: &Snapshot, frames: &[Frame], mut files: Vec<Target>) -> Result<()> {
        let mut first_names = HashMap::new();
        let mut links = Vec::new();
        let mut kept = 0;
        files.retain(|target| {
            let first = target
                .entry
                .link_group()
                .map_or(kept, |group| *first_names.entry(group).or_insert(kept));
            if first != kept {
                links.push((*target, first));
                return false;
            }
            kept += 1;
            true
        });
        let entries: Vec<&Entry> = files.iter().map(|target| target.entry).collect();
        let writer = FileWriter::new(self, &files);
        let mut damage = Problems::default();
        snapshot.request(frames, &entries).schedule()?.run(&writer, &mut damage)?;
        // The damage comes first, since it explains the files that were lost.
        let earlier = std::mem::replace(&mut *lock(&self.problems), damage);
        lock(&self.problems).extend(earlier);

        for (target, first) in links {
            self.context.check_cancelled()?;
            let outcome = if writer.is_installed(first) {
                self.link(files[first].path, &target)
            } else {
                Err(lost(target.entry, "it is a hard link to a file that was not restored"))
            };
            self.settle(&target, outcome)?;
        }
        Ok(())
    }

    fn link(&self, first: &[u8], target: &Target) -> Result<()> {
        let ((from, old_name), (to, name)) = (split_last(first), split_last(target.path));
        let [from, to] = [from, to].map(|path| self.destination.folder(path).doing("link"));
        let (from, to, temporary) = (from?, to?, self.destination.temporary_name(usize::MAX));
        sys::linkat(from, old_name, &to, &temporary, AtFlags::empty()).doing("link")?;
        install(to.as_fd(), &temporary, name, target.replaces)
    }

    fn close(&self, target: &Target) -> Result<()> {
        let (parent, name) = split_last(target.path);
        let folder =
            self.destination.folder(parent).and_then(|parent| open_folder(parent.as_fd(), name));
        self.restorer.apply(Subject::Open(&folder.doing("open the folder")?), target.entry)
    }
}
