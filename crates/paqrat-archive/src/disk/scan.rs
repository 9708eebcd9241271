//! Walks paths on disk into entries. Nothing is opened but folders and cache tags.
//!
//! Each folder is listed whole and closed before the next is opened, so a tree of any depth takes
//! the same few handles.

use std::collections::{HashMap, HashSet};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::describe::{self, Describer};
use super::excludes::{Excludes, without_dots};
use super::item::{Item, Origin};
use super::source::open_past_lease;
use super::walk::{Root, Roots, Walk};
use crate::budget::Reservation;
use crate::context::Context;
use crate::entry::path::{join, split_last};
use crate::entry::{Entry, Extras, Kind, StoredPath, Timestamp, as_path};
use crate::error::{Error, Result};
use crate::sys::{FileId, FileType, Folder, Links, Node, Status};

const CACHE_TAG: &[u8] = b"CACHEDIR.TAG";
const CACHE_SIGNATURE: [u8; 43] = *b"Signature: 8a477f597d28d172789f06886806bc55";

/// What a scan is to do, and with what.
pub struct Scanner<'a> {
    pub walk: &'a Walk,
    pub roots: &'a Roots,
    pub excludes: &'a Excludes,
    /// The archive's files, which are passed over.
    pub own_files: &'a [FileId],
    /// The time for what is read from a device or pipe.
    pub now: Timestamp,
    pub memory: &'a Reservation,
    pub context: &'a Context<'a>,
}

/// What a scan has found.
pub struct Findings {
    /// In no order.
    pub items: Vec<Item>,
    /// What could not be read.
    pub missed: Vec<Error>,
    /// The roots that were not excluded, nor met in the walk of another, by number.
    pub walked: Vec<u32>,
    pub describer: Describer,
    /// Roots that no walk has come through yet.
    unreached: HashSet<(StoredPath, FileId)>,
    /// The roots whose contents are read as streams.
    specials: HashMap<StoredPath, u32>,
}

/// The walk from one root.
struct Descent<'a> {
    number: u32,
    root: &'a Root,
    /// The root's absolute paths, if patterns are to be compared with those.
    absolute: Vec<PathBuf>,
    /// The folders from the root down to the one that is being listed.
    ancestors: Vec<FileId>,
}

/// A name that the walk has come to.
struct Found<'a> {
    folder: &'a Folder,
    name: &'a [u8],
    /// From the root.
    relative: &'a [u8],
    /// If it is known without asking for its status.
    is_folder: Option<bool>,
}

impl Scanner<'_> {
    pub fn run(&self) -> Result<Findings> {
        let key = |root: &Root| Some((root.stored.clone()?, root.id));
        let roots = || (0..).zip(&self.roots.list);
        let specials = roots().filter(|(_, root)| root.is_read_special);
        let mut findings = Findings {
            items: Vec::new(),
            missed: Vec::new(),
            walked: Vec::new(),
            describer: Describer::new(self.walk.numeric_owner),
            unreached: self.roots.list.iter().filter_map(key).collect(),
            specials: specials
                .filter_map(|(number, it)| Some((it.stored.clone()?, number)))
                .collect(),
        };
        for (number, root) in roots() {
            let is_excluded =
                root.stored.as_ref().is_some_and(|path| self.excludes.covers(path, root.is_folder));
            if !is_excluded && key(root).is_none_or(|key| findings.unreached.contains(&key)) {
                findings.walked.push(number);
                let absolute = self.absolute_paths(root);
                self.descend(
                    Descent { number, root, absolute, ancestors: Vec::new() },
                    &mut findings,
                )?;
            }
        }
        Ok(findings)
    }

    fn descend(&self, mut descent: Descent, findings: &mut Findings) -> Result<()> {
        let root = descent.root;
        let Some(id) = self.visit_root(&descent, findings)? else { return Ok(()) };
        let top = match self.roots.directory.reach(root.given_bytes()) {
            Ok(top) => top,
            Err(cause) => {
                findings.miss(root, b"", cause);
                return Ok(());
            }
        };
        // Folders to list: the path from the root, the identity and the depth of each.
        let mut pending = vec![(Vec::new(), id, 0)];
        while let Some((path, id, depth)) = pending.pop() {
            descent.ancestors.truncate(depth);
            descent.ancestors.push(id);
            let opened = match self.roots.links {
                Links::Follow if !path.is_empty() => top.reach(&path),
                _ => top.descend(&path),
            };
            match opened.and_then(|folder| Ok((self.names_in(&folder)?, folder))) {
                Err(cause) => findings.miss(root, &path, cause),
                Ok((names, folder)) => {
                    for (name, is_folder) in names {
                        let relative = join(&path, &name);
                        let found =
                            Found { folder: &folder, name: &name, relative: &relative, is_folder };
                        if let Some(id) = self.visit(&descent, &found, findings)? {
                            pending.push((relative, id, depth + 1));
                        }
                    }
                }
            }
        }
        Ok(())
    }

    fn visit_root(&self, descent: &Descent, findings: &mut Findings) -> Result<Option<FileId>> {
        let (root, directory) = (descent.root, &self.roots.directory);
        // From its own folder, since some calls do not take a path of any length.
        let (parent, name) = split_last(root.given_bytes());
        let parent = directory.reach(parent).ok().filter(|_| !name.is_empty());
        let (folder, name) =
            parent.as_ref().map_or((directory, root.given_bytes()), |it| (it, name));
        let found = Found { folder, name, relative: b"", is_folder: Some(root.is_folder) };
        self.visit(descent, &found, findings)
    }

    /// Lists what was found, and returns its identity if it is a folder to enter.
    fn visit(
        &self,
        descent: &Descent,
        found: &Found,
        findings: &mut Findings,
    ) -> Result<Option<FileId>> {
        self.context.check_cancelled()?;
        let (root, links) = (descent.root, self.roots.links);
        let Some(path) = root.stored_path(found.relative) else { return Ok(Some(root.id)) };
        // An excluded mount may be dead, so it is not asked for its status if that can be helped.
        let known = found.is_folder.filter(|&is_folder| is_folder || links == Links::Keep);
        let is_folder = known.unwrap_or_else(|| {
            found.folder.status(found.name, links).is_ok_and(|status| status.is_folder())
        });
        if self.excludes.matches(path.as_bytes(), is_folder) {
            return Ok(None);
        }
        for absolute in &descent.absolute {
            let absolute = absolute.join(as_path(found.relative));
            self.excludes.compare_on_disk(absolute.components().as_path(), &path, is_folder);
        }
        let (entry, status) = match self.describe(path, descent, found, findings) {
            Ok(Some(described)) => described,
            Ok(None) => return Ok(None),
            Err(cause) => {
                findings.miss(root, found.relative, cause);
                return Ok(None);
            }
        };
        let (id, changed) = (status.id, status.changed.into());
        let enters = entry.kind == Kind::Directory && !self.is_outside(descent, &status);
        if enters || entry.kind != Kind::Directory {
            findings.unreached.remove(&(entry.path.clone(), id));
        }
        self.context.monitor.advance(entry.size);
        let item = match findings.specials.get(&entry.path) {
            Some(&root) if self.roots.list[root as usize].id == id => {
                let entry = findings.describer.stream(entry.path, self.now);
                Item { entry, origin: Origin::Special { root, id } }
            }
            _ => {
                let (root, has_links) = (descent.number, status.has_links && !status.is_folder());
                Item { entry, origin: Origin::Disk { root, id, changed, has_links, digest: 0 } }
            }
        };
        item.admit(&mut findings.items, self.memory)?;
        Ok(enters.then_some(id))
    }

    /// The entry for what was found, unless it is passed over.
    fn describe(
        &self,
        path: StoredPath,
        descent: &Descent,
        &Found { folder, name, .. }: &Found,
        findings: &mut Findings,
    ) -> io::Result<Option<(Entry, Status)>> {
        let status = match folder.status(name, self.roots.links) {
            Err(_) if self.walk.one_file_system && folder.is_mount_point(name) => {
                // Another user's FUSE mount tells nothing of itself, even to root.
                let id = FileId { device: !descent.root.id.device, inode: 0 };
                Status { id, mode: 0o700, ..folder.own_status()? }
            }
            status => status?,
        };
        if self.roots.links == Links::Follow && descent.ancestors.contains(&status.id) {
            return Err(io::Error::other("it leads back to a folder above it"));
        }
        let skip = |reason| self.context.notice(Some(path.as_ref()), format!("skipped: {reason}"));
        if self.own_files.contains(&status.id) {
            skip("it is the archive itself");
            return Ok(None);
        }
        let Some(mut entry) = findings.describer.entry(path.clone(), folder, name, &status)? else {
            skip("it is a socket");
            return Ok(None);
        };
        let is_only_mount_point = status.is_folder() && self.is_outside(descent, &status);
        let attributes =
            describe::attributes(Node::Named { folder, name }, self.roots.links, |it| {
                findings.missed.extend((!is_only_mount_point).then(|| it.at(&path)));
            });
        let extras = entry.extras.take().unwrap_or_default();
        entry.extras = Extras { attributes, ..*extras }.boxed_unless_empty();
        Ok(Some((entry, status)))
    }

    fn is_outside(&self, descent: &Descent, status: &Status) -> bool {
        self.walk.one_file_system && status.id.device != descent.root.id.device
    }

    /// The names to visit in `folder`: all of them, or only the tag of a cache.
    fn names_in(&self, folder: &Folder) -> io::Result<Vec<(Vec<u8>, Option<bool>)>> {
        let signature = || {
            let is_file =
                folder.status(CACHE_TAG, Links::Keep).ok()?.file_type == FileType::Regular;
            let tag =
                is_file.then(|| open_past_lease(folder, CACHE_TAG, Links::Keep, self.context));
            let mut signature = [0; CACHE_SIGNATURE.len()];
            tag?.ok()?.read_exact(&mut signature).ok().map(|()| signature)
        };
        if self.walk.exclude_caches && signature() == Some(CACHE_SIGNATURE) {
            return Ok(vec![(CACHE_TAG.into(), Some(false))]);
        }
        folder.list()
    }

    /// The ways in which a user may spell the place of `root`: as the system and as the shell
    /// name the current directory, and with symlinks resolved.
    fn absolute_paths(&self, root: &Root) -> Vec<PathBuf> {
        if !self.excludes.may_spell_disk_paths() {
            return Vec::new();
        }
        let path = self.walk.directory.as_deref().unwrap_or(Path::new("")).join(&root.given);
        let starts = [std::env::current_dir().ok(), std::env::var_os("PWD").map(Into::into)];
        let spelled = starts.into_iter().flatten().map(|start| without_dots(&start.join(&path)));
        let resolved = root.is_folder.then(|| path.canonicalize().ok()).flatten();
        let mut paths: Vec<PathBuf> = spelled.chain(resolved).collect();
        paths.dedup();
        paths
    }
}

impl Findings {
    fn miss(&mut self, root: &Root, relative: &[u8], cause: io::Error) {
        let stored = root.stored_path(relative);
        let path = stored.as_ref().map_or(&*root.given, AsRef::as_ref);
        self.missed.push(Error::io("read", cause).at(path));
    }
}
