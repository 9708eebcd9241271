//! `-` and other pipes, in place of files.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use crate::failure::Failure;
use crate::{signals, sys};

/// How long a wait for input lasts before it looks for a signal.
const PATIENCE: Duration = Duration::from_millis(50);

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
        sys::standard_input().map(Self).map_err(|cause| Failure::io("read", path, cause))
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
        wait_until(|| sys::is_ready(&self.0, PATIENCE))?;
        self.0.read(buffer)
    }
}

/// Asks `is_done` again and again, and fails once a signal is caught.
fn wait_until(mut is_done: impl FnMut() -> io::Result<bool>) -> io::Result<()> {
    while !signals::is_caught() {
        if is_done()? {
            return Ok(());
        }
    }
    Err(io::Error::other("interrupted"))
}

/// The output of a shell command, which ends well only if the command does. The command starts at
/// the first read, and is killed if it is not read to its end.
pub struct Producer {
    command: Command,
    child: Option<Child>,
}

impl Producer {
    pub fn new(command: Command) -> Self {
        Self { command, child: None }
    }
}

impl Read for Producer {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let child = match &mut self.child {
            Some(child) => child,
            none => none.insert(self.command.stdout(Stdio::piped()).spawn()?),
        };
        let output = child.stdout.as_mut().ok_or(io::ErrorKind::BrokenPipe)?;
        wait_until(|| sys::is_ready(output, PATIENCE))?;
        let read = output.read(buffer)?;
        if read > 0 || buffer.is_empty() {
            return Ok(read);
        }
        wait_until(|| {
            std::thread::sleep(Duration::from_millis(2));
            Ok(child.try_wait()?.is_some())
        })?;
        match child.wait()? {
            status if status.success() => Ok(0),
            status => Err(io::Error::other(format!("the command failed, with {status}"))),
        }
    }
}

impl Drop for Producer {
    fn drop(&mut self) {
        if let Some(child) = &mut self.child {
            _ = child.kill();
            _ = child.wait();
        }
    }
}

/// Standard output, a pipe or a device, without a buffer.
pub struct Output<'a> {
    pub file: File,
    path: &'a Path,
}

impl<'a> Output<'a> {
    pub fn open(path: &'a Path) -> Result<Self, Failure> {
        let file = match is_standard(path) {
            true => sys::take_standard_output(),
            false => File::options().write(true).open(path),
        };
        file.map(|file| Self { file, path }).map_err(|cause| Failure::io("write", path, cause))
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
        sys::sync_output(&self.file).map_err(|cause| Failure::io("sync", self.path, cause))
    }
}
