//! The Unix side.

use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStringExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;
use std::time::Duration;

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use rustix::fs::{Access, access};
use rustix::io::Errno;
use rustix::process::{Resource, Rlimit, getrlimit, setrlimit};
use rustix::termios::{OptionalActions, Termios, tcgetattr, tcsetattr};
use signal_hook::consts::{SIGABRT, SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::iterator::Signals;
use signal_hook::{flag, low_level};

/// Makes the most of the process's limits, and makes passing one an ordinary failure with
/// `status`. Call it before any thread starts.
pub fn adapt_to_limits(status: i32) {
    // Rust aborts when an allocation fails, after it has said so.
    _ = flag::register_conditional_shutdown(SIGABRT, status, Arc::new(true.into()));
    // A write past the limit on file size then fails, as on a full disk.
    _ = flag::register(SIGXFSZ, Arc::default());
    let files = getrlimit(Resource::Nofile);
    _ = setrlimit(Resource::Nofile, Rlimit { current: files.maximum, ..files });
    let sizes = [
        #[cfg(not(target_os = "openbsd"))]
        Resource::As,
        Resource::Data,
    ];
    if sizes.into_iter().any(|it| getrlimit(it).current.is_some()) {
        keep_heap_small();
    }
}

/// glibc reserves 64 MiB of addresses for each thread's heap whenever that much is left, and keeps
/// large blocks that were freed. Under `ulimit -v`, or in a long run under a memory cap, that would
/// crowd out the work itself.
#[cfg(target_env = "gnu")]
#[allow(unsafe_code, reason = "only libc has mallopt")]
pub fn keep_heap_small() {
    // SAFETY: the calls take no pointer, and lock what they change.
    unsafe {
        libc::mallopt(libc::M_ARENA_MAX, 1);
        libc::mallopt(libc::M_MMAP_THRESHOLD, 1 << 20);
    }
}

#[cfg(not(target_env = "gnu"))]
pub fn keep_heap_small() {}

/// A request to stop: Ctrl-C, `kill`, or the loss of the terminal.
#[derive(Clone, Copy)]
pub struct Signal(i32);

impl Signal {
    /// Catches such requests, and returns a way to wait for the first. Those that the process was
    /// started deaf to, as by `nohup` or a script's `&`, are not meant for it and stay ignored.
    pub fn catch() -> io::Result<impl FnOnce() -> Option<Self> + Send> {
        let wanted = [SIGINT, SIGTERM, SIGHUP].into_iter().filter(|&signal| !is_ignored(signal));
        let mut signals = Signals::new(wanted)?;
        Ok(move || signals.forever().next().map(Self))
    }

    /// Ends the process as the signal would have, which is what shells expect.
    pub fn die(self) {
        _ = low_level::emulate_default_handler(self.0);
    }
}

#[allow(unsafe_code, reason = "no safe crate asks for a signal's action without changing it")]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros are a valid `sigaction`. With no new action the call only writes the
    // current one to it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// The terminal's settings, which are put back when this is dropped.
pub struct TerminalSettings(File, Termios);

impl TerminalSettings {
    pub fn save() -> io::Result<Self> {
        let terminal = File::open("/dev/tty")?;
        let settings = tcgetattr(&terminal)?;
        Ok(Self(terminal, settings))
    }
}

impl Drop for TerminalSettings {
    fn drop(&mut self) {
        _ = tcsetattr(&self.0, OptionalActions::Now, &self.1);
    }
}

/// Standard input, without a buffer.
pub fn standard_input() -> io::Result<File> {
    Ok(io::stdin().as_fd().try_clone_to_owned()?.into())
}

/// Standard output, for us alone: a stray line that some library prints cannot get into the data.
pub fn take_standard_output() -> io::Result<File> {
    let taken = io::stdout().as_fd().try_clone_to_owned()?;
    rustix::stdio::dup2_stdout(io::stderr())?;
    Ok(taken.into())
}

/// Waits at most `patience` for `input` to have bytes or to end, and tells whether it does.
pub fn is_ready(input: &impl AsFd, patience: Duration) -> io::Result<bool> {
    let patience = Timespec::try_from(patience).map_err(io::Error::other)?;
    Ok(poll(&mut [PollFd::new(input, PollFlags::IN)], Some(&patience))? > 0)
}

/// Waits for the disk, if `output` is a file or a device that has one. A pipe has none.
pub fn sync_output(output: &File) -> io::Result<()> {
    let mut synced = output.sync_all();
    if cfg!(target_os = "macos") && synced.is_err() {
        // That was `F_FULLFSYNC`, which shares and pipes lack.
        synced = rustix::fs::fsync(output).map_err(Into::into);
    }
    let Err(cause) = synced else { return Ok(()) };
    let has_no_sync = matches!(Errno::from_io_error(&cause), Some(Errno::INVAL | Errno::NOTSUP));
    if has_no_sync && !output.metadata()?.is_file() { Ok(()) } else { Err(cause) }
}

pub fn is_writable(folder: &Path) -> bool {
    access(folder, Access::WRITE_OK).is_ok()
}

/// The shell, about to run `script`.
pub fn shell(script: &OsStr) -> Command {
    let mut shell = Command::new("/bin/sh");
    shell.arg("-c").arg(script);
    shell
}

/// The name that `bytes` spell.
pub fn os_string(bytes: Vec<u8>) -> OsString {
    OsString::from_vec(bytes)
}

/// The way back, which for an entry gives its stored path.
pub fn path_bytes(path: &Path) -> Cow<'_, [u8]> {
    path.as_os_str().as_encoded_bytes().into()
}

/// What an argument stands for, from `directory`. On Unix the shell has seen to that.
pub fn expand_wildcards(path: &Path, _directory: &Path) -> io::Result<Vec<PathBuf>> {
    Ok(vec![path.into()])
}
