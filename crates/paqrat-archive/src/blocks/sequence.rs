//! Puts gathered bytes in order, for consumers that are streams.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Read, Write};
use std::sync::Mutex;

use super::gather::{Receiver, Request};
use crate::context::Context;
use crate::entry::Entry;
use crate::error::{IoContext, Result};
use crate::problems::Problems;
use crate::scratch::{Scratch, Stash};
use crate::workers::lock;

/// Takes files one after another, each from start to end.
pub trait Consumer: Send {
    /// Comes before a file's bytes. `file` is its place in the request.
    fn begin(&mut self, _file: usize) -> Result<()> {
        Ok(())
    }

    fn data(&mut self, bytes: &[u8]) -> Result<()>;

    fn hole(&mut self, len: u64) -> Result<()>;

    /// Comes once the file has been checked.
    fn end(&mut self, _file: usize) -> Result<()> {
        Ok(())
    }
}

/// Feeds the files of `request` to `consumer`. A stream cannot pass over a lost file, so the first
/// one is an error.
pub fn feed(request: Request, consumer: &mut dyn Consumer) -> Result<()> {
    let budget = &request.archive.budget;
    let files = request.files;
    let schedule = request.schedule()?;
    budget.check(Scratch::USUAL_ROOM + schedule.memory())?;
    let _memory = budget.reserve(Scratch::USUAL_ROOM)?;
    if !files.is_empty() {
        consumer.begin(0)?;
    }
    let sequencer = Mutex::new(Sequencer {
        consumer,
        files,
        file: 0,
        offset: 0,
        scratch: Scratch::new(Scratch::USUAL_ROOM),
        early: BTreeMap::new(),
        finished: HashMap::new(),
    });
    Problems::collect(|problems| schedule.run(&sequencer, problems))
}

enum Early {
    Data(Stash),
    Hole(u64),
}

struct Sequencer<'a> {
    consumer: &'a mut dyn Consumer,
    files: &'a [&'a Entry],
    /// The consumer is at `offset` in `file`.
    file: usize,
    offset: u64,
    scratch: Scratch,
    early: BTreeMap<(usize, u64), Early>,
    finished: HashMap<usize, Result<()>>,
}

impl Sequencer<'_> {
    fn pass(&mut self, bytes: &[u8]) -> Result<()> {
        self.offset += bytes.len() as u64;
        self.consumer.data(bytes)
    }

    /// Passes on all that is now in turn.
    fn drain(&mut self) -> Result<()> {
        loop {
            match self.early.remove(&(self.file, self.offset)) {
                Some(Early::Data(stash)) => {
                    let bytes = self.scratch.take(stash)?;
                    self.pass(&bytes)?;
                }
                Some(Early::Hole(len)) => {
                    self.offset += len;
                    self.consumer.hole(len)?;
                }
                None => {
                    let Some(outcome) = self.finished.remove(&self.file) else { return Ok(()) };
                    outcome?;
                    self.consumer.end(self.file)?;
                    (self.file, self.offset) = (self.file + 1, 0);
                    if self.file < self.files.len() {
                        self.consumer.begin(self.file)?;
                    }
                }
            }
        }
    }
}

impl Receiver for Mutex<Sequencer<'_>> {
    fn data(&self, file: usize, offset: u64, bytes: &[u8]) -> Result<()> {
        let mut this = lock(self);
        if (file, offset) == (this.file, this.offset) {
            this.pass(bytes)?;
        } else {
            let stash = this.scratch.put(bytes)?;
            this.early.insert((file, offset), Early::Data(stash));
        }
        this.drain()
    }

    fn hole(&self, file: usize, offset: u64, len: u64) -> Result<()> {
        let mut this = lock(self);
        this.early.insert((file, offset), Early::Hole(len));
        this.drain()
    }

    fn finish(&self, file: usize, outcome: Result<()>) -> Result<()> {
        let mut this = lock(self);
        this.finished.insert(file, outcome);
        this.drain()
    }
}

/// Writes files' contents one after another, with holes as zeros.
pub struct Concatenation<'a> {
    pub out: &'a mut (dyn Write + Send),
    pub context: &'a Context<'a>,
}

impl Consumer for Concatenation<'_> {
    fn data(&mut self, bytes: &[u8]) -> Result<()> {
        self.out.write_all(bytes).doing("write the output")
    }

    fn hole(&mut self, mut len: u64) -> Result<()> {
        while len > 0 {
            self.context.check_cancelled()?;
            len -= io::copy(&mut io::repeat(0).take(len.min(1 << 24)), self.out)
                .doing("write the output")?;
        }
        Ok(())
    }
}
