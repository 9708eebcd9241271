//! Answers the kernel's requests.

use std::collections::{HashMap, HashSet};
use std::ffi::OsStr;
use std::io;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use fuser::{
    AccessFlags, Errno, FileAttr, FileHandle, FileType, Filesystem, FopenFlags, Generation,
    INodeNo, InitFlags, KernelConfig, LockOwner, OpenFlags, ReplyAttr, ReplyData, ReplyDirectory,
    ReplyEmpty, ReplyEntry, ReplyLseek, ReplyOpen, ReplyXattr, Request,
};
use paqrat_archive::{Entry, EntryReader, Error, ErrorKind};

use super::status::{self, file_type};
use super::tree::{Inode, Tree};
use super::view::{View, bytes};
use crate::sys;
use crate::sys::fuse::Whence;

/// Nothing ever changes, so the kernel may keep every answer.
const FOREVER: Duration = Duration::from_secs(365 * 86_400);

type Answer<T> = Result<T, Errno>;

pub struct Server {
    tree: Tree,
    /// Other users may enter, so the kernel is to hold them to modes and ACLs.
    is_shared: bool,
    open_files: Mutex<HashMap<u64, Arc<Mutex<EntryReader<'static>>>>>,
    next_handle: AtomicU64,
    report: Box<dyn Fn(&Error) + Send + Sync>,
    reported: Mutex<HashSet<String>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Server {
    /// `report` hears once of each failure that a program gets only an error number for.
    pub fn new(tree: Tree, is_shared: bool, report: Box<dyn Fn(&Error) + Send + Sync>) -> Self {
        let (open_files, next_handle, reported) = Default::default();
        Self { tree, is_shared, open_files, next_handle, report, reported }
    }

    fn fail(&self, error: Error) -> Errno {
        if error.kind() != ErrorKind::Cancelled && lock(&self.reported).insert(error.to_string()) {
            (self.report)(&error);
        }
        if error.kind() == ErrorKind::Memory { Errno::ENOMEM } else { Errno::EIO }
    }

    fn inode(&self, number: INodeNo) -> Answer<Inode> {
        let is_known = |inode: &Inode| !matches!(*inode, Inode::Node { top, .. } if top >= self.tree.tops.len());
        Inode::from_number(number.0).filter(is_known).ok_or(Errno::ENOENT)
    }

    fn view(&self, top: usize, node: u32) -> Answer<Arc<View>> {
        let view = self.tree.view(top).map_err(|error| self.fail(error))?;
        if view.has(node) { Ok(view) } else { Err(Errno::ENOENT) }
    }

    /// Answers from the inode's entry, if it has one. The top folders need no catalog.
    fn with_entry<T>(
        &self,
        number: INodeNo,
        answer: impl FnOnce(Option<&Entry>) -> Answer<T>,
    ) -> Answer<T> {
        match self.inode(number)? {
            Inode::Node { top, node: node @ 1.. } => answer(self.view(top, node)?.entry(node)),
            _ => answer(None),
        }
    }

    fn status(&self, inode: Inode) -> Answer<FileAttr> {
        let time = |top: usize| self.tree.tops[top].1;
        Ok(match inode {
            Inode::Root => status::of_folder(inode, time(0), 4),
            Inode::Snapshots => status::of_folder(inode, time(0), self.tree.tops.len() as u32 + 1),
            // A count of 1 tells programs that the number of folders in it is not known.
            Inode::Node { top, node: 0 } => status::of_folder(inode, time(top), 1),
            Inode::Node { top, node } => {
                let view = self.view(top, node)?;
                match view.entry(node) {
                    Some(entry) => status::of_entry(inode, entry, view.links(node)),
                    None => status::of_folder(inode, time(top), view.links(node)),
                }
            }
        })
    }

    fn find(&self, folder: Inode, name: &[u8]) -> Answer<Inode> {
        let found = match (folder, name) {
            (Inode::Root, b"latest") => Some(Inode::top(0)),
            (Inode::Root, b"snapshots") => Some(Inode::Snapshots),
            (Inode::Root, _) => None,
            (Inode::Snapshots, _) => self.tree.top_named(name).map(Inode::top),
            (Inode::Node { top, node }, _) => {
                let view = self.view(top, node)?;
                view.child(node, name).map(|child| Inode::Node { top, node: view.inode(child) })
            }
        };
        found.ok_or(Errno::ENOENT)
    }

    /// Adds the names in `folder` from the one at `start`, until the reply is full.
    fn list(&self, folder: Inode, start: usize, reply: &mut ReplyDirectory) -> Answer<()> {
        let view = match folder {
            Inode::Node { top, node } => Some((top, node, self.view(top, node)?)),
            Inode::Root | Inode::Snapshots => None,
        };
        let parent = match &view {
            None | Some((0, 0, _)) => Inode::Root,
            Some((_, 0, _)) => Inode::Snapshots,
            Some((top, node, view)) => Inode::Node { top: *top, node: view.parent(*node) },
        };
        let named =
            |inode, name: &str| Some((inode, FileType::Directory, name.as_bytes().to_vec()));
        let name_at = |place: usize| match (place, folder, &view) {
            (0, ..) => named(folder, "."),
            (1, ..) => named(parent, ".."),
            (2, Inode::Root, _) => named(Inode::top(0), "latest"),
            (3, Inode::Root, _) => named(Inode::Snapshots, "snapshots"),
            (_, Inode::Snapshots, _) => {
                named(Inode::top(place - 1), &self.tree.tops.get(place - 1)?.0.to_string())
            }
            (.., view) => {
                let (top, node, view) = view.as_ref()?;
                let &child = view.children(*node).get(place - 2)?;
                let inode = Inode::Node { top: *top, node: view.inode(child) };
                Some((inode, file_type(view.entry(child)), view.name(child).to_vec()))
            }
        };
        for place in start..usize::MAX {
            let Some((inode, file_type, name)) = name_at(place) else { break };
            if reply.add(INodeNo(inode.number()), place as u64 + 1, file_type, sys::os_string(name))
            {
                break;
            }
        }
        Ok(())
    }

    fn open_file(&self, number: INodeNo) -> Answer<FileHandle> {
        let Inode::Node { top, node } = self.inode(number)? else { return Err(Errno::EISDIR) };
        let view = self.view(top, node)?;
        let path = view.entry(node).ok_or(Errno::EISDIR)?.path();
        let reader = view.snapshot.open(path).map_err(|error| self.fail(error))?;
        let handle = self.next_handle.fetch_add(1, Relaxed);
        lock(&self.open_files).insert(handle, Arc::new(reader.into()));
        Ok(FileHandle(handle))
    }

    fn read_file(&self, handle: FileHandle, offset: u64, len: u32) -> Answer<Vec<u8>> {
        let reader = lock(&self.open_files).get(&handle.0).cloned().ok_or(Errno::EBADF)?;
        let (mut reader, mut bytes) = (lock(&reader), vec![0; len as usize]);
        let read = reader.read_at(&mut bytes, offset).or_else(|error| match error.kind() {
            ErrorKind::Memory => {
                self.tree.shrink();
                reader.read_at(&mut bytes, offset)
            }
            _ => Err(error),
        });
        bytes.truncate(read.map_err(|error| self.fail(error))?);
        Ok(bytes)
    }
}

/// Where the next data or hole is, from `offset` on.
fn seek(entry: &Entry, offset: u64, whence: Whence) -> Answer<u64> {
    let ranges = entry.data_ranges();
    let data = ranges.get(ranges.partition_point(|range| range.end <= offset));
    let found = match whence {
        Whence::Data => data.map(|data| data.start.max(offset)),
        Whence::Hole => {
            Some(data.filter(|data| data.start <= offset).map_or(offset, |data| data.end))
        }
    };
    found.filter(|_| offset < entry.size()).ok_or(Errno::ENXIO)
}

/// A call with no `room` asks only for the length.
fn reply_with_attribute(value: Answer<Vec<u8>>, room: u32, reply: ReplyXattr) {
    match value {
        Ok(value) if room == 0 => reply.size(value.len() as u32),
        Ok(value) if value.len() <= room as usize => reply.data(&value),
        Ok(_) => reply.error(Errno::ERANGE),
        Err(errno) => reply.error(errno),
    }
}

impl Filesystem for Server {
    fn init(&mut self, _: &Request, config: &mut KernelConfig) -> io::Result<()> {
        _ = config.add_capabilities(InitFlags::FUSE_PARALLEL_DIROPS);
        if self.is_shared {
            // Without it an ACL's mask would pass for the rights of the group.
            let refused = |_| io::Error::other("the kernel cannot hold other users to ACLs");
            config.add_capabilities(InitFlags::FUSE_POSIX_ACL).map_err(refused)?;
        }
        Ok(())
    }

    fn lookup(&self, _: &Request, parent: INodeNo, name: &OsStr, reply: ReplyEntry) {
        let found = self.inode(parent).and_then(|it| self.find(it, name.as_encoded_bytes()));
        match found.and_then(|inode| self.status(inode)) {
            Ok(status) => reply.entry(&FOREVER, &status, Generation(0)),
            Err(errno) => reply.error(errno),
        }
    }

    fn getattr(&self, _: &Request, number: INodeNo, _: Option<FileHandle>, reply: ReplyAttr) {
        match self.inode(number).and_then(|inode| self.status(inode)) {
            Ok(status) => reply.attr(&FOREVER, &status),
            Err(errno) => reply.error(errno),
        }
    }

    /// Asked only of a mount that is its owner's alone, who may read all that the archive holds.
    fn access(&self, _: &Request, number: INodeNo, wanted: AccessFlags, reply: ReplyEmpty) {
        match self.inode(number).and_then(|inode| self.status(inode)) {
            Ok(it)
                if wanted.contains(AccessFlags::X_OK)
                    && it.kind != FileType::Directory
                    && it.perm & 0o111 == 0 =>
            {
                reply.error(Errno::EACCES);
            }
            Ok(_) => reply.ok(),
            Err(errno) => reply.error(errno),
        }
    }

    fn readlink(&self, _: &Request, number: INodeNo, reply: ReplyData) {
        match self.with_entry(number, |it| {
            Ok(bytes(it.and_then(Entry::target).ok_or(Errno::EINVAL)?).to_vec())
        }) {
            Ok(target) => reply.data(&target),
            Err(errno) => reply.error(errno),
        }
    }

    fn readdir(
        &self,
        _: &Request,
        number: INodeNo,
        _: FileHandle,
        start: u64,
        mut reply: ReplyDirectory,
    ) {
        match self.inode(number).and_then(|folder| self.list(folder, start as usize, &mut reply)) {
            Ok(()) => reply.ok(),
            Err(errno) => reply.error(errno),
        }
    }

    fn open(&self, _: &Request, number: INodeNo, _: OpenFlags, _: bool, reply: ReplyOpen) {
        match self.open_file(number) {
            Ok(handle) => reply.opened(handle, FopenFlags::FOPEN_KEEP_CACHE),
            Err(errno) => reply.error(errno),
        }
    }

    fn read(
        &self,
        _: &Request,
        _: INodeNo,
        handle: FileHandle,
        offset: u64,
        len: u32,
        _: OpenFlags,
        _: Option<LockOwner>,
        reply: ReplyData,
    ) {
        match self.read_file(handle, offset, len) {
            Ok(bytes) => reply.data(&bytes),
            Err(errno) => reply.error(errno),
        }
    }

    fn lseek(
        &self,
        _: &Request,
        number: INodeNo,
        _: FileHandle,
        offset: i64,
        whence: i32,
        reply: ReplyLseek,
    ) {
        let found = self.with_entry(number, |entry| {
            let (entry, whence) = entry.zip(Whence::of(whence)).ok_or(Errno::EINVAL)?;
            seek(entry, offset.try_into().map_err(|_| Errno::ENXIO)?, whence)
        });
        match found {
            Ok(offset) => reply.offset(offset as i64),
            Err(errno) => reply.error(errno),
        }
    }

    fn release(
        &self,
        _: &Request,
        _: INodeNo,
        handle: FileHandle,
        _: OpenFlags,
        _: Option<LockOwner>,
        _: bool,
        reply: ReplyEmpty,
    ) {
        lock(&self.open_files).remove(&handle.0);
        reply.ok();
    }

    fn getxattr(&self, _: &Request, number: INodeNo, name: &OsStr, room: u32, reply: ReplyXattr) {
        let value = self.with_entry(number, |entry| {
            let mut all = entry.map_or(&[][..], Entry::attributes).iter();
            let found = all.find(|attribute| attribute.name() == name.as_encoded_bytes());
            found.map(|attribute| attribute.value().to_vec()).ok_or(Errno::NO_XATTR)
        });
        reply_with_attribute(value, room, reply);
    }

    fn listxattr(&self, _: &Request, number: INodeNo, room: u32, reply: ReplyXattr) {
        let names = self.with_entry(number, |entry| {
            let all = entry.map_or(&[][..], Entry::attributes).iter();
            Ok(all.flat_map(|attribute| attribute.name().iter().chain(&[0])).copied().collect())
        });
        reply_with_attribute(names, room, reply);
    }
}
