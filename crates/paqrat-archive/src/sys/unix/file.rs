//! Files that have holes, pipes and devices, and what a file system may refuse.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::path::Path;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::io::Errno;

use super::{is_unsupported, sync_file, unless_unsupported};

/// The first run of data at or after `offset`, or `None` if only a hole is left. Where the file
/// system cannot tell, all the rest is data.
#[cfg(not(any(target_os = "netbsd", target_os = "openbsd")))]
pub fn next_data(file: &File, offset: u64) -> Option<Range<u64>> {
    use rustix::fs::{self, SeekFrom};
    match fs::seek(file, SeekFrom::Data(offset)) {
        Ok(start) => {
            Some(start..fs::seek(file, SeekFrom::Hole(start)).unwrap_or(u64::MAX).max(start + 1))
        }
        Err(Errno::NXIO) => None,
        Err(_) => Some(offset..u64::MAX),
    }
}

#[cfg(any(target_os = "netbsd", target_os = "openbsd"))]
pub fn next_data(_file: &File, offset: u64) -> Option<Range<u64>> {
    Some(offset..u64::MAX)
}

/// Lets the parts of a new file that are never written be holes, as they always may on Unix.
pub fn allow_holes(_file: &File) {}

/// Syncs the names in an open folder, where the file system has a way to.
pub fn sync_folder(folder: &File) -> io::Result<()> {
    unless_unsupported(sync_file(folder))
}

/// Whether a link or special file was not made because the file system does not allow one there.
pub fn is_refused_by_file_system(cause: &io::Error) -> bool {
    let refusals = [Errno::PERM, Errno::ACCESS, Errno::XDEV, Errno::MLINK];
    Errno::from_io_error(cause)
        .is_some_and(|errno| is_unsupported(errno) || refusals.contains(&errno))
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
