//! The inputs that each target starts from: the fixtures, in the shape that it takes.
//!
//! libFuzzer makes no input longer than the longest seed, or than 4 KiB. So seeds are kept short.

mod archives;
mod frames;
mod tar;
mod transforms;

use std::path::{Path, PathBuf};

use crate::targets::Target;
use crate::targets::input::{NEXT_FIELD, NEXT_PART};

pub fn of(target: Target) -> Vec<Vec<u8>> {
    match target {
        Target::Records => archives::records(),
        Target::Tables => archives::tables(),
        Target::Indexes => archives::indexes(),
        Target::Tar => tar::seeds(),
        Target::Rebuild => transforms::undone_forms(),
        Target::Undo => transforms::files(),
        Target::Jpeg => transforms::jpegs(),
        Target::Frames(method) => frames::seeds(method),
    }
}

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../fixtures").join(name)
}

/// The name and the bytes of each file in `folder`, in order.
fn files_in(folder: &Path) -> Vec<(String, Vec<u8>)> {
    let read =
        |path: PathBuf| Some((path.file_name()?.to_str()?.into(), std::fs::read(path).ok()?));
    let entries = folder.read_dir().into_iter().flatten();
    let mut files: Vec<_> = entries.filter_map(|entry| read(entry.unwrap().path())).collect();
    files.sort();
    files
}

fn seed(choice: u8, parts: &[Vec<u8>]) -> Vec<u8> {
    [vec![choice], parts.join(&NEXT_PART[..])].concat()
}

fn part(fields: &[Vec<u8>]) -> Vec<u8> {
    fields.join(&NEXT_FIELD[..])
}
