//! Undoes files' own compression ahead of their turn, several at a time.

use std::collections::VecDeque;
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use super::order::SortKey;
use crate::checksum::Crc;
use crate::context::Context;
use crate::disk::item::Item;
use crate::disk::source::Source;
use crate::error::{IoContext, Result};
use crate::limits::{KIB, MIB};
use crate::transform::{self, Undone};

/// No more than deflate can reach in one layer.
const MOST_EXPANSION: u64 = 1024;

/// How far a file of `size` bytes may expand within `room` bytes of memory, if at all.
fn limit(size: u64, room: u64) -> Option<u64> {
    let most = size.saturating_mul(MOST_EXPANSION).clamp(MIB, transform::MAX_UNDONE);
    let mut limits = std::iter::successors(Some(most), |limit| Some(limit / 2))
        .take_while(|&limit| limit >= size.max(KIB));
    limits.find(|&limit| transform::memory(size, limit) <= room)
}

/// A bound on the bytes that a compressed file adds to the stream.
pub fn most_bytes(size: u64) -> u64 {
    limit(size, u64::MAX).unwrap_or(size)
}

/// The memory that it takes to undo a file of `size` bytes, when `room` is all there is.
pub fn memory(size: u64, room: u64) -> u64 {
    limit(size, room).map_or(0, |limit| transform::memory(size, limit))
}

struct Job {
    item: u32,
    memory: u64,
    result: Receiver<(Crc, Undone)>,
}

pub struct Recompressor<'a, 'stream> {
    items: &'a [Item],
    source: &'a Source<'stream>,
    /// The files that have not been started.
    ahead: &'a [SortKey],
    running: VecDeque<Job>,
    /// The memory that one file may take. It decides what is undone.
    file_room: u64,
    /// The memory that is not taken by running jobs.
    free: u64,
    threads: usize,
}

impl<'a, 'stream> Recompressor<'a, 'stream> {
    pub fn new(
        items: &'a [Item],
        source: &'a Source<'stream>,
        keys: &'a [SortKey],
        file_room: u64,
        room: u64,
        threads: usize,
    ) -> Self {
        Self {
            items,
            source,
            ahead: keys,
            running: VecDeque::new(),
            file_room,
            free: room,
            threads,
        }
    }

    /// The undone form of the file with `key`, and the file's CRC. Ask for every key, in order.
    /// A file that cannot be read whole and steady has none, and is reported as it is packed plain.
    pub fn take(&mut self, key: SortKey, context: &Context) -> Result<Option<(Crc, Undone)>> {
        if !key.is_compressed {
            return Ok(None);
        }
        self.start_jobs(context)?;
        let Some(job) = self.running.pop_front_if(|job| job.item == key.item) else {
            return Ok(None);
        };
        self.free += job.memory;
        loop {
            // The libraries cannot be stopped, so a cancelled run leaves its threads to end alone.
            context.check_cancelled()?;
            match job.result.recv_timeout(Duration::from_millis(50)) {
                Err(RecvTimeoutError::Timeout) => {}
                result => return Ok(result.ok()),
            }
        }
    }

    fn start_jobs(&mut self, context: &Context) -> Result<()> {
        while let Some((key, rest)) =
            self.ahead.split_first().filter(|_| self.running.len() < self.threads)
        {
            context.check_cancelled()?;
            let item = &self.items[key.item as usize];
            if let Some(limit) =
                limit(item.entry.size, self.file_room).filter(|_| key.is_compressed)
            {
                let memory = transform::memory(item.entry.size, limit);
                let Some(free) = self.free.checked_sub(memory) else { break };
                self.free = free;
                let (sender, result) = channel();
                if let Some(file) = self.read_whole(item) {
                    let undo = move || {
                        transform::undo(&file, limit)
                            .map(|it| sender.send((Crc::of(&file), it)).is_ok())
                    };
                    thread::Builder::new().spawn(undo).doing("start a thread")?;
                }
                self.running.push_back(Job { item: key.item, memory, result });
            }
            self.ahead = rest;
        }
        Ok(())
    }

    fn read_whole(&self, item: &Item) -> Option<Vec<u8>> {
        let mut contents = self.source.open(item).ok()?;
        let bytes = contents.read_start(item.entry.size as usize).ok()?;
        (bytes.len() as u64 == item.entry.size && contents.was_steady()).then_some(bytes)
    }
}
