//! Opens the contents of scanned files: from disk, an archive, memory or a stream.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use super::contents::{Contents, Stream};
use super::item::{Item, Origin};
use super::new_entry::Buffer;
use super::walk::Roots;
use crate::context::Context;
use crate::entry::{Entry, Kind};
use crate::error::Result;
use crate::sys::{FileId, FileSystem, FileType, Folder, Links, SpecialFile, Status};
use crate::workers::lock;

/// By default the kernel takes a lease away after 45 seconds.
const LONGEST_LEASE: Duration = Duration::from_secs(60);

/// Opens the file at a place in a snapshot.
pub type OpenArchived<'a> = &'a (dyn Fn(usize) -> Result<Contents<'a>> + Sync);

/// Opens the contents of items.
pub struct Source<'a> {
    pub roots: Roots,
    tars: Vec<File>,
    /// Each is taken when it is opened.
    streams: Mutex<Vec<Option<Stream<'a>>>>,
    buffers: Vec<Buffer<'a>>,
    pub archived: Option<OpenArchived<'a>>,
    /// The file system of each device, if the stamps of what is read are to be stored.
    stamped: HashMap<u64, FileSystem>,
    context: &'a Context<'a>,
}

impl<'a> Source<'a> {
    pub fn new(roots: Roots, context: &'a Context<'a>) -> Self {
        let (tars, streams, buffers, archived, stamped) = Default::default();
        Self { roots, tars, streams, buffers, archived, stamped, context }
    }

    /// Returns its number.
    pub(super) fn add_tar(&mut self, tar: File) -> u32 {
        self.tars.push(tar);
        self.tars.len() as u32 - 1
    }

    pub(super) fn add_stream(&mut self, stream: Stream<'a>) -> Origin {
        let mut streams = lock(&self.streams);
        streams.push(Some(stream));
        Origin::Stream(streams.len() - 1)
    }

    pub(super) fn add_buffer(&mut self, buffer: Buffer<'a>) -> Origin {
        self.buffers.push(buffer);
        Origin::Memory(self.buffers.len() - 1)
    }

    /// Sees to it that any later write to one of `items` changes its stamp.
    ///
    /// A write through a memory mapping need not move a file's times. Most file systems can be
    /// made to note the next one, which is done as each file is opened. On the others, which are
    /// in memory and so quick to read, the contents become part of the stamp.
    pub fn secure_stamps(&mut self, items: &mut [Item]) -> Result<()> {
        for item in items.iter_mut().filter(|item| item.entry.kind == Kind::File) {
            let Origin::Disk { root, id, .. } = item.origin else { continue };
            if !self.stamped.contains_key(&id.device) {
                let path = self.roots.list[root as usize].given_path(&item.entry.path);
                let Ok(found) = self.roots.directory.file_system_of(&path, id.device) else {
                    continue;
                };
                self.stamped.insert(id.device, found);
            }
            if !self.stamped[&id.device].can_note_mapped_writes() {
                let hash = self.open(item).map_or(Ok(0), |it| it.digest(self.context))?;
                if let Origin::Disk { digest, .. } = &mut item.origin {
                    *digest = hash;
                }
            }
        }
        Ok(())
    }

    pub fn open<'s>(&'s self, item: &'s Item) -> io::Result<Contents<'s>> {
        let entry = &item.entry;
        let stream: Stream = match &item.origin {
            Origin::Disk { root, id, .. } => return self.open_on_disk(*root, *id, entry),
            Origin::Tar { tar, location } => {
                return Ok(Contents::in_tar(&self.tars[*tar as usize], location, entry.size));
            }
            Origin::Memory(number) => {
                return Ok(Contents::in_memory((*self.buffers[*number]).as_ref()));
            }
            Origin::Archived { place, .. } => {
                return Ok(self.archived.ok_or(io::ErrorKind::NotFound)?(*place)?);
            }
            Origin::Special { root, .. } => {
                let path = self.roots.list[*root as usize].given_bytes();
                Box::new(SpecialFile(self.roots.directory.open_file(path, Links::Follow)?))
            }
            Origin::Stream(number) => {
                lock(&self.streams)[*number].take().ok_or(io::ErrorKind::NotSeekable)?
            }
        };
        Ok(Contents::of_stream(stream, entry, self.context))
    }

    fn open_on_disk(&self, root: u32, id: FileId, entry: &Entry) -> io::Result<Contents<'_>> {
        let path = self.roots.list[root as usize].given_path(&entry.path);
        let file = open_past_lease(&self.roots.directory, &path, self.roots.links, self.context)?;
        let opened = Status::of(&file)?;
        // Saving by rename gives a new inode, but a swapped path must not lend one owner's name
        // to another's bytes.
        if opened.file_type != FileType::Regular
            || opened.id != id && opened.user != entry.user().id
        {
            return Err(io::Error::other("it was replaced after the scan"));
        }
        if let Some(file_system) = self.stamped.get(&id.device) {
            file_system.note_mapped_writes(&file)?;
        }
        let as_scanned =
            (opened.id, opened.size, opened.modified.into()) == (id, entry.size, entry.modified);
        Ok(Contents::on_disk(file, opened, as_scanned))
    }
}

/// Opens a file for reading. If a file server holds a lease on it, this waits for that to end.
pub fn open_past_lease(
    folder: &Folder,
    path: &[u8],
    links: Links,
    context: &Context,
) -> io::Result<File> {
    let start = Instant::now();
    loop {
        let opened = folder.open_file(path, links);
        let is_leased = opened.as_ref().is_err_and(|it| it.kind() == io::ErrorKind::WouldBlock);
        if !is_leased || start.elapsed() > LONGEST_LEASE || context.monitor.is_cancelled() {
            return opened;
        }
        std::thread::sleep(
            (start.elapsed() / 4).clamp(Duration::from_millis(1), Duration::from_millis(100)),
        );
    }
}
