//! Other names for entries whose own the destination cannot hold, as on exFAT and Windows shares.
//!
//! Such a file system refuses some characters, and takes names that differ only in case for one.
//! What it does is tried out, and only once a name comes that it could matter to. The same archive
//! always gives the same names, so a later run finds them.

use std::borrow::Cow;
use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};
use std::io;

use super::destination::Destination;
use crate::entry::path::{join, split_last};
use crate::sys::{FileSystem, Folder, Links};

const RESERVED: &[u8] = b"\"*:<>?\\|";

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Quirk {
    RefusesReserved,
    RefusesNonUtf8,
    FoldsCase,
}

/// The folder in which a name is chosen.
pub struct Site<'s> {
    pub folder: &'s Folder,
    pub destination: &'s Destination,
    /// Called before an experiment, which is not made if this fails.
    pub prepare: &'s mut dyn FnMut() -> io::Result<()>,
}

#[derive(Default)]
pub struct Names<'a> {
    /// The first name for each hash of a folder and a name in lower case.
    taken: HashMap<u64, &'a [u8]>,
    hasher: RandomState,
    /// Where folders went that have, or are below, another name.
    moved: HashMap<&'a [u8], Vec<u8>>,
    /// By device and, for case, by folder too, since ext4 folds it folder by folder.
    quirks: HashMap<(Quirk, u64, u64), bool>,
}

impl<'a> Names<'a> {
    /// Where the folder `path` is on disk.
    pub fn folder(&self, path: &'a [u8]) -> Cow<'a, [u8]> {
        self.moved.get(path).map_or(path.into(), |moved| moved.clone().into())
    }

    /// Where `path` goes on disk. `site` is its folder.
    pub fn choose(&mut self, path: &'a [u8], is_folder: bool, site: &mut Site) -> Cow<'a, [u8]> {
        let (parent, name) = split_last(path);
        let mut chosen = Cow::from(name);
        let is_there = |site: &Site| site.folder.status(name, Links::Keep).is_ok();
        if name.iter().any(is_reserved) && !is_there(site) && self.has(Quirk::RefusesReserved, site)
            || str::from_utf8(name).is_err()
                && !is_there(site)
                && self.has(Quirk::RefusesNonUtf8, site)
        {
            chosen = percent_encoded(name).into();
        }
        let plain = chosen.clone();
        for number in 2.. {
            let key =
                self.hasher.hash_one((parent, String::from_utf8_lossy(&chosen).to_lowercase()));
            let first = *self.taken.entry(key).or_insert(name);
            // An encoded or numbered name may be exactly that of another entry.
            let may_stay = |names: &mut Self, site: &mut Site| {
                *chosen == *name
                    && (are_two(site.folder, first, name) || !names.has(Quirk::FoldsCase, site))
            };
            if first == name || may_stay(self, site) {
                break;
            }
            chosen = numbered(&plain, number).into();
        }
        if *chosen == *name && !self.moved.contains_key(parent) {
            return path.into();
        }
        let moved = join(&self.folder(parent), &chosen);
        if is_folder {
            self.moved.insert(path, moved.clone());
        }
        moved.into()
    }

    fn has(&mut self, quirk: Quirk, site: &mut Site) -> bool {
        let Ok(id) = site.folder.own_status().map(|status| status.id) else { return false };
        let key = (quirk, id.device, if quirk == Quirk::FoldsCase { id.inode } else { 0 });
        if let Some(&known) = self.quirks.get(&key) {
            return known;
        }
        let found = (site.prepare)().and_then(|()| experiment(quirk, site));
        found.inspect(|&found| _ = self.quirks.insert(key, found)).unwrap_or(false)
    }
}

fn experiment(quirk: Quirk, Site { folder, destination, .. }: &Site) -> io::Result<bool> {
    let temporary = &destination.temporary_name(usize::MAX)[..];
    let refuses = |ending: &[u8]| {
        let name = [temporary, ending].concat();
        folder.create_file(&name, 0o600).map(drop).inspect(|()| _ = folder.remove(&name)).is_err()
    };
    drop(folder.create_file(temporary, 0o600)?);
    let found = match quirk {
        Quirk::RefusesReserved => refuses(RESERVED),
        Quirk::RefusesNonUtf8 => refuses(b"\xff"),
        Quirk::FoldsCase => folder.status(&temporary.to_ascii_uppercase(), Links::Keep).is_ok(),
    };
    folder.remove(temporary).map(|()| found)
}

/// Whether both names are there as two files, which needs no experiment. A file system that
/// another program serves may give one file a new number under each spelling.
fn are_two(folder: &Folder, first: &[u8], second: &[u8]) -> bool {
    let [first, second] = [first, second].map(|name| folder.status(name, Links::Keep).ok());
    first.zip(second).is_some_and(|(first, second)| first.id != second.id)
        && folder.file_system() != FileSystem::Served
}

fn is_reserved(byte: &u8) -> bool {
    *byte < b' ' || RESERVED.contains(byte)
}

/// `a:b` becomes `a%3Ab`.
fn percent_encoded(name: &[u8]) -> Vec<u8> {
    let mut encoded = Vec::new();
    for chunk in name.utf8_chunks() {
        let valid = chunk.valid().bytes().map(|byte| (byte, is_reserved(&byte)));
        for (byte, is_refused) in valid.chain(chunk.invalid().iter().map(|&byte| (byte, true))) {
            match is_refused {
                true => encoded.extend(format!("%{byte:02X}").bytes()),
                false => encoded.push(byte),
            }
        }
    }
    encoded
}

/// `notes.txt` becomes `notes~2.txt`.
fn numbered(name: &[u8], number: u32) -> Vec<u8> {
    let dot = memchr::memrchr(b'.', name).filter(|&dot| dot > 0).unwrap_or(name.len());
    [&name[..dot], format!("~{number}").as_bytes(), &name[dot..]].concat()
}
