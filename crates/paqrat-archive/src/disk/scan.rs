//! Walks paths on disk into entries. Nothing is opened but folders and cache tags.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read};
use std::os::fd::{AsFd, BorrowedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::sync::Arc;

use rustix::fs::{self as sys, AtFlags, CWD, FileType, Mode, OFlags, Stat};
use rustix::io::Errno;
use walkdir::cursor::Cursor;

use super::input::{Item, Walk};
use super::roots::{Root, Roots};
use super::selection::Excludes;
use super::source::{Origin, Status};
use crate::budget::Reservation;
use crate::context::Context;
use crate::entry::{
    Account, Attribute, Device, Entry, Extras, Kind, Owner, StoredPath, Timestamp, as_path,
};
use crate::error::{Error, IoContext, Result};
use crate::sys::FileId;
use crate::sys::{LONGEST_PATH, path_in};

const CACHE_TAG: &str = "CACHEDIR.TAG";
const CACHE_SIGNATURE: [u8; 43] = *b"Signature: 8a477f597d28d172789f06886806bc55";

/// Looks each owner's names up once.
pub struct Owners {
    numeric: bool,
    known: HashMap<(u32, u32), Arc<Owner>>,
}

impl Owners {
    pub fn new(numeric: bool) -> Self {
        Self { numeric, known: HashMap::new() }
    }

    pub fn get(&mut self, user: u32, group: u32) -> Arc<Owner> {
        let look_up = || {
            let account = |id, name: &dyn Fn() -> Option<String>| {
                let name = if self.numeric { None } else { name() };
                Account { id, name: name.unwrap_or_default().into_bytes().into() }
            };
            Arc::new(Owner {
                user: account(user, &|| Some(nix::unistd::User::from_uid(user.into()).ok()??.name)),
                group: account(group, &|| {
                    Some(nix::unistd::Group::from_gid(group.into()).ok()??.name)
                }),
            })
        };
        self.known.entry((user, group)).or_insert_with(look_up).clone()
    }
}

/// A name that the walk has come to.
struct Found<'a> {
    folder: BorrowedFd<'a>,
    name: &'a OsStr,
    /// From the current directory.
    full_path: &'a Path,
    /// From its root.
    relative: &'a [u8],
}

pub struct Scanner<'a> {
    walk: &'a Walk,
    excludes: &'a Excludes,
    own_files: &'a [FileId],
    memory: &'a Reservation,
    context: &'a Context<'a>,
    owners: Owners,
    /// Roots that an earlier root's walk has not come through yet.
    unreached: HashSet<(StoredPath, FileId)>,
    items: Vec<Item>,
    missed: Vec<Error>,
}

impl<'a> Scanner<'a> {
    /// The entries, in no order, and what could not be read.
    pub fn run(
        walk: &'a Walk,
        roots: &Roots,
        excludes: &'a Excludes,
        own_files: &'a [FileId],
        memory: &'a Reservation,
        context: &'a Context<'a>,
    ) -> Result<(Vec<Item>, Vec<Error>)> {
        let key = |root: &Root| Some((root.stored.clone()?, root.id));
        let (owners, unreached) =
            (Owners::new(walk.numeric_owner), roots.list.iter().filter_map(key).collect());
        let (items, missed) = Default::default();
        let mut scanner =
            Self { walk, excludes, own_files, memory, context, owners, unreached, items, missed };
        for (number, root) in (0..).zip(&roots.list) {
            let is_excluded =
                root.stored.as_ref().is_some_and(|path| excludes.covers(path, root.is_folder));
            if !is_excluded && key(root).is_none_or(|key| scanner.unreached.contains(&key)) {
                scanner.walk_root(number, root)?;
            }
        }
        Ok((scanner.items, scanner.missed))
    }

    fn walk_root(&mut self, number: u32, root: &Root) -> Result<()> {
        let start = self.walk.directory.as_deref().unwrap_or(Path::new("")).join(&root.given);
        let follow = self.walk.dereference;
        let mut cursor =
            Cursor::builder().follow_links(follow).follow_root_links(follow).build(&start);
        while let Some(step) = cursor.next() {
            self.context.check_cancelled()?;
            let found = match &step {
                Ok(step) => step,
                Err(failure) => {
                    let relative = failure.path().and_then(|path| path.strip_prefix(&start).ok());
                    let relative = relative.map_or(&b""[..], |path| path.as_os_str().as_bytes());
                    let cause = failure
                        .io_error()
                        .and_then(io::Error::raw_os_error)
                        .map(io::Error::from_raw_os_error);
                    let error = Error::io("read", cause.unwrap_or(Errno::LOOP.into()));
                    match root.stored_path(relative) {
                        Some(path) if self.excludes.matches(path.as_bytes(), false) => {}
                        path => self
                            .missed
                            .push(error.at(path.as_ref().map_or(&*root.given, AsRef::as_ref))),
                    }
                    continue;
                }
            };
            let entry = found.dir_entry();
            let (folder, name) = found
                .parent()
                .map_or((CWD, entry.path().as_os_str()), |it| (it.as_fd(), entry.file_name()));
            let found = Found {
                folder,
                name,
                full_path: entry.path(),
                relative: entry.relative_path().as_os_str().as_bytes(),
            };
            let is_folder = entry.file_type().is_dir();
            if !self.visit(number, root, &found, is_folder)? && is_folder {
                cursor.skip_current_dir();
            }
        }
        Ok(())
    }

    /// Lists what was found, and tells whether the walk should enter it.
    fn visit(&mut self, number: u32, root: &Root, found: &Found, is_folder: bool) -> Result<bool> {
        let Some(path) = root.stored_path(found.relative) else { return Ok(true) };
        if self.excludes.matches(path.as_bytes(), is_folder) {
            return Ok(false);
        }
        let follow =
            if self.walk.dereference { AtFlags::empty() } else { AtFlags::SYMLINK_NOFOLLOW };
        let described = sys::statat(found.folder, found.name, follow).doing("read");
        let (entry, status) = match described
            .and_then(|stat| Ok((self.describe(&path, found, &stat)?, Status::of(&stat))))
        {
            Ok((Some(entry), status)) => (entry, status),
            Ok((None, _)) => return Ok(false),
            Err(error) => {
                self.missed.push(error.at(&path));
                return Ok(false);
            }
        };
        let stays_inside = !self.walk.one_file_system || status.id.device == root.id.device;
        let enters = entry.kind == Kind::Directory && stays_inside;
        if enters || entry.kind != Kind::Directory {
            self.unreached.remove(&(path, status.id));
        }
        self.context.monitor.advance(entry.size);
        let has_links = status.has_links && entry.kind != Kind::Directory;
        Item {
            entry,
            origin: Origin::Disk {
                root: number,
                id: status.id,
                changed: status.changed,
                has_links,
            },
        }
        .admit(&mut self.items, self.memory)?;

        if let Some(cache) =
            (enters && self.walk.exclude_caches).then(|| open_cache(found)).flatten()
        {
            let relative = as_path(found.relative).join(CACHE_TAG);
            let (full_path, relative) =
                (&found.full_path.join(CACHE_TAG), relative.as_os_str().as_bytes());
            self.visit(
                number,
                root,
                &Found { folder: cache.as_fd(), name: CACHE_TAG.as_ref(), full_path, relative },
                false,
            )?;
            return Ok(false);
        }
        Ok(enters)
    }

    /// The entry for what was found, unless it is of a kind that is passed over.
    fn describe(&mut self, path: &StoredPath, found: &Found, stat: &Stat) -> Result<Option<Entry>> {
        let skip = |reason| {
            self.context.notice(Some(path.as_ref()), format!("skipped: {reason}"));
            Ok(None)
        };
        let kind = match FileType::from_raw_mode(stat.st_mode) {
            FileType::RegularFile if self.own_files.contains(&Status::of(stat).id) => {
                return skip("it is the archive itself");
            }
            FileType::RegularFile => Kind::File,
            FileType::Directory => Kind::Directory,
            FileType::Symlink => Kind::Symlink,
            FileType::Fifo => Kind::Fifo,
            FileType::CharacterDevice => Kind::CharDevice,
            FileType::BlockDevice => Kind::BlockDevice,
            FileType::Socket | FileType::Unknown => return skip("it is a socket"),
        };
        let mut extras = Extras::default();
        match kind {
            Kind::Symlink => {
                extras.target = sys::readlinkat(found.folder, found.name, Vec::new())
                    .doing("read")?
                    .into_bytes()
                    .into();
            }
            Kind::CharDevice | Kind::BlockDevice => {
                extras.device =
                    Device { major: sys::major(stat.st_rdev), minor: sys::minor(stat.st_rdev) };
            }
            _ => {}
        }
        match attributes(found, self.walk.dereference) {
            Ok(attributes) => extras.attributes = attributes,
            Err(cause)
                if matches!(Errno::from_io_error(&cause), Some(Errno::NOTSUP | Errno::NOSYS)) => {}
            Err(cause) => {
                self.missed.push(Error::io("read the extended attributes", cause).at(path))
            }
        }
        Ok(Some(Entry {
            path: path.clone(),
            kind,
            mode: (stat.st_mode & 0o7777) as u16,
            size: if kind == Kind::File { stat.st_size as u64 } else { 0 },
            modified: Timestamp::from_status(stat.st_mtime, stat.st_mtime_nsec),
            owner: self.owners.get(stat.st_uid, stat.st_gid),
            extras: extras.boxed_unless_empty(),
            placement: None,
        }))
    }
}

fn attributes(found: &Found, follow: bool) -> io::Result<Vec<Attribute>> {
    let through_folder;
    let mut path = found.full_path;
    if path.as_os_str().len() > LONGEST_PATH {
        through_folder = path_in(found.folder, found.name.as_bytes());
        path = &through_folder;
    }
    let mut attributes = Vec::new();
    for name in if follow { xattr::list_deref(path)? } else { xattr::list(path)? } {
        let value = if follow { xattr::get_deref(path, &name)? } else { xattr::get(path, &name)? };
        attributes.extend(
            value.map(|value| Attribute { name: name.as_bytes().into(), value: value.into() }),
        );
    }
    attributes.sort();
    Ok(attributes)
}

/// The folder that was found, if it holds a valid cache tag.
fn open_cache(found: &Found) -> Option<std::os::fd::OwnedFd> {
    let folder = sys::openat(found.folder, found.name, crate::sys::THROUGH, Mode::empty()).ok()?;
    let tag = sys::statat(&folder, CACHE_TAG, AtFlags::SYMLINK_NOFOLLOW).ok()?;
    if FileType::from_raw_mode(tag.st_mode) != FileType::RegularFile {
        return None;
    }
    let tag =
        sys::openat(&folder, CACHE_TAG, OFlags::NONBLOCK | OFlags::CLOEXEC, Mode::empty()).ok()?;
    let mut signature = [0; CACHE_SIGNATURE.len()];
    File::from(tag).read_exact(&mut signature).ok()?;
    (signature == CACHE_SIGNATURE).then_some(folder)
}
