//! Decodes just the blocks that some files need, on several threads, and deals the bytes out.
//!
//! Each block is decoded once, however its bytes are shared. So a file's bytes reach the receiver
//! in any order and from any thread, and its CRC is summed from the parts.

mod dealer;

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};

use self::dealer::Dealer;
use super::decode::{self, ChainDecoder};
use crate::budget::Reservation;
use crate::container::{Container, Frame};
use crate::context::Stage;
use crate::entry::Entry;
use crate::entry::placement::{Extent, ExtentIndex, Placement};
use crate::error::{Error, ErrorKind, Result};
use crate::problems::Problems;
use crate::workers::lock;

/// Takes the bytes of files, which are known by their place in the request.
/// An error from any method stops all the work.
pub trait Receiver: Sync {
    fn data(&self, file: usize, offset: u64, bytes: &[u8]) -> Result<()>;

    fn hole(&self, _file: usize, _offset: u64, _len: u64) -> Result<()> {
        Ok(())
    }

    /// The last word on a file: it is whole and checked, or it is lost for this reason.
    fn finish(&self, file: usize, outcome: Result<()>) -> Result<()>;
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// As the file was.
    Original,
    /// As its extents hold it, which for a recompressed file is undone.
    Stored,
}

pub struct Request<'a> {
    pub archive: &'a Container<'a>,
    pub frames: &'a [Frame],
    pub files: &'a [&'a Entry],
    pub form: Form,
    /// Also decode the frames that none of the files needs.
    pub every_frame: bool,
}

/// The bytes that one frame holds of one extent.
#[derive(Clone, Copy)]
struct Slice {
    frame: usize,
    start: u32,
    len: u32,
    file: usize,
    /// The place of its window in the file, if that must be rebuilt.
    window: Option<u32>,
    /// In the undone form of that window, or else in the file.
    offset: u64,
}

#[derive(Default)]
struct Progress {
    slices_left: AtomicU64,
    crc: AtomicU32,
    lost: AtomicBool,
}

/// The start of a chain of frames, as far as it is needed.
struct Task<'a> {
    first: usize,
    frames: &'a [Frame],
}

/// A request whose work and memory are known. Nothing has been decoded yet.
pub struct Schedule<'a> {
    request: Request<'a>,
    slices: Vec<Slice>,
    progress: Vec<Progress>,
    tasks: Vec<Task<'a>>,
    largest_undone: u64,
    thread_memory: u64,
    _memory: Reservation,
}

impl<'a> Request<'a> {
    pub fn schedule(self) -> Result<Schedule<'a>> {
        let each = size_of::<Progress>() + size_of::<&Entry>();
        let memory = self.archive.budget.reserve((self.files.len() * each) as u64)?;
        let mut slices = Vec::new();
        let mut progress = Vec::with_capacity(self.files.len());
        let (mut largest_undone, mut rebuild_memory) = (0, 0);
        for (file, entry) in self.files.iter().enumerate() {
            let before = slices.len();
            let placement = entry.placement.as_deref();
            let found = placement.map_or(Ok(false), |placement| {
                self.locate(file, placement, &mut slices, &memory)
            })?;
            if !found {
                slices.truncate(before);
            }
            let slices_left = ((slices.len() - before) as u64).into();
            progress.push(Progress { slices_left, lost: (!found).into(), ..Progress::default() });
            if let Some(placement) = placement.filter(|_| self.form == Form::Original) {
                let (longest, memory) = placement.rebuilding();
                largest_undone = largest_undone.max(longest);
                rebuild_memory = rebuild_memory.max(memory);
            }
        }
        slices.sort_unstable_by_key(|slice| (slice.frame, slice.start, slice.file, slice.offset));

        let mut tasks = Vec::new();
        let mut first = 0;
        for chain in decode::chains(self.frames) {
            let end = first + chain.len();
            let last = slices[..slices.partition_point(|slice| slice.frame < end)].last();
            let needed =
                if self.every_frame { end } else { last.map_or(0, |slice| slice.frame + 1) };
            tasks.extend(
                (needed > first).then(|| Task { first, frames: &self.frames[first..needed] }),
            );
            first = end;
        }
        let thread_memory = rebuild_memory
            + tasks.iter().map(|task| decode::memory(task.frames)).max().unwrap_or(0);
        Ok(Schedule {
            request: self,
            slices,
            progress,
            tasks,
            largest_undone,
            thread_memory,
            _memory: memory,
        })
    }

    /// Adds the slices of a file, and tells whether the frames hold them all.
    fn locate(
        &self,
        file: usize,
        placement: &Placement,
        slices: &mut Vec<Slice>,
        memory: &Reservation,
    ) -> Result<bool> {
        for (window, offset, extent) in self.extents(placement) {
            if let Some(range) = extent.range() {
                let mut at = range.start;
                let mut frame = self.frames.partition_point(|frame| frame.head.range().end <= at);
                while at < range.end {
                    let held = self.frames.get(frame).map(|frame| frame.head.range());
                    let Some(held) = held.filter(|held| held.contains(&at)) else {
                        return Ok(false);
                    };
                    let len = held.end.min(range.end) - at;
                    memory.charge(2 * size_of::<Slice>() as u64)?;
                    let (start, offset) = ((at - held.start) as u32, offset + (at - range.start));
                    slices.push(Slice { frame, start, len: len as u32, file, window, offset });
                    (at, frame) = (at + len, frame + 1);
                }
            }
        }
        Ok(true)
    }

    /// The extents of a file, cut where its windows end, with the `window` and `offset` that a
    /// [`Slice`] at the start of each would have.
    fn extents(&self, placement: &Placement) -> Vec<(Option<u32>, u64, Extent)> {
        let windows = match self.form {
            Form::Original => placement.windows(),
            Form::Stored => vec![placement.as_stored()].into(),
        };
        let (all, mut extents) = (ExtentIndex::new(&placement.extents), Vec::new());
        for (index, window) in (0..).zip(windows.iter()) {
            let mut offset = if window.undone.is_some() { 0 } else { window.file.start };
            for extent in all.slice(window.stored.clone()) {
                extents.push((window.undone.map(|_| index), offset, extent));
                offset += extent.len;
            }
        }
        extents
    }
}

impl Schedule<'_> {
    /// The memory that it needs on one thread, beyond what is already charged.
    pub fn memory(&self) -> u64 {
        self.thread_memory + self.largest_undone
    }

    /// Does the work. The files of a damaged frame reach the receiver as lost.
    pub fn run(&self, receiver: &dyn Receiver, problems: &mut Problems) -> Result<()> {
        let Container { context, budget, .. } = self.request.archive;
        let (threads, _memory) = budget.reserve_threads(
            context.thread_limit(),
            self.thread_memory,
            self.largest_undone,
        )?;
        context.monitor.stage(
            Stage::Unpacking,
            Some(self.tasks.iter().map(|task| decode::decoded_len(task.frames)).sum()),
        );
        let dealer = Dealer::new(self, receiver);
        (0..self.progress.len()).try_for_each(|file| dealer.start(file))?;

        let problems = Mutex::new(problems);
        dealer.pool.for_each(threads, &self.tasks, |task| {
            let mut decoder = Some(ChainDecoder::default());
            for (index, frame) in (task.first..).zip(task.frames) {
                let bytes = decoder
                    .as_mut()
                    .map(|decoder| decoder.decode(frame, self.request.archive, &dealer.pool))
                    .transpose();
                let bytes = lock(&problems).salvage(bytes)?.flatten();
                if bytes.is_none() {
                    decoder = None;
                }
                let start = self.slices.partition_point(|slice| slice.frame < index);
                for slice in self.slices[start..].iter().take_while(|slice| slice.frame == index) {
                    dealer.deal(
                        slice,
                        bytes.as_ref().map(|it| &it[slice.start as usize..][..slice.len as usize]),
                    )?;
                }
            }
            Ok(())
        })
    }
}

pub fn lost(entry: &Entry, cause: &str) -> Error {
    Error::new(ErrorKind::Damaged, format!("lost: {cause}")).at(&entry.path)
}
