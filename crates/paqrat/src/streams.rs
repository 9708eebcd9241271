//! `-` and other pipes, in place of files.

use std::fs::{File, Metadata};
use std::io::{self, IsTerminal, Read};
use std::os::fd::AsFd;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rustix::event::{PollFd, PollFlags, Timespec, poll};

use crate::failure::Failure;
use crate::signals;

pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Whether `path` is `-`, a pipe or a device.
pub fn is_stream(path: &Path) -> bool {
    is_standard(path) || path.metadata().is_ok_and(|it| !it.is_file() && !it.is_dir())
}

/// A file or standard input, whose reads fail once a signal is caught.
pub struct Input(File);

impl Input {
    pub fn open(path: &Path) -> Result<Self, Failure> {
        static TAKEN: AtomicBool = AtomicBool::new(false);
        if !is_standard(path) {
            return File::open(path).map(Self).map_err(|cause| Failure::io("open", path, cause));
        }
        if TAKEN.swap(true, Relaxed) {
            return Err(Failure::usage(
                "standard input is asked for twice; give a file for one of them",
            ));
        }
        io::stdin()
            .as_fd()
            .try_clone_to_owned()
            .map(|fd| Self(fd.into()))
            .map_err(|cause| Failure::io("read", path, cause))
    }

    /// For an archive, which nobody types.
    pub fn open_archive(path: &Path) -> Result<Self, Failure> {
        let input = Self::open(path)?;
        if input.0.is_terminal() {
            return Err(Failure::usage(
                "an archive is not read from a terminal; pipe it in, or name a file",
            ));
        }
        Ok(input)
    }
}

impl Read for Input {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        const PATIENCE: Timespec = Timespec { tv_sec: 0, tv_nsec: 50_000_000 };
        while !signals::is_caught() {
            if poll(&mut [PollFd::new(&self.0, PollFlags::IN)], Some(&PATIENCE))? > 0 {
                return self.0.read(buffer);
            }
        }
        Err(io::Error::other("interrupted"))
    }
}

/// Standard output, a pipe or a device, without a buffer.
pub struct Output<'a> {
    pub file: File,
    pub metadata: Metadata,
    path: &'a Path,
}

impl<'a> Output<'a> {
    pub fn open(path: &'a Path) -> Result<Self, Failure> {
        let open = || {
            let file = if is_standard(path) {
                take_stdout()?
            } else {
                File::options().write(true).open(path)?
            };
            io::Result::Ok(Self { metadata: file.metadata()?, file, path })
        };
        open().map_err(|cause| Failure::io("write", path, cause))
    }

    /// For an archive, which nobody reads. `json` results would get mixed into it.
    pub fn open_archive(path: &'a Path, json: bool) -> Result<Self, Failure> {
        let output = Self::open(path)?;
        if output.file.is_terminal() {
            return Err(Failure::usage(
                "an archive is never written to a terminal; redirect it, or name a file",
            ));
        } else if json && is_standard(path) {
            return Err(Failure::usage("--json and an archive cannot both go to standard output"));
        }
        Ok(output)
    }

    /// Waits for the disk, if that is where the bytes went.
    pub fn finish(self) -> Result<(), Failure> {
        match self.file.sync_all() {
            Err(cause) if self.metadata.is_file() => Err(Failure::io("sync", self.path, cause)),
            _ => Ok(()),
        }
    }
}

/// Standard output, for us alone: a stray line that some library prints cannot get into the data.
fn take_stdout() -> io::Result<File> {
    let taken = io::stdout().as_fd().try_clone_to_owned()?;
    rustix::stdio::dup2_stdout(io::stderr())?;
    Ok(taken.into())
}
