//! Where the password comes from: a file, the environment or the terminal, and never an argument.

use std::io::{self, IsTerminal, Write};
use std::path::Path;

use paqrat_archive::Password;

use crate::failure::Failure;
use crate::{signals, text};

const TRIES: usize = 3;

/// The password that needs no asking for, if there is one.
pub fn given(file: Option<&Path>) -> Result<Option<Password>, Failure> {
    let Some(file) = file else {
        let variable = std::env::var_os("PAQRAT_PASSWORD").filter(|value| !value.is_empty());
        return Ok(variable.map(|value| Password::new(value.into_encoded_bytes())));
    };
    let lines = text::lines(file)?;
    if lines.is_empty() {
        return Err(Failure::at(file, "the password file is empty"));
    }
    Ok(Some(Password::new(
        lines.into_iter().map(|line| line.bytes).collect::<Vec<_>>().join(&b'\n'),
    )))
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
