//! The few volumes that are open at a time. A set may have more than a process may open.

use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::sync::Arc;

use crate::sys::sync_file;

const MOST_OPEN: usize = 12;

struct Handle {
    index: usize,
    file: Arc<File>,
    /// It was written to since it was last synced.
    is_dirty: bool,
}

/// The first handle stays for good, since it bears the lock. The others follow, oldest first.
#[derive(Default)]
pub struct Handles(VecDeque<Handle>);

impl Handles {
    pub fn first(&self) -> Option<&Arc<File>> {
        self.0.front().map(|handle| &handle.file)
    }

    pub fn files(&self) -> impl Iterator<Item = &File> {
        self.0.iter().map(|handle| &*handle.file)
    }

    /// The volume at `index`, from `open` unless it is open already.
    pub fn get(
        &mut self,
        index: usize,
        writes: bool,
        open: impl FnOnce() -> io::Result<Arc<File>>,
    ) -> io::Result<Arc<File>> {
        if let Some(handle) = self.0.iter_mut().find(|handle| handle.index == index) {
            handle.is_dirty |= writes;
            return Ok(handle.file.clone());
        }
        if self.0.len() == MOST_OPEN {
            // Only a handle that was open during a write is sure to hear that it failed.
            self.0[1].sync()?;
            self.0.remove(1);
        }
        let file = open()?;
        self.0.push_back(Handle { index, file: file.clone(), is_dirty: writes });
        Ok(file)
    }

    pub fn close(&mut self, index: usize) {
        self.0.retain(|handle| handle.index != index);
    }

    pub fn sync(&mut self) -> io::Result<()> {
        self.0.iter_mut().try_for_each(Handle::sync)
    }
}

impl Handle {
    fn sync(&mut self) -> io::Result<()> {
        if self.is_dirty {
            sync_file(&self.file)?;
            self.is_dirty = false;
        }
        Ok(())
    }
}
