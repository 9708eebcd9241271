//! Decodes just the blocks that some files need, on several threads, and deals the bytes out.
//!
//! Each block is decoded once, however its bytes are shared. So a file's bytes reach the receiver
//! in any order and from any thread, and its CRC is summed from the parts.

use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::SeqCst};

use super::decode::{self, ChainDecoder};
use super::rebuild::{Waiting, rebuild};
use crate::budget::Reservation;
use crate::checksum::Crc;
use crate::container::{Container, Frame};
use crate::context::Stage;
use crate::entry::Entry;
use crate::entry::placement::{Extent, ExtentIndex, Placement};
use crate::error::{Error, ErrorKind, Result};
use crate::problems::Problems;
use crate::workers::{WorkerPool, lock};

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
        let dealer = Dealer {
            schedule: self,
            receiver,
            pool: WorkerPool::new(context),
            waiting: Waiting::new(self.largest_undone),
            not_rebuilt: Mutex::default(),
        };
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

struct Dealer<'a> {
    schedule: &'a Schedule<'a>,
    receiver: &'a dyn Receiver,
    pool: WorkerPool<'a>,
    waiting: Waiting,
    /// Why a window of each of these files could not be rebuilt.
    not_rebuilt: Mutex<HashMap<usize, Error>>,
}

impl Dealer<'_> {
    /// Deals what needs no frame: holes, and the end of files that have nothing else.
    fn start(&self, file: usize) -> Result<()> {
        self.pool.check()?;
        let (entry, progress) = (self.schedule.request.files[file], &self.schedule.progress[file]);
        let request = &self.schedule.request;
        for (_, offset, extent) in entry.placement.iter().flat_map(|it| request.extents(it)) {
            if extent.range().is_none() {
                self.sum(file, Crc::of_zeros(extent.len), offset + extent.len);
                self.receiver.hole(file, offset, extent.len)?;
            }
        }
        if progress.slices_left.load(SeqCst) == 0 { self.finish(file) } else { Ok(()) }
    }

    /// Adds to a file's CRC that of a part which ends at `end`.
    fn sum(&self, file: usize, crc: Crc, end: u64) {
        let Schedule { request, progress, .. } = self.schedule;
        if request.form == Form::Original {
            progress[file]
                .crc
                .fetch_xor(crc.carried_past(request.files[file].size - end).0, SeqCst);
        }
    }

    /// Deals one slice. It has no `bytes` if its frame is lost.
    fn deal(&self, slice: &Slice, bytes: Option<&[u8]>) -> Result<()> {
        self.pool.check()?;
        let progress = &self.schedule.progress[slice.file];
        progress.lost.fetch_or(bytes.is_none(), SeqCst);
        if let Some(window) = slice.window {
            self.deal_undone(slice, window, bytes)?;
        } else if let Some(bytes) = bytes {
            self.sum(slice.file, Crc::of(bytes), slice.offset + u64::from(slice.len));
            self.receiver.data(slice.file, slice.offset, bytes)?;
        }
        if progress.slices_left.fetch_sub(1, SeqCst) == 1 {
            self.finish(slice.file)
        } else {
            Ok(())
        }
    }

    /// Keeps a slice of an undone form. If it is the last, deals the window that the form rebuilds.
    fn deal_undone(&self, slice: &Slice, index: u32, bytes: Option<&[u8]>) -> Result<()> {
        let Slice { file, offset, len, .. } = *slice;
        let entry = self.schedule.request.files[file];
        let recompression = entry.placement.as_ref().and_then(|it| it.recompression.as_ref());
        let recompression = recompression.expect("only a recompressed file has undone forms");
        let window = &recompression.windows[index as usize];
        let range = offset..offset + u64::from(len);
        let undone = self.waiting.add((file, index), window.stored_len(), range, bytes)?;
        let is_lost = self.schedule.progress[file].lost.load(SeqCst);
        let Some((undone, crc)) = undone.zip(window.undone).filter(|_| !is_lost) else {
            return Ok(());
        };
        match rebuild(recompression.transform, window, &undone) {
            Ok(bytes) => {
                self.sum(file, crc, window.file.end);
                self.receiver.data(file, window.file.start, &bytes)
            }
            Err(error) => {
                lock(&self.not_rebuilt).insert(file, error.at(&entry.path));
                Ok(())
            }
        }
    }

    fn finish(&self, file: usize) -> Result<()> {
        let (entry, progress) = (self.schedule.request.files[file], &self.schedule.progress[file]);
        let not_rebuilt = lock(&self.not_rebuilt).remove(&file);
        let outcome =
            match (entry.placement.as_ref().filter(|_| !progress.lost.load(SeqCst)), not_rebuilt) {
                (None, _) => {
                    Err(lost(entry, "its data is in a damaged or missing part of the archive"))
                }
                (Some(_), Some(error)) => Err(error),
                (Some(_), None) if self.schedule.request.form == Form::Stored => Ok(()),
                (Some(placement), None) if Crc(progress.crc.load(SeqCst)) == placement.crc => {
                    Ok(())
                }
                (Some(_), None) => Err(lost(entry, "it does not match its checksum")),
            };
        self.receiver.finish(file, outcome)
    }
}

pub fn lost(entry: &Entry, cause: &str) -> Error {
    Error::new(ErrorKind::Damaged, format!("lost: {cause}")).at(&entry.path)
}
