//! Writes files as their bytes arrive. Each grows, private, under a temporary name, and takes its
//! own only when it is whole, checked and has its metadata.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::FileExt;
use std::sync::{Arc, Mutex};

use rustix::fs::{Mode, OFlags, openat};

use super::destination::{discard, install};
use super::extraction::Extraction;
use super::metadata::Subject;
use super::targets::Target;
use crate::blocks::gather::Receiver;
use crate::entry::path::split_last;
use crate::error::{Error, IoContext, Result};
use crate::workers::lock;

/// Unfinished files that stay open. Others, which wait for another block, are opened again.
const KEPT_OPEN: usize = 16;

struct Handles {
    folder: OwnedFd,
    file: File,
}

#[derive(Default)]
struct Unfinished {
    /// Files that exist under their temporary name, with the first failure to write each.
    started: HashMap<usize, Option<Error>>,
    open: HashMap<usize, Arc<Handles>>,
}

pub struct FileWriter<'a> {
    extraction: &'a Extraction<'a>,
    targets: &'a [Target<'a>],
    unfinished: Mutex<Unfinished>,
    /// Which of the targets now stand under their names.
    installed: Mutex<Vec<bool>>,
}

impl<'a> FileWriter<'a> {
    pub fn new(extraction: &'a Extraction<'a>, targets: &'a [Target<'a>]) -> Self {
        Self {
            extraction,
            targets,
            unfinished: Mutex::default(),
            installed: vec![false; targets.len()].into(),
        }
    }

    pub fn is_installed(&self, file: usize) -> bool {
        lock(&self.installed)[file]
    }

    fn handles(&self, file: usize) -> io::Result<Arc<Handles>> {
        let mut unfinished = lock(&self.unfinished);
        if let Some(handles) = unfinished.open.get(&file) {
            return Ok(handles.clone());
        }
        let destination = &self.extraction.destination;
        let folder = destination.folder(split_last(self.targets[file].path).0)?;
        let mut flags = OFlags::WRONLY | OFlags::NOFOLLOW | OFlags::CLOEXEC;
        if !unfinished.started.contains_key(&file) {
            flags |= OFlags::CREATE | OFlags::EXCL;
        }
        let opened =
            openat(&folder, destination.temporary_name(file), flags, Mode::RUSR | Mode::WUSR)?;
        let handles = Arc::new(Handles { folder, file: opened.into() });
        unfinished.started.entry(file).or_default();
        if unfinished.open.len() >= KEPT_OPEN {
            unfinished.open.clear();
        }
        unfinished.open.insert(file, handles.clone());
        Ok(handles)
    }

    fn complete(&self, file: usize) -> Result<()> {
        let target = &self.targets[file];
        let handles = self.handles(file).doing("create")?;
        if target
            .entry
            .placement
            .as_ref()
            .and_then(|it| it.extents.last())
            .is_some_and(|it| it.range().is_none())
        {
            handles.file.set_len(target.entry.size).doing("write")?;
        }
        let restored = self.extraction.restorer.apply(Subject::Open(&handles.file), target.entry);
        if target.replaces {
            // A power cut must leave the old file or the new one, not an empty one.
            handles.file.sync_all().doing("sync")?;
        }
        let temporary = self.extraction.destination.temporary_name(file);
        install(handles.folder.as_fd(), &temporary, split_last(target.path).1, target.replaces)?;
        lock(&self.installed)[file] = true;
        restored
    }

    fn discard(&self, file: usize) {
        let destination = &self.extraction.destination;
        if let Ok(folder) = destination.folder(split_last(self.targets[file].path).0) {
            discard(folder.as_fd(), &destination.temporary_name(file));
        }
    }
}

impl Receiver for FileWriter<'_> {
    fn data(&self, file: usize, offset: u64, bytes: &[u8]) -> Result<()> {
        if let Err(cause) =
            self.handles(file).and_then(|handles| handles.file.write_all_at(bytes, offset))
        {
            let failure = Extraction::unless_fatal(Error::io("write", cause), &self.targets[file])?;
            lock(&self.unfinished).started.entry(file).or_default().get_or_insert(failure);
        }
        Ok(())
    }

    fn finish(&self, file: usize, outcome: Result<()>) -> Result<()> {
        let failure = lock(&self.unfinished).started.get_mut(&file).and_then(Option::take);
        let outcome = outcome.and(failure.map_or(Ok(()), Err)).and_then(|()| self.complete(file));
        if outcome.is_err() {
            self.discard(file);
        }
        let mut unfinished = lock(&self.unfinished);
        unfinished.started.remove(&file);
        unfinished.open.remove(&file);
        drop(unfinished);
        self.extraction.settle(&self.targets[file], outcome)
    }
}

impl Drop for FileWriter<'_> {
    fn drop(&mut self) {
        lock(&self.unfinished).started.keys().for_each(|&file| self.discard(file));
    }
}
