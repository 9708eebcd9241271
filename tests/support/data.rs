//! Seeded contents and trees.

use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use fastrand::Rng;

pub fn noise(seed: u64, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// Lines of made-up words, from one vocabulary whatever the seed.
pub fn text(seed: u64, len: usize) -> Vec<u8> {
    let mut rng = Rng::with_seed(seed);
    let mut bytes = Vec::new();
    while bytes.len() < len {
        let rank = rng.u64(1..400);
        let mut word = Rng::with_seed(rng.u64(..rank));
        bytes.extend((0..word.usize(2..9)).map(|_| word.lowercase() as u8));
        bytes.push(if rng.u8(..10) == 0 { b'\n' } else { b' ' });
    }
    bytes.truncate(len);
    bytes
}

/// A folder that is changed at random.
pub struct RandomTree {
    pub rng: Rng,
    folders: Vec<PathBuf>,
    files: Vec<PathBuf>,
}

impl RandomTree {
    pub fn new(root: PathBuf, seed: u64) -> Self {
        fs::create_dir_all(&root).unwrap();
        Self { rng: Rng::with_seed(seed), folders: vec![root], files: Vec::new() }
    }

    fn new_path(&mut self) -> PathBuf {
        const STEMS: [&[u8]; 8] = [
            b"a",
            b"-dash",
            b"sp ace",
            b"new\nline",
            b"caf\xc3\xa9",
            b"\xff\xfe",
            b"[x]*",
            b".dot",
        ];
        let stem = STEMS[self.rng.usize(..STEMS.len())];
        let name = [
            stem,
            format!("{}{}", self.rng.u32(..), ["", ".txt", ".c"][self.rng.usize(..3)]).as_bytes(),
        ]
        .concat();
        self.folders[self.rng.usize(..self.folders.len())].join(OsStr::from_bytes(&name))
    }

    fn contents(&mut self) -> Vec<u8> {
        let len = [0, 1, self.rng.usize(..200), self.rng.usize(..6000)][self.rng.usize(..4)];
        match self.rng.u8(..4) {
            0 => noise(self.rng.u64(..), len),
            1 => vec![self.rng.u8(..); len],
            _ => text(self.rng.u64(..), len),
        }
    }

    pub fn change(&mut self, steps: usize) {
        for _ in 0..steps {
            let (path, contents) = (self.new_path(), self.contents());
            let chosen = (!self.files.is_empty()).then(|| self.rng.usize(..self.files.len()));
            match (self.rng.u8(..14), chosen) {
                (0 | 1, _) => self.folders.extend(fs::create_dir(&path).ok().map(|()| path)),
                (2, _) => symlink(["a", "../x", "/nowhere"][self.rng.usize(..3)], path).unwrap(),
                (3, Some(old)) => fs::hard_link(&self.files[old], path).unwrap(),
                (4, Some(old)) => fs::write(path, fs::read(&self.files[old]).unwrap()).unwrap(),
                (5, Some(old)) => fs::remove_file(self.files.swap_remove(old)).unwrap(),
                (6, Some(old)) => {
                    fs::rename(std::mem::replace(&mut self.files[old], path.clone()), path).unwrap()
                }
                (7, Some(old)) => fs::set_permissions(
                    &self.files[old],
                    Permissions::from_mode(0o600 | self.rng.u32(..0o200)),
                )
                .unwrap(),
                (8 | 9, Some(old)) => {
                    let mut bytes = fs::read(&self.files[old]).unwrap();
                    let at = self.rng.usize(..=bytes.len());
                    bytes.splice(at..at, contents.into_iter().take(40));
                    fs::write(&self.files[old], bytes).unwrap();
                }
                (10, _) => sparse(&path, self.rng.u64(..60_000), &contents, 70_000),
                _ => self.files.extend(fs::write(&path, contents).ok().map(|()| path)),
            }
        }
    }
}

/// A file of `len` bytes that is a hole but for `bytes` at `offset`.
pub fn sparse(path: &Path, offset: u64, bytes: &[u8], len: u64) {
    let file = File::create(path).unwrap();
    file.write_all_at(bytes, offset).unwrap();
    file.set_len(len).unwrap();
}
