//! The `paqrat` command: arguments, progress, output and exit status. The work is the library's.

mod advice;
mod args;
mod commands;
mod console;
mod dates;
mod failure;
#[cfg(target_os = "linux")]
mod mount;
mod password;
mod render;
mod report;
mod signals;
mod streams;
mod sys;
mod text;

use std::panic::{self, AssertUnwindSafe, catch_unwind};
use std::process::ExitCode;

use crate::console::Console;
use crate::failure::Status;

fn main() -> ExitCode {
    // A mount's threads use these two for as long as the process lives.
    let cli: &args::Cli = Box::leak(args::Cli::parse_or_exit().into());
    silence_harmless_panics();
    sys::adapt_to_limits(Status::Failed as i32);
    signals::install(cli.command.writes_files());

    let console: &Console = Box::leak(Console::new(&cli.common, &cli.command).into());
    let run = || {
        commands::run(cli, console).unwrap_or_else(|failure| failure.report(&cli.command, console))
    };
    let status = catch_unwind(AssertUnwindSafe(run)).unwrap_or(Status::Failed);
    signals::die_if_caught();
    ExitCode::from(status as u8)
}

/// Odd input can make a library panic during recompression, which then stores the file as it is.
fn silence_harmless_panics() {
    let print = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !paqrat_recompress::is_catching_panics() {
            print(info);
        }
    }));
}
