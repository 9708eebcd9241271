//! Writes files as their bytes arrive. Each grows, private, under a temporary name, and takes its
//! own only when it is whole, checked and has its metadata.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::sync::{Arc, Mutex};

use super::destination::{Syncing, install};
use super::run::{NewFile, Run, unless_fatal};
use crate::blocks::gather::Receiver;
use crate::error::{Error, IoContext, Result};
use crate::sys::archive_file::write_all_at;
use crate::sys::{self, Folder, Node};
use crate::workers::lock;

/// Unfinished files that stay open. Others, which wait for another block, are opened again.
const KEPT_OPEN: u64 = 16;

struct Handles {
    folder: Folder,
    file: File,
}

#[derive(Default)]
struct Unfinished {
    /// Files that exist under their temporary name, with the first failure to write each.
    started: HashMap<usize, Option<Error>>,
    open: HashMap<usize, Arc<Handles>>,
}

/// Files are known by their place in the list.
pub struct FileWriter<'a> {
    run: &'a Run<'a>,
    files: &'a [NewFile<'a>],
    most_open: usize,
    unfinished: Mutex<Unfinished>,
    /// Which of the files now stand under their names.
    installed: Mutex<Vec<bool>>,
}

impl<'a> FileWriter<'a> {
    pub fn new(run: &'a Run<'a>, files: &'a [NewFile<'a>]) -> Self {
        // Each takes two handles, and the archive and the threads need theirs.
        let most_open = KEPT_OPEN.min(sys::open_file_limit() / 16) as usize;
        let installed = vec![false; files.len()].into();
        Self { run, files, most_open, unfinished: Mutex::default(), installed }
    }

    pub fn into_installed(self) -> Vec<bool> {
        std::mem::take(&mut lock(&self.installed))
    }

    fn handles(&self, file: usize) -> io::Result<Arc<Handles>> {
        let mut unfinished = lock(&self.unfinished);
        if let Some(handles) = unfinished.open.get(&file) {
            return Ok(handles.clone());
        }
        if unfinished.open.len() >= self.most_open {
            for (file, handles) in std::mem::take(&mut unfinished.open) {
                // On a share, closing a file may be the only time that a failed write shows.
                if self.files[file].syncing == Syncing::Alone
                    && let Err(cause) = sys::sync_data(&handles.file)
                {
                    unfinished.fail(file, Error::io("write", cause));
                }
            }
        }
        let (destination, new) = (&self.run.destination, &self.files[file]);
        let (folder, name) =
            (destination.folder(new.place.parent())?, destination.temporary_name(file));
        let opened = match unfinished.started.contains_key(&file) {
            true => folder.reopen_file(&name)?,
            false => folder.create_file(&name, self.run.restorer.first_mode(new.contents))?,
        };
        let mut extents = new.contents.placement.iter().flat_map(|placement| &placement.extents);
        if !unfinished.started.contains_key(&file) && extents.any(|it| it.range().is_none()) {
            sys::allow_holes(&opened);
        }
        let handles = Arc::new(Handles { folder, file: opened });
        unfinished.started.entry(file).or_default();
        unfinished.open.insert(file, handles.clone());
        Ok(handles)
    }

    fn complete(&self, file: usize) -> Result<()> {
        let NewFile { place, contents, syncing } = &self.files[file];
        let handles = self.handles(file).doing("create")?;
        let last = contents.placement.as_ref().and_then(|placement| placement.extents.last());
        if last.is_some_and(|extent| extent.range().is_none()) {
            handles.file.set_len(contents.size).doing("write")?;
        }
        self.run.restorer.apply(Node::Open(&handles.file), contents, &place.path);
        // Where a file is replaced, a power cut must leave the old one or the new, not an empty one.
        if place.replaces {
            sys::sync_file(&handles.file).doing("sync")?;
        } else if *syncing == Syncing::Alone {
            sys::sync_file_before_folder(&handles.file).doing("sync")?;
        }
        let temporary = self.run.destination.temporary_name(file);
        install(&handles.folder, &temporary, place.name(), place.replaces)?;
        lock(&self.installed)[file] = true;
        Ok(())
    }

    fn discard(&self, file: usize) {
        if let Ok(folder) = self.run.destination.folder(self.files[file].place.parent()) {
            _ = folder.remove(&self.run.destination.temporary_name(file));
        }
    }
}

impl Unfinished {
    fn fail(&mut self, file: usize, error: Error) {
        self.started.entry(file).or_default().get_or_insert(error);
    }
}

impl Receiver for FileWriter<'_> {
    fn data(&self, file: usize, offset: u64, bytes: &[u8]) -> Result<()> {
        if let Err(cause) = self.handles(file).and_then(|it| write_all_at(&it.file, bytes, offset))
        {
            let failure = unless_fatal(Error::io("write", cause), &self.files[file].place)?;
            lock(&self.unfinished).fail(file, failure);
        }
        Ok(())
    }

    fn finish(&self, file: usize, outcome: Result<()>) -> Result<()> {
        let failure = lock(&self.unfinished).started.get_mut(&file).and_then(Option::take);
        let outcome = outcome.and(failure.map_or(Ok(()), Err)).and_then(|()| self.complete(file));
        lock(&self.unfinished).open.remove(&file);
        if outcome.is_err() {
            self.discard(file);
        }
        let late_failure = lock(&self.unfinished).started.remove(&file).flatten();
        self.run.settle(&self.files[file].place, outcome.and(late_failure.map_or(Ok(()), Err)))
    }
}

impl Drop for FileWriter<'_> {
    fn drop(&mut self) {
        let Unfinished { started, open } = std::mem::take(&mut *lock(&self.unfinished));
        drop(open);
        started.into_keys().for_each(|file| self.discard(file));
    }
}
