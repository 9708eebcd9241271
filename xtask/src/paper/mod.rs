//! `cargo xtask paper`: our figures beside those that the papers publish.

mod comparison;
mod paq1;
mod paq8;
mod ppm;

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;

use self::comparison::Table;

/// Print our figures beside the published ones, and fail if any is out of its tolerance.
#[derive(clap::Args)]
pub struct Args {
    /// The folder that holds the `calgary` folder.
    corpora: PathBuf,
    /// Check only these papers.
    #[arg(long, value_delimiter = ',')]
    only: Vec<Paper>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Paper {
    Paq1,
    Ppm,
    Paq8,
}

type Reproduce = fn(&Calgary) -> Result<Table>;

impl Paper {
    fn tables(self) -> &'static [Reproduce] {
        match self {
            Self::Paq1 => &[paq1::table_4, paq1::table_5, paq1::table_6, paq1::table_7],
            Self::Ppm => &[ppm::table_4],
            Self::Paq8 => &[paq8::table_4],
        }
    }
}

pub fn run(args: &Args) -> Result<()> {
    let calgary = Calgary::read(&args.corpora)?;
    let papers = if args.only.is_empty() { Paper::value_variants() } else { &args.only };
    let mut misses = Vec::new();
    for reproduce in papers.iter().flat_map(|paper| paper.tables()) {
        let table = reproduce(&calgary)?;
        writeln!(std::io::stdout(), "{}", table.markdown())?;
        misses.extend(table.misses());
    }
    ensure!(misses.is_empty(), "out of tolerance: {}", misses.join("; "));
    Ok(())
}

/// The 14 files of the Calgary corpus, in alphabetical order.
struct Calgary {
    dir: PathBuf,
    files: Vec<Vec<u8>>,
}

impl Calgary {
    const NAMES: [&str; 14] = [
        "bib", "book1", "book2", "geo", "news", "obj1", "obj2", "paper1", "paper2", "pic", "progc",
        "progl", "progp", "trans",
    ];
    const BYTES: usize = 3_141_622;

    fn read(corpora: &Path) -> Result<Self> {
        let dir = corpora.join("calgary");
        let read = |path: PathBuf| std::fs::read(&path).with_context(|| path.display().to_string());
        let files =
            Self::NAMES.iter().map(|name| read(dir.join(name))).collect::<Result<Vec<_>>>()?;
        let bytes: usize = files.iter().map(Vec::len).sum();
        ensure!(bytes == Self::BYTES, "{} holds {bytes} bytes, not {}", dir.display(), Self::BYTES);
        Ok(Self { dir, files })
    }

    fn file(&self, name: &str) -> &[u8] {
        &self.files[Self::NAMES.iter().position(|&known| known == name).expect("a Calgary file")]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[ignore = "needs the Calgary corpus under $PAQRAT_CORPORA"]
    fn paq1_and_ppm_match_their_papers_file_by_file() {
        let calgary = Calgary::read(std::env::var("PAQRAT_CORPORA").unwrap().as_ref()).unwrap();
        for reproduce in [paq1::table_5, ppm::table_4] {
            let table = reproduce(&calgary).unwrap();
            assert!(table.misses().is_empty(), "{}", table.markdown());
        }
    }
}
