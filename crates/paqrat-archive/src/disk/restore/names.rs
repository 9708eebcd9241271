//! Other names for entries whose own the destination cannot hold, as on exFAT and on Windows.
//!
//! Such a file system refuses some characters, and takes names that differ only in case for one.
//! Where the system does not know what it does, that is tried out, and only once a name comes that
//! it could matter to. The same archive always gives the same names, so a later run finds them.

use std::borrow::Cow;
use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, RandomState};
use std::io;

use super::destination::Destination;
use crate::entry::path::split_last;
use crate::sys::{self, Folder, Links};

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
    folders: HashMap<&'a [u8], Cow<'a, [u8]>>,
    /// The paths whose other name has been told of.
    told: HashSet<&'a [u8]>,
    /// By device and, for case, by folder too, since ext4 folds it folder by folder.
    quirks: HashMap<(Quirk, u64, u64), bool>,
}

impl<'a> Names<'a> {
    /// Where the folder `path` is on disk, if it has been given a place.
    pub fn folder(&self, path: &'a [u8]) -> Option<Cow<'a, [u8]>> {
        if path.is_empty() { Some(path.into()) } else { self.folders.get(path).cloned() }
    }

    pub fn place_folder(&mut self, path: &'a [u8], on_disk: Cow<'a, [u8]>) {
        self.folders.insert(path, on_disk);
    }

    /// Whether this is the first time that it is asked about `path`.
    pub fn is_news(&mut self, path: &'a [u8]) -> bool {
        self.told.insert(path)
    }

    /// The last name of `path` on disk, which is the same each time. `site` is its folder.
    pub fn choose(&mut self, path: &'a [u8], site: &mut Site) -> Cow<'a, [u8]> {
        let (parent, name) = split_last(path);
        let misread = sys::misread_bytes(name).unwrap_or_else(|| self.refused_bytes(name, site));
        let mut chosen: Cow<[u8]> =
            if misread.is_empty() { name.into() } else { percent_encoded(name, &misread).into() };
        let plain = chosen.clone();
        for number in 2.. {
            let key = self.hasher.hash_one((parent, lower_case(&chosen)));
            let first = *self.taken.entry(key).or_insert(name);
            // An encoded or numbered name may be exactly that of another entry.
            let may_stay = |names: &mut Self, site: &mut Site| {
                *chosen == *name
                    && (are_two(site.folder, first, name) || !names.has(Quirk::FoldsCase, site))
            };
            if (first == name || may_stay(self, site)) && !site.folder.is_alias(&chosen) {
                break;
            }
            chosen = numbered(&plain, number).into();
        }
        chosen
    }

    /// The places of the odd bytes in `name`, if the file system refuses any of them.
    fn refused_bytes(&mut self, name: &[u8], site: &mut Site) -> Vec<usize> {
        let is_there = |site: &Site| site.folder.status(name, Links::Keep).is_ok();
        let is_refused = name.iter().any(is_reserved)
            && !is_there(site)
            && self.has(Quirk::RefusesReserved, site)
            || str::from_utf8(name).is_err()
                && !is_there(site)
                && self.has(Quirk::RefusesNonUtf8, site);
        if !is_refused {
            return Vec::new();
        }
        let is_odd = name.utf8_chunks().flat_map(|chunk| {
            let valid = chunk.valid().as_bytes().iter().map(is_reserved);
            valid.chain(chunk.invalid().iter().map(|_| true))
        });
        is_odd.enumerate().filter_map(|(place, is_odd)| is_odd.then_some(place)).collect()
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
        && folder.file_system().has_steady_ids()
}

fn is_reserved(byte: &u8) -> bool {
    *byte < b' ' || RESERVED.contains(byte)
}

/// Bytes that are not UTF-8 stay as they are.
fn lower_case(name: &[u8]) -> Vec<u8> {
    let mut lower = Vec::with_capacity(name.len());
    for chunk in name.utf8_chunks() {
        lower.extend(chunk.valid().to_lowercase().as_bytes());
        lower.extend(chunk.invalid());
    }
    lower
}

/// `a:b` becomes `a%3Ab`, if the `places`, which are in order, hold that of the colon.
fn percent_encoded(name: &[u8], places: &[usize]) -> Vec<u8> {
    let mut encoded = Vec::new();
    for (place, &byte) in name.iter().enumerate() {
        match places.binary_search(&place) {
            Ok(_) => encoded.extend(format!("%{byte:02X}").bytes()),
            Err(_) => encoded.push(byte),
        }
    }
    encoded
}

/// `notes.txt` becomes `notes~2.txt`.
fn numbered(name: &[u8], number: u32) -> Vec<u8> {
    let dot = memchr::memrchr(b'.', name).filter(|&dot| dot > 0).unwrap_or(name.len());
    [&name[..dot], format!("~{number}").as_bytes(), &name[dot..]].concat()
}
