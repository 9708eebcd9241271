//! A tar file as a run of 512-byte blocks, with a position that never passes its end.

use std::fs::File;

use super::BLOCK;
use crate::context::Context;
use crate::error::{Error, IoContext, Result};
use crate::sys::archive_file::read_exact_at;

pub type Block = [u8; BLOCK as usize];

pub struct Blocks<'a> {
    tar: &'a File,
    len: u64,
    offset: u64,
}

impl<'a> Blocks<'a> {
    pub fn new(tar: &'a File) -> Result<Self> {
        Ok(Self { tar, len: tar.metadata().doing("read the tar archive")?.len(), offset: 0 })
    }

    pub fn offset(&self) -> u64 {
        self.offset
    }

    pub fn left(&self) -> u64 {
        self.len - self.offset
    }

    /// The refusal of a tar archive that has `what` in the part that was just read.
    pub fn invalid(&self, what: &str) -> Error {
        Error::refused(format!("the tar archive has {what} before byte {}", self.offset))
    }

    /// Passes `len` bytes and their padding, and returns where they start.
    pub fn skip(&mut self, len: u64) -> Result<u64> {
        let padded = len.checked_next_multiple_of(BLOCK).filter(|&padded| padded <= self.left());
        let padded = padded.ok_or_else(|| Error::refused("the tar archive is cut short"))?;
        self.offset += padded;
        Ok(self.offset - padded)
    }

    pub fn read(&mut self, len: u64) -> Result<Vec<u8>> {
        let (start, mut bytes) = (self.skip(len)?, vec![0; len as usize]);
        self.read_at(&mut bytes, start).map(|()| bytes)
    }

    pub fn next(&mut self) -> Result<Block> {
        let (start, mut block) = (self.skip(BLOCK)?, [0; _]);
        self.read_at(&mut block, start).map(|()| block)
    }

    /// The block `distance` bytes ahead, if there is a whole one.
    pub fn peek(&self, distance: u64) -> Result<Option<Block>> {
        if self.left().saturating_sub(distance) < BLOCK {
            return Ok(None);
        }
        let mut block = [0; _];
        self.read_at(&mut block, self.offset + distance).map(|()| Some(block))
    }

    /// Moves to the first block that is `wanted`, or to the end. Returns the bytes passed.
    pub fn seek(
        &mut self,
        context: &Context,
        mut wanted: impl FnMut(&Block) -> bool,
    ) -> Result<u64> {
        let start = self.offset;
        while self.left() > 0 {
            context.check_cancelled()?;
            let len = self.left().min(32 * BLOCK);
            // A last part of a block is made whole with zeros.
            let mut bytes = vec![0; len.next_multiple_of(BLOCK) as usize];
            self.read_at(&mut bytes[..len as usize], self.offset)?;
            if let Some(index) = bytes.as_chunks().0.iter().position(&mut wanted) {
                self.offset += index as u64 * BLOCK;
                break;
            }
            self.offset += len;
        }
        Ok(self.offset - start)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> Result<()> {
        read_exact_at(self.tar, buffer, offset).doing("read the tar archive")
    }
}

pub fn is_zero(block: &Block) -> bool {
    *block == [0; _]
}
