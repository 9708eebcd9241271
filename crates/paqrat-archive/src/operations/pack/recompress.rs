//! Cuts compressed files into windows, and undoes several of those at a time, ahead of their turn.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::thread;
use std::time::Duration;

use super::bounds::{Bounds, planned_size};
use super::order::SortKey;
use crate::context::Context;
use crate::disk::contents::{Contents, Next};
use crate::disk::item::Item;
use crate::disk::source::Source;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::transform::{Splitter, Transform, Undone, Window};

/// What comes next in a file.
pub enum Event<'a> {
    Window(Window, Option<Undone>),
    /// A hole of this length. What follows it is left to be read plain.
    Hole(u64, Contents<'a>),
    End {
        was_steady: bool,
    },
    Failed(io::Error),
}

enum Queued<'a> {
    Undoing { memory: u64, result: Receiver<(Window, Option<Undone>)> },
    Ready(Event<'a>),
}

/// The file that is being cut.
struct Open<'a> {
    input: UpToHole<'a>,
    splitter: Splitter,
}

pub struct Recompressor<'a, 'stream> {
    items: &'a [Item],
    source: &'a Source<'stream>,
    context: &'a Context<'a>,
    bounds: Bounds,
    /// The files that it is to cut and has not finished, with their limits.
    ahead: VecDeque<(u32, u64)>,
    open: Option<Open<'a>>,
    queue: VecDeque<(u32, Queued<'a>)>,
    /// The memory that is not taken by the windows in the queue.
    free: u64,
}

impl<'a, 'stream> Recompressor<'a, 'stream> {
    /// `room` is for all the windows that are undone at once.
    pub fn new(
        items: &'a [Item],
        source: &'a Source<'stream>,
        keys: &[SortKey],
        bounds: Bounds,
        room: u64,
        context: &'a Context<'a>,
    ) -> Self {
        let limited = |key: &SortKey| {
            Some((key.item, bounds.limit(planned_size(&items[key.item as usize]))?))
        };
        let ahead = keys.iter().filter(|key| key.may_be_undone()).filter_map(limited).collect();
        Self {
            items,
            source,
            context,
            bounds,
            ahead,
            open: None,
            queue: VecDeque::new(),
            free: room,
        }
    }

    pub fn transform(&self) -> Transform {
        self.bounds.effort.transform()
    }

    /// What comes next in this item, if it is one that is cut here and is not used up. Every item
    /// must be used up or skipped in its turn.
    pub fn next(&mut self, item: u32) -> Result<Option<Event<'a>>> {
        let first = self.queue.front().map(|it| it.0).or(self.ahead.front().map(|it| it.0));
        if first == Some(item) {
            self.read_ahead()?;
        }
        self.pop(item)
    }

    /// Passes over an item that is not read after all.
    pub fn skip(&mut self, item: u32) -> Result<()> {
        if self.ahead.pop_front_if(|first| first.0 == item).is_some() {
            self.open = None;
        }
        while self.pop(item)?.is_some() {}
        Ok(())
    }

    fn pop(&mut self, item: u32) -> Result<Option<Event<'a>>> {
        let (memory, result) = match self.queue.pop_front_if(|first| first.0 == item) {
            None => return Ok(None),
            Some((_, Queued::Ready(next))) => return Ok(Some(next)),
            Some((_, Queued::Undoing { memory, result })) => (memory, result),
        };
        self.free += memory;
        loop {
            // The libraries cannot be stopped, so a cancelled run leaves its threads to end alone.
            self.context.check_cancelled()?;
            match result.recv_timeout(Duration::from_millis(50)) {
                Ok((window, undone)) => return Ok(Some(Event::Window(window, undone))),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::new(ErrorKind::Internal, "recompression failed"));
                }
            }
        }
    }

    /// Starts on as many windows as there are threads and memory for.
    fn read_ahead(&mut self) -> Result<()> {
        let threads = self.context.thread_limit();
        while let Some(&(item, limit)) = self.ahead.front() {
            let undoing = self.queue.iter().filter(|it| matches!(it.1, Queued::Undoing { .. }));
            let memory = self.bounds.memory_at(planned_size(&self.items[item as usize]), limit);
            let is_full = undoing.count() >= threads || self.queue.len() > 2 * threads;
            if !self.queue.is_empty() && (is_full || memory > self.free) {
                break;
            }
            let next = self.cut(item, limit).unwrap_or_else(Event::Failed);
            self.context.check_cancelled()?;
            let queued = if let Event::Window(window, _) = next {
                // Under transform 1 a file is one window, which a hole would end too soon.
                let has_hole = self.open.as_ref().is_some_and(|open| open.input.hole.is_some());
                let may_undo = !has_hole || self.transform() != Transform::V1;
                let (sender, result) = channel();
                let undo = move || {
                    let undone = may_undo.then(|| window.undo()).flatten();
                    _ = sender.send((window, undone));
                };
                thread::Builder::new().spawn(undo).doing("start a thread")?;
                let memory = memory.min(self.free);
                self.free -= memory;
                Queued::Undoing { memory, result }
            } else {
                self.ahead.pop_front();
                Queued::Ready(next)
            };
            self.queue.push_back((item, queued));
        }
        Ok(())
    }

    /// Reads the next window of `item`, or what ends its windows.
    fn cut(&mut self, item: u32, limit: u64) -> io::Result<Event<'a>> {
        let mut open = match self.open.take() {
            Some(open) => open,
            None => {
                let contents = self.source.open(&self.items[item as usize])?;
                let input =
                    UpToHole { contents, context: self.context, buffer: Vec::new(), hole: None };
                Open { input, splitter: Splitter::new(self.bounds.effort, limit) }
            }
        };
        Ok(match (open.splitter.next_window(&mut open.input)?, open.input.hole) {
            (Some(window), _) => {
                self.open = Some(open);
                Event::Window(window, None)
            }
            (None, Some(len)) => Event::Hole(len, open.input.contents),
            (None, None) => Event::End { was_steady: open.input.contents.was_steady() },
        })
    }
}

/// Reads a file as if it ended at its first hole.
struct UpToHole<'a> {
    contents: Contents<'a>,
    context: &'a Context<'a>,
    buffer: Vec<u8>,
    hole: Option<u64>,
}

impl Read for UpToHole<'_> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.buffer.clear();
        while self.buffer.is_empty() && self.hole.is_none() && !out.is_empty() {
            self.context.check_cancelled().map_err(io::Error::other)?;
            match self.contents.read(&mut self.buffer, out.len().min(1 << 18))? {
                Next::Data => {}
                Next::Hole(len) => self.hole = Some(len),
                Next::End => break,
            }
        }
        (&self.buffer[..]).read(out)
    }
}
