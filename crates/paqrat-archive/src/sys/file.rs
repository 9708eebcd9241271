//! Reading files that have holes, and pipes and devices.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{self, SeekFrom};
use rustix::io::Errno;

/// The first run of data at or after `offset`, or `None` if only a hole is left. Where the file
/// system cannot tell, all the rest is data.
pub fn next_data(file: &File, offset: u64) -> Option<Range<u64>> {
    match fs::seek(file, SeekFrom::Data(offset)) {
        Ok(start) => {
            Some(start..fs::seek(file, SeekFrom::Hole(start)).unwrap_or(u64::MAX).max(start + 1))
        }
        Err(Errno::NXIO) => None,
        Err(_) => Some(offset..u64::MAX),
    }
}

/// Whether `path` stands for a file that this process has open, as a shell's `<(command)` does.
pub fn is_open_descriptor(path: &Path) -> bool {
    let folders = ["/dev/fd", "/proc/self/fd"].map(Path::new);
    path == Path::new("/dev/stdin") || path.parent().is_some_and(|it| folders.contains(&it))
}

/// A pipe or device, opened by [`Folder::open_file`](super::Folder::open_file). A read that finds
/// nothing for a moment fails as [`io::ErrorKind::Interrupted`], so that its caller can give up.
pub struct SpecialFile(pub File);

impl Read for SpecialFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        const MOMENT: Timespec = Timespec { tv_sec: 0, tv_nsec: 50_000_000 };
        // A FIFO that no writer has opened yet reads as ended, but does not poll as ready.
        if poll(&mut [PollFd::new(&self.0, PollFlags::IN)], Some(&MOMENT))? == 0 {
            return Err(io::ErrorKind::Interrupted.into());
        }
        self.0.read(buffer).map_err(|cause| match cause.kind() {
            io::ErrorKind::WouldBlock => io::ErrorKind::Interrupted.into(),
            _ => cause,
        })
    }
}
