//! A fresh folder to run the binary in.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::SystemTime;

use crate::outcome::Outcome;

/// What every system keeps of an entry: a file's contents, the time, and whether it is read-only.
pub type Tree = BTreeMap<PathBuf, (Option<u32>, SystemTime, bool)>;

pub struct Workdir(tempfile::TempDir);

impl Workdir {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// One with a small folder `tree`.
    pub fn with_tree() -> Self {
        let dir = Self::new();
        dir.write("tree/a.txt", "the rat sat on the mat\n".repeat(200));
        dir.write("tree/sub/b.bin", noise(1, 5000));
        dir.write("tree/sub/empty", "");
        dir
    }

    /// On Windows it is verbatim, so it can reach any name.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().canonicalize().unwrap().join(name)
    }

    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap_or_else(|cause| panic!("{name}: {cause}"))
    }

    /// The names in a folder, hidden ones too, in order.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let names = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<String> =
            names.map(|it| it.unwrap().file_name().to_string_lossy().into()).collect();
        names.sort();
        names
    }

    pub fn tree(&self, top: &str) -> Tree {
        let (top, mut tree) = (self.path(top), Tree::new());
        let mut pending = vec![top.clone()];
        while let Some(path) = pending.pop() {
            let it = path.symlink_metadata().unwrap();
            let crc = it.is_file().then(|| crc32fast::hash(&fs::read(&path).unwrap()));
            let facts = (crc, it.modified().unwrap(), it.permissions().readonly());
            tree.insert(path.strip_prefix(&top).unwrap().into(), facts);
            if it.is_dir() {
                pending.extend(fs::read_dir(path).unwrap().map(|child| child.unwrap().path()));
            }
        }
        tree
    }

    /// The binary, with `arguments` split at spaces.
    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_paqrat"));
        command.current_dir(&self.0).stdin(Stdio::null()).args(arguments.split_whitespace());
        command.env_remove("PAQRAT_PASSWORD").env_remove("SOURCE_DATE_EPOCH");
        command
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        finish(&mut self.command(arguments))
    }
}

pub fn finish(command: &mut Command) -> Outcome {
    Outcome::of(&format!("{command:?}"), command.output().unwrap())
}

pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}
