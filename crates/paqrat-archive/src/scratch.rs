//! Somewhere to keep bytes that arrive before they are wanted: memory, then a nameless file.

use std::fs::File;
use std::io::{ErrorKind, Read, Write};
use std::path::Path;

use crate::context::Context;
use crate::error::{IoContext, Result};
use crate::limits::MIB;
use crate::sys::archive_file::{free_range, read_exact_at, write_all_at};

pub struct Scratch {
    /// Bytes that may still be held in memory.
    room: u64,
    spill: Option<File>,
    spill_len: u64,
}

/// The ticket for some bytes in a [`Scratch`].
pub enum Stash {
    Held(Box<[u8]>),
    Spilled { offset: u64, len: usize },
}

impl Scratch {
    /// Enough room for the common case of many small files.
    pub const USUAL_ROOM: u64 = 8 * MIB;

    pub fn new(room: u64) -> Self {
        Self { room, spill: None, spill_len: 0 }
    }

    pub fn put(&mut self, bytes: &[u8]) -> Result<Stash> {
        if let Some(room) = self.room.checked_sub(bytes.len() as u64) {
            self.room = room;
            return Ok(Stash::Held(bytes.into()));
        }
        let folder = std::env::temp_dir();
        let spill = match &mut self.spill {
            Some(spill) => spill,
            none => none.insert(nameless_file(&folder)?),
        };
        let offset = self.spill_len;
        write_all_at(spill, bytes, offset).doing_at("write a temporary file", folder)?;
        self.spill_len += bytes.len() as u64;
        Ok(Stash::Spilled { offset, len: bytes.len() })
    }

    pub fn take(&mut self, stash: Stash) -> Result<Vec<u8>> {
        match stash {
            Stash::Held(bytes) => {
                self.room += bytes.len() as u64;
                Ok(bytes.into())
            }
            Stash::Spilled { offset, len } => {
                let spill = self.spill.as_ref().expect("spilled bytes have a file");
                let mut bytes = vec![0; len];
                read_exact_at(spill, &mut bytes, offset).doing("read a temporary file")?;
                free_range(spill, offset, len as u64);
                Ok(bytes)
            }
        }
    }

    /// Joins `parts`, each at its offset, into `len` bytes.
    pub fn assemble(&mut self, parts: Vec<(u64, Stash)>, len: u64) -> Result<Vec<u8>> {
        let mut whole = vec![0; len as usize];
        for (offset, stash) in parts {
            let part = self.take(stash)?;
            whole[offset as usize..][..part.len()].copy_from_slice(&part);
        }
        Ok(whole)
    }
}

pub fn nameless_file(folder: &Path) -> Result<File> {
    tempfile::tempfile_in(folder).doing_at("make a temporary file", folder)
}

/// Copies all of `input` to a nameless file in `folder`, so that it can be read in any order.
pub fn spool(input: &mut dyn Read, folder: &Path, context: &Context) -> Result<File> {
    let mut file = nameless_file(folder)?;
    let mut buffer = vec![0; 1 << 16];
    loop {
        context.check_cancelled()?;
        match input.read(&mut buffer) {
            Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
            Ok(0) => return Ok(file),
            read => {
                let bytes = &buffer[..read.doing("read")?];
                file.write_all(bytes).doing_at("write a temporary file", folder)?;
            }
        }
    }
}
