//! The Windows side.
#![allow(unsafe_code, reason = "the standard library lacks these calls on the console")]

use std::borrow::Cow;
use std::ffi::{OsStr, OsString};
use std::fmt::Write;
use std::fs::File;
use std::io;
use std::os::windows::fs::OpenOptionsExt;
use std::os::windows::io::{AsHandle, AsRawHandle};
use std::os::windows::process::CommandExt;
use std::path::Path;
use std::process::Command;
use std::sync::OnceLock;
use std::time::Duration;

use windows_sys::Win32::Foundation::STATUS_CONTROL_C_EXIT;
use windows_sys::Win32::Storage::FileSystem::{
    FILE_ADD_FILE, FILE_FLAG_BACKUP_SEMANTICS, FILE_TYPE_DISK, GetFileType,
};
use windows_sys::Win32::System::Console::{
    CONSOLE_MODE, CTRL_BREAK_EVENT, CTRL_C_EVENT, GetConsoleMode, STD_OUTPUT_HANDLE,
    SetConsoleCtrlHandler, SetConsoleMode, SetStdHandle,
};
use windows_sys::core::BOOL;

pub use super::wildcards::expand_wildcards;

/// Windows sets a process no limits that it could raise.
pub fn adapt_to_limits(_status: i32) {}

fn check(succeeded: BOOL) -> io::Result<()> {
    if succeeded == 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Ctrl-C, Ctrl-Break, or the closing of the console.
#[derive(Clone, Copy)]
pub struct Signal;

impl Signal {
    pub fn catch() -> io::Result<impl FnOnce() -> Option<Self> + Send> {
        static CAUGHT: OnceLock<Signal> = OnceLock::new();
        /// The system runs it on a thread of its own.
        extern "system" fn handle(event: u32) -> BOOL {
            _ = CAUGHT.set(Signal);
            if !matches!(event, CTRL_C_EVENT | CTRL_BREAK_EVENT) {
                // The process is ended as soon as this returns, so it leaves time to clean up.
                std::thread::sleep(Duration::MAX);
            }
            true.into()
        }
        // SAFETY: `handle` has the type that the call takes, and lives as long as the process.
        check(unsafe { SetConsoleCtrlHandler(Some(handle), true.into()) })?;
        Ok(|| Some(*CAUGHT.wait()))
    }

    pub fn die(self) {
        std::process::exit(STATUS_CONTROL_C_EXIT);
    }
}

pub struct TerminalSettings(File, CONSOLE_MODE);

impl TerminalSettings {
    pub fn save() -> io::Result<Self> {
        let (console, mut mode) = (File::options().read(true).write(true).open("CONIN$")?, 0);
        // SAFETY: the pointer is to the number that the call sets.
        check(unsafe { GetConsoleMode(console.as_raw_handle(), &mut mode) })?;
        Ok(Self(console, mode))
    }
}

impl Drop for TerminalSettings {
    fn drop(&mut self) {
        // SAFETY: the call takes no pointer, and the file keeps the handle open.
        unsafe { SetConsoleMode(self.0.as_raw_handle(), self.1) };
    }
}

pub fn standard_input() -> io::Result<File> {
    Ok(io::stdin().as_handle().try_clone_to_owned()?.into())
}

pub fn take_standard_output() -> io::Result<File> {
    let taken = io::stdout().as_handle().try_clone_to_owned()?;
    // SAFETY: the call only stores the handle, which is never closed.
    check(unsafe { SetStdHandle(STD_OUTPUT_HANDLE, io::stderr().as_raw_handle()) })?;
    Ok(taken.into())
}

/// A pipe cannot be waited on here, so the read itself waits. Ctrl-C reaches every process in the
/// console, and so ends that wait with the writer.
pub fn is_ready(_input: &impl AsHandle, _patience: Duration) -> io::Result<bool> {
    Ok(true)
}

pub fn sync_output(output: &File) -> io::Result<()> {
    // SAFETY: the call takes no pointer, and the file keeps the handle open.
    let is_on_disk = unsafe { GetFileType(output.as_raw_handle()) } == FILE_TYPE_DISK;
    if is_on_disk { output.sync_all() } else { Ok(()) }
}

pub fn is_writable(folder: &Path) -> bool {
    File::options()
        .access_mode(FILE_ADD_FILE)
        .custom_flags(FILE_FLAG_BACKUP_SEMANTICS)
        .open(folder)
        .is_ok()
}

pub fn shell(script: &OsStr) -> Command {
    let mut shell = Command::new(std::env::var_os("ComSpec").unwrap_or("cmd.exe".into()));
    // With /s, cmd drops the outer quotes and takes what is between them as it was typed.
    shell.args(["/d", "/s", "/c"]).raw_arg(OsString::from_iter([
        "\"".as_ref(),
        script,
        "\"".as_ref(),
    ]));
    shell
}

/// A byte that is not UTF-8 is spelled as [`paqrat_archive::Entry::path`] says.
pub fn os_string(bytes: Vec<u8>) -> OsString {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        chunk.invalid().iter().for_each(|byte| _ = write!(text, "\0{byte:02X}"));
    }
    text.into()
}

pub fn path_bytes(path: &Path) -> Cow<'_, [u8]> {
    let parts = path.as_os_str().as_encoded_bytes().split(|&byte| byte == 0);
    let mut bytes = Vec::new();
    for (index, mut part) in parts.enumerate() {
        if let Some((digits, rest)) = part.split_at_checked(2).filter(|_| index > 0) {
            bytes
                .extend(str::from_utf8(digits).ok().and_then(|it| u8::from_str_radix(it, 16).ok()));
            part = rest;
        }
        bytes.extend(part.iter().map(|&byte| if byte == b'\\' { b'/' } else { byte }));
    }
    bytes.into()
}
