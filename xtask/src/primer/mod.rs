//! `cargo xtask primer`: makes the English text that `max`, version 2, learns before it codes prose.

mod choice;
mod sources;

use std::path::PathBuf;

use anyhow::Result;

const LEN: usize = 440_000;

/// Make the English primer of `max`, version 2, and print it.
///
/// The primer of a released method is part of its format, so this is for a later version, and to
/// show where the text came from.
#[derive(clap::Args)]
pub struct Args {
    /// Where Debian's r-cran-janeaustenr and jargon-text are installed or unpacked
    #[arg(long, value_name = "DIR", default_value = "/")]
    root: PathBuf,
    /// The Rust book as one page: share/doc/rust/html/book/print.html of a toolchain
    book: PathBuf,
}

pub fn run(Args { root, book }: &Args) -> Result<()> {
    let sources = [
        sources::novels(&root.join("usr/lib/R/site-library/janeaustenr/data/Rdata.rdb"))?,
        sources::jargon(&root.join("usr/share/doc/jargon-text/jargon.txt.gz"))?,
        sources::book(book)?,
    ];
    print!("{}", choice::primer(&sources, LEN));
    Ok(())
}
