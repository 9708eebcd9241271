//! Decodes just the blocks that some files need, on several threads, and deals the bytes out.
//!
//! Each block is decoded once, however its bytes are shared. So a file's bytes reach the receiver
//! in any order and from any thread, and its CRC is summed from the parts.

use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::SeqCst};

use super::blocks::{self, RunDecoder};
use crate::checksum::Crc;
use crate::container::{Container, Frame};
use crate::context::Stage;
use crate::entry::Entry;
use crate::entry::placement::Placement;
use crate::error::{Error, ErrorKind, Result, Salvage};
use crate::scratch::{Scratch, Stash};
use crate::transform;
use crate::workers::{Crew, lock};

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
    /// As its extents hold it, which for a recompressed file is unpacked.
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
struct Piece {
    frame: usize,
    start: u32,
    len: u32,
    file: usize,
    offset: u64,
}

#[derive(Default)]
struct Progress {
    pieces_left: AtomicU64,
    crc: AtomicU32,
    lost: AtomicBool,
}

/// The start of a run of frames, as far as it is needed.
struct Job<'a> {
    first: usize,
    frames: &'a [Frame],
}

/// The unpacked parts of recompressed files, until all of a file's are there.
struct Waiting {
    scratch: Scratch,
    parts: HashMap<usize, Vec<(u64, Stash)>>,
}

/// A request whose work and memory are known. Nothing has been decoded yet.
pub struct Plan<'a> {
    request: Request<'a>,
    pieces: Vec<Piece>,
    progress: Vec<Progress>,
    jobs: Vec<Job<'a>>,
    largest_unpacked: u64,
    thread_memory: u64,
}

impl<'a> Request<'a> {
    pub fn plan(self) -> Result<Plan<'a>> {
        let budget = &self.archive.budget;
        budget.charge((self.files.len() * (size_of::<Progress>() + size_of::<&Entry>())) as u64)?;
        let mut pieces = Vec::new();
        let mut progress = Vec::with_capacity(self.files.len());
        let (mut largest_unpacked, mut rebuild_memory) = (0, 0);
        for (file, entry) in self.files.iter().enumerate() {
            let before = pieces.len();
            let placement = entry.placement.as_deref();
            let found = placement
                .map_or(Ok(false), |placement| self.locate(file, placement, &mut pieces))?;
            if !found {
                pieces.truncate(before);
            }
            let pieces_left = ((pieces.len() - before) as u64).into();
            progress.push(Progress { pieces_left, lost: (!found).into(), ..Progress::default() });
            if let Some(unpacked) =
                placement.and_then(|it| it.unpacked).filter(|_| self.form == Form::Original)
            {
                largest_unpacked = largest_unpacked.max(unpacked.len.into());
                rebuild_memory =
                    rebuild_memory.max(transform::memory(entry.size, unpacked.len.into()));
            }
        }
        pieces.sort_unstable_by_key(|piece| (piece.frame, piece.start, piece.file, piece.offset));

        let mut jobs = Vec::new();
        let mut first = 0;
        for run in blocks::runs(self.frames) {
            let end = first + run.len();
            let last = pieces[..pieces.partition_point(|piece| piece.frame < end)].last();
            let needed =
                if self.every_frame { end } else { last.map_or(0, |piece| piece.frame + 1) };
            jobs.extend(
                (needed > first).then(|| Job { first, frames: &self.frames[first..needed] }),
            );
            first = end;
        }
        let thread_memory =
            rebuild_memory + jobs.iter().map(|job| blocks::memory(job.frames)).max().unwrap_or(0);
        Ok(Plan { request: self, pieces, progress, jobs, largest_unpacked, thread_memory })
    }

    /// Adds the pieces of a file, and tells whether the frames hold them all.
    fn locate(&self, file: usize, placement: &Placement, pieces: &mut Vec<Piece>) -> Result<bool> {
        let mut offset = 0;
        for extent in &placement.extents {
            if let Some(range) = extent.range() {
                let mut at = range.start;
                let mut frame = self.frames.partition_point(|frame| frame.head.range().end <= at);
                while at < range.end {
                    let held = self.frames.get(frame).map(|frame| frame.head.range());
                    let Some(held) = held.filter(|held| held.contains(&at)) else {
                        return Ok(false);
                    };
                    let len = held.end.min(range.end) - at;
                    self.archive.budget.charge(2 * size_of::<Piece>() as u64)?;
                    let (start, offset) = ((at - held.start) as u32, offset + (at - range.start));
                    pieces.push(Piece { frame, start, len: len as u32, file, offset });
                    (at, frame) = (at + len, frame + 1);
                }
            }
            offset += extent.len;
        }
        Ok(true)
    }
}

impl Plan<'_> {
    /// The memory that it needs on one thread, beyond what is already charged.
    pub fn memory(&self) -> u64 {
        self.thread_memory + self.largest_unpacked
    }

    /// Does the work. Damaged frames go to `faults`, and their files to the receiver as lost.
    pub fn run(&self, receiver: &dyn Receiver, faults: &mut Vec<Error>) -> Result<()> {
        let Container { context, budget, .. } = self.request.archive;
        let threads =
            budget.threads(context.thread_limit(), self.thread_memory, self.largest_unpacked)?;
        context.monitor.stage(
            Stage::Unpacking,
            Some(self.jobs.iter().map(|job| blocks::decoded_len(job.frames)).sum()),
        );
        let waiting =
            Waiting { scratch: Scratch::new(self.largest_unpacked), parts: HashMap::new() };
        let dealer =
            Dealer { plan: self, receiver, crew: Crew::new(context), waiting: waiting.into() };
        (0..self.progress.len()).try_for_each(|file| dealer.start(file))?;

        let faults = Mutex::new(faults);
        dealer.crew.for_each(threads, &self.jobs, |job| {
            let mut decoder = Some(RunDecoder::new(self.request.archive, &dealer.crew));
            for (index, frame) in (job.first..).zip(job.frames) {
                let bytes = decoder.as_mut().map(|decoder| decoder.decode(frame)).transpose();
                let bytes = bytes.or_note(&mut lock(&faults))?.flatten();
                if bytes.is_none() {
                    decoder = None;
                }
                let start = self.pieces.partition_point(|piece| piece.frame < index);
                for piece in self.pieces[start..].iter().take_while(|piece| piece.frame == index) {
                    dealer.deal(
                        piece,
                        bytes.as_ref().map(|it| &it[piece.start as usize..][..piece.len as usize]),
                    )?;
                }
            }
            Ok(())
        })
    }
}

struct Dealer<'a> {
    plan: &'a Plan<'a>,
    receiver: &'a dyn Receiver,
    crew: Crew<'a>,
    waiting: Mutex<Waiting>,
}

impl Dealer<'_> {
    /// Deals what needs no frame: holes, and the end of files that have nothing else.
    fn start(&self, file: usize) -> Result<()> {
        self.crew.check()?;
        let (entry, progress) = (self.plan.request.files[file], &self.plan.progress[file]);
        let mut offset = 0;
        for extent in entry.placement.iter().flat_map(|placement| &placement.extents) {
            offset += extent.len;
            if extent.range().is_none() {
                progress.crc.fetch_xor(
                    Crc::of_zeros(extent.len).carried_past(entry.size - offset).0,
                    SeqCst,
                );
                self.receiver.hole(file, offset - extent.len, extent.len)?;
            }
        }
        if progress.pieces_left.load(SeqCst) == 0 { self.finish(file) } else { Ok(()) }
    }

    /// Deals one piece. It has no `bytes` if its frame is lost.
    fn deal(&self, piece: &Piece, bytes: Option<&[u8]>) -> Result<()> {
        self.crew.check()?;
        let (entry, progress) =
            (self.plan.request.files[piece.file], &self.plan.progress[piece.file]);
        match bytes {
            None => progress.lost.store(true, SeqCst),
            Some(bytes) if self.plan.request.form == Form::Stored => {
                self.receiver.data(piece.file, piece.offset, bytes)?
            }
            Some(bytes) if entry.recompressed().is_some() => {
                let mut waiting = lock(&self.waiting);
                let stash = waiting.scratch.put(bytes)?;
                waiting.parts.entry(piece.file).or_default().push((piece.offset, stash));
            }
            Some(bytes) => {
                let after = entry.size - piece.offset - u64::from(piece.len);
                progress.crc.fetch_xor(Crc::of(bytes).carried_past(after).0, SeqCst);
                self.receiver.data(piece.file, piece.offset, bytes)?;
            }
        }
        if progress.pieces_left.fetch_sub(1, SeqCst) == 1 {
            self.finish(piece.file)
        } else {
            Ok(())
        }
    }

    fn finish(&self, file: usize) -> Result<()> {
        let (entry, progress) = (self.plan.request.files[file], &self.plan.progress[file]);
        let mut unpacked = None;
        if let Some(form) = entry.placement.as_ref().and_then(|placement| placement.unpacked) {
            let mut waiting = lock(&self.waiting);
            let parts = waiting.parts.remove(&file);
            unpacked =
                parts.map(|parts| waiting.scratch.assemble(parts, form.len.into())).transpose()?;
        }
        let cause =
            match (entry.placement.as_ref().filter(|_| !progress.lost.load(SeqCst)), unpacked) {
                (None, _) => Some("its data is in a damaged or missing part of the archive"),
                (Some(_), _) if self.plan.request.form == Form::Stored => None,
                (Some(placement), Some(unpacked)) => {
                    match transform::rebuild(&unpacked, entry.size) {
                        Ok(bytes)
                            if bytes.len() as u64 == entry.size
                                && Crc::of(&bytes) == placement.crc =>
                        {
                            self.receiver.data(file, 0, &bytes)?;
                            None
                        }
                        _ => Some("it cannot be rebuilt from its unpacked form"),
                    }
                }
                (Some(placement), None) => (Crc(progress.crc.load(SeqCst)) != placement.crc)
                    .then_some("it does not match its checksum"),
            };
        self.receiver.finish(file, cause.map_or(Ok(()), |cause| Err(lost(entry, cause))))
    }
}

pub fn lost(entry: &Entry, cause: &str) -> Error {
    Error::new(ErrorKind::Damaged, format!("lost: {cause}")).at(&entry.path)
}
