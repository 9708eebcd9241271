//! A model of a disk that keeps only what it was made to promise.
//!
//! It follows a trace of a run's system calls. A file's bytes are safe once the file is synced, and
//! its name once its folder is. At a power cut, every other change may be dropped, and a write may
//! be torn between sectors, whatever their order.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use fastrand::Rng;

pub const CALLS: &str =
    "openat,mkdir,pwrite64,ftruncate,fsync,rename,renameat,renameat2,unlink,unlinkat";
const SECTOR: usize = 512;

enum Change {
    Write(usize, Vec<u8>),
    Resize(usize),
}

#[derive(Default)]
struct Inode {
    synced: Vec<u8>,
    unsynced: Vec<Change>,
}

/// A file by its number, or a folder.
type Node = Option<usize>;
type Names = BTreeMap<PathBuf, Node>;

/// A name that goes and one that comes, in one step.
struct Naming(Option<PathBuf>, Option<(PathBuf, Node)>);

impl Naming {
    fn apply(&self, names: &mut Names) {
        self.0.iter().for_each(|old| _ = names.remove(old));
        names.extend(self.1.clone());
    }

    fn is_in(&self, folder: &Path) -> bool {
        self.0.iter().chain(self.1.iter().map(|it| &it.0)).any(|path| path.parent() == Some(folder))
    }
}

pub struct Disk {
    root: PathBuf,
    inodes: Vec<Inode>,
    names: Names,
    synced_names: Names,
    unsynced_names: Vec<Naming>,
}

impl Disk {
    /// All below the folder `root`, as it is now.
    pub fn of(root: &Path) -> Self {
        let (mut inodes, mut names, mut folders) =
            (Vec::new(), Names::new(), vec![root.to_owned()]);
        while let Some(folder) = folders.pop() {
            for path in fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()) {
                let bytes = fs::read(&path).ok();
                folders.extend(bytes.is_none().then(|| path.clone()));
                names.insert(path, bytes.is_some().then_some(inodes.len()));
                inodes.extend(bytes.map(|synced| Inode { synced, ..Inode::default() }));
            }
        }
        Self {
            root: root.into(),
            inodes,
            synced_names: names.clone(),
            names,
            unsynced_names: Vec::new(),
        }
    }

    fn rename(&mut self, naming: Naming) {
        naming.apply(&mut self.names);
        self.unsynced_names.push(naming);
    }

    /// Follows one line of `strace -y -xx -z`, and tells whether it concerns this disk.
    pub fn follow(&mut self, line: &str) -> bool {
        let Some((call, rest)) = line.split_once('(') else { return false };
        let unhex = |text: &str| {
            Vec::from_iter(text.split("\\x").flat_map(|it| u8::from_str_radix(it, 16)))
        };
        let as_path =
            |text: &str| self.root.parent().unwrap().join(String::from_utf8(unhex(text)).unwrap());
        let strings: Vec<&str> = rest.split('"').skip(1).step_by(2).collect();
        let last_number = || {
            rest.split(')').next().unwrap().rsplit(' ').next().unwrap().parse::<usize>().unwrap()
        };
        let call = call.rsplit(' ').next().unwrap();
        let path = match call {
            "pwrite64" | "ftruncate" | "fsync" => as_path(rest.split(['<', '>']).nth(1).unwrap()),
            _ => as_path(strings[0]),
        };
        let (path, node): (PathBuf, _) =
            (path.components().collect(), self.names.get(&path).copied());
        match (call, node.flatten()) {
            _ if !path.starts_with(&self.root) => return false,
            ("openat", None) if rest.contains("O_CREAT") => {
                self.inodes.push(Inode::default());
                self.rename(Naming(None, Some((path, Some(self.inodes.len() - 1)))));
            }
            ("openat", _) => return false,
            ("mkdir", _) => self.rename(Naming(None, Some((path, None)))),
            ("pwrite64", Some(file)) => {
                self.inodes[file].unsynced.push(Change::Write(last_number(), unhex(strings[0])))
            }
            ("ftruncate", Some(file)) => {
                self.inodes[file].unsynced.push(Change::Resize(last_number()))
            }
            ("fsync", Some(file)) => {
                self.inodes[file] =
                    Inode { synced: self.inodes[file].bytes(None), unsynced: Vec::new() }
            }
            ("fsync", None) => {
                let synced = self.unsynced_names.extract_if(.., |naming| naming.is_in(&path));
                synced.for_each(|naming| naming.apply(&mut self.synced_names));
            }
            ("unlink" | "unlinkat", _) => self.rename(Naming(Some(path), None)),
            ("rename" | "renameat" | "renameat2", file) => {
                let new = as_path(strings[1]);
                self.rename(Naming(Some(path), Some((new, file))))
            }
            _ => panic!("{call} on {path:?}"),
        }
        true
    }

    /// Puts in place of the real folder what a power cut could leave now.
    pub fn cut_power(&self, rng: &mut Rng) {
        let mut names = self.synced_names.clone();
        self.unsynced_names
            .iter()
            .filter(|_| rng.bool())
            .for_each(|naming| naming.apply(&mut names));
        fs::remove_dir_all(&self.root).unwrap();
        fs::create_dir(&self.root).unwrap();
        for (path, node) in names.iter().filter(|(path, _)| path.parent().unwrap().is_dir()) {
            match node {
                Some(file) => fs::write(path, self.inodes[*file].bytes(Some(rng))).unwrap(),
                None => fs::create_dir(path).unwrap(),
            }
        }
    }
}

impl Inode {
    /// With all its changes, or with those that `chance` lets through.
    fn bytes(&self, mut chance: Option<&mut Rng>) -> Vec<u8> {
        let mut lands = |odds: u8| chance.as_mut().is_none_or(|rng| rng.u8(..odds) > 0);
        let mut bytes = self.synced.clone();
        for change in &self.unsynced {
            match change {
                _ if !lands(3) => {}
                Change::Resize(len) => bytes.resize(*len, 0),
                Change::Write(offset, new) => {
                    bytes.resize(bytes.len().max(offset + new.len()), 0);
                    let is_whole = lands(2);
                    for sector in (offset / SECTOR..(offset + new.len()).div_ceil(SECTOR))
                        .filter(|_| is_whole || lands(2))
                    {
                        let part = (sector * SECTOR).max(*offset)
                            ..((sector + 1) * SECTOR).min(offset + new.len());
                        bytes[part.clone()]
                            .copy_from_slice(&new[part.start - offset..part.end - offset]);
                    }
                }
            }
        }
        bytes
    }
}
