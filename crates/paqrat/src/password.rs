//! Where the password comes from: a file, a command, the environment or the terminal, and never an argument.

use std::ffi::OsStr;
use std::io::{self, IsTerminal, Read, Write};
use std::path::Path;
use std::process::Stdio;

use paqrat_archive::Password;

use crate::args::Common;
use crate::failure::Failure;
use crate::streams::Producer;
use crate::{signals, sys, text};

const TRIES: usize = 3;
const LONGEST_OUTPUT: u64 = 1 << 20;

/// The password that needs no asking for, if there is one.
pub fn given(options: &Common) -> Result<Option<Password>, Failure> {
    match (&options.password_file, &options.password_command) {
        (Some(file), _) => from_file(file).map(Some),
        (_, Some(script)) => from_command(script).map(Some),
        (None, None) => {
            let variable = std::env::var_os("PAQRAT_PASSWORD").filter(|value| !value.is_empty());
            Ok(variable.map(|value| Password::new(value.into_encoded_bytes())))
        }
    }
}

pub fn from_file(file: &Path) -> Result<Password, Failure> {
    of_lines(text::lines(file)?).ok_or_else(|| Failure::at(file, "the password file is empty"))
}

/// Its output is read as a password file is, so `cat FILE` gives the same password as that file.
fn from_command(script: &OsStr) -> Result<Password, Failure> {
    let name = Path::new("--password-command");
    let (mut command, mut output) = (sys::shell(script), Vec::new());
    // Standard input may be the data to pack.
    command.stdin(Stdio::null());
    let read = Producer::new(command).take(LONGEST_OUTPUT).read_to_end(&mut output);
    if read.map_err(|cause| Failure::io("read", name, cause))? as u64 == LONGEST_OUTPUT {
        return Err(Failure::at(name, "its output is too long for a password"));
    }
    of_lines(text::lines_of(output, name)?)
        .ok_or_else(|| Failure::at(name, "it printed no password"))
}

fn of_lines(lines: Vec<text::Line>) -> Option<Password> {
    let lines: Vec<Vec<u8>> = lines.into_iter().map(|line| line.bytes).collect();
    (!lines.is_empty()).then(|| Password::new(lines.join(&b'\n')))
}

/// Asks on the terminal, if there is one. A new password is asked for twice.
pub fn prompt(is_new: bool) -> Option<Password> {
    if !io::stderr().is_terminal() {
        return None;
    }
    signals::interruptible(move || {
        if !is_new {
            return rpassword::prompt_password("Password: ").ok().map(Password::new);
        }
        for _ in 0..TRIES {
            let password = rpassword::prompt_password("New password: ").ok()?;
            if password == rpassword::prompt_password("Again: ").ok()? {
                return Some(Password::new(password));
            }
            _ = writeln!(io::stderr(), "They differ.");
        }
        None
    })
}
