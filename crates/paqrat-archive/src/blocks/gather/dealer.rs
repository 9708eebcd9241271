//! Hands decoded slices to the receiver, rebuilds windows, and holds each file to its CRC.

use std::collections::HashMap;
use std::sync::Mutex;
use std::sync::atomic::Ordering::SeqCst;

use super::{Form, Receiver, Schedule, Slice, lost};
use crate::blocks::rebuild::{Waiting, rebuild};
use crate::checksum::Crc;
use crate::error::{Error, Result};
use crate::workers::{WorkerPool, lock};

pub struct Dealer<'a> {
    schedule: &'a Schedule<'a>,
    receiver: &'a dyn Receiver,
    pub pool: WorkerPool<'a>,
    waiting: Waiting,
    /// Why a window of each of these files could not be rebuilt.
    not_rebuilt: Mutex<HashMap<usize, Error>>,
}

impl<'a> Dealer<'a> {
    pub fn new(schedule: &'a Schedule<'a>, receiver: &'a dyn Receiver) -> Self {
        let pool = WorkerPool::new(&schedule.request.archive.context);
        let waiting = Waiting::new(schedule.largest_undone);
        Self { schedule, receiver, pool, waiting, not_rebuilt: Mutex::default() }
    }

    /// Deals what needs no frame: holes, and the end of files that have nothing else.
    pub fn start(&self, file: usize) -> Result<()> {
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
    pub fn deal(&self, slice: &Slice, bytes: Option<&[u8]>) -> Result<()> {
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
