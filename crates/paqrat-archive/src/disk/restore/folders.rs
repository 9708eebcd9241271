//! The folders of an extraction: which of them may change, and their metadata, which is set last.
//!
//! A new folder is private until then, and carries the sticky bit. No one else gives a private
//! folder that bit, so after a crash the next run can tell an unfinished folder from a user's.

use std::collections::HashMap;
use std::io;

use super::destination::{Syncing, sync_names};
use super::options::Existing;
use super::run::{Place, Run, unless_fatal};
use crate::disk::describe::time_of;
use crate::disk::held::as_held;
use crate::entry::Entry;
use crate::error::{IoContext, Result};
use crate::sys::{Folder, Node, Status};
use crate::workers::lock;

const STICKY: u32 = 0o1000;
const OWNER: u32 = 0o700;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// This run made it.
    New,
    /// A run that was killed made it, or another shard.
    Unfinished,
    /// It was there, and is to get its stored metadata.
    Outdated,
    /// It has its stored mode and time, and keeps them whatever is made in it.
    AsStored,
    /// It is the user's, and keeps its metadata.
    Foreign,
}

struct Known<'a> {
    place: Place<'a>,
    state: State,
    /// As it was found.
    status: Option<Status>,
    /// Its mode was changed, so that it could be entered or filled.
    is_unlocked: bool,
}

pub struct Folders<'a> {
    run: &'a Run<'a>,
    /// Those that have entries, each before the ones in it.
    known: Vec<Known<'a>>,
    places: HashMap<Vec<u8>, usize>,
    /// All in which something is made.
    changed: HashMap<Vec<u8>, Syncing>,
}

impl<'a> Folders<'a> {
    pub fn new(run: &'a Run<'a>) -> Self {
        Self { run, known: Vec::new(), places: HashMap::new(), changed: HashMap::new() }
    }

    /// Makes the folder for `place` in `parent`.
    pub fn make(&mut self, parent: &Folder, place: &Place<'a>) -> io::Result<()> {
        let mark = if self.run.options.no_metadata { 0 } else { STICKY };
        match parent.make_folder(place.name(), self.run.restorer.first_mode(place.entry) | mark) {
            // Another shard was quicker.
            Err(cause) if cause.kind() == io::ErrorKind::AlreadyExists => {}
            made => made?,
        }
        self.add(Known {
            place: place.clone(),
            state: State::New,
            status: None,
            is_unlocked: false,
        });
        Ok(())
    }

    /// Decides about a folder that is already in `parent`.
    pub fn adopt(&mut self, parent: &Folder, place: Place<'a>, is_selected: bool, status: Status) {
        let held = as_held(place.entry);
        let (options, restorer, entry) = (self.run.options, &self.run.restorer, &*held);
        let node = Node::Named { folder: parent, name: place.name() };
        let is_right = || {
            restorer.is_status_right(&status, entry) && restorer.are_attributes_right(node, entry)
        };
        let state = match options.existing {
            _ if options.no_metadata => State::Foreign,
            _ if is_unfinished(&status, entry) => State::Unfinished,
            Existing::Replace if is_selected => State::Outdated,
            Existing::Update if is_selected && !is_right() => State::Outdated,
            _ if status.mode != entry.mode() => State::Foreign,
            // Another shard may be filling it, and then its time is not the stored one.
            _ if status.modified == time_of(entry) || options.shard.is_some() => State::AsStored,
            _ => State::Foreign,
        };
        let must_enter = status.mode & 0o500 != 0o500 && self.may_unlock(state) && !options.dry_run;
        let is_unlocked = must_enter && node.set_mode(unlocked(&status, state)).is_ok();
        self.add(Known { place, state, status: Some(status), is_unlocked });
    }

    /// Whether the files in the folder at `path` may be those of a run that was cut off.
    pub fn is_unfinished(&self, path: &[u8]) -> bool {
        self.places.get(path).is_some_and(|&index| self.known[index].state == State::Unfinished)
    }

    /// Call this before anything is made in `folder`, which is at `path`.
    pub fn prepare(&mut self, folder: &Folder, path: &[u8]) -> io::Result<Syncing> {
        if let Some(&syncing) = self.changed.get(path) {
            return Ok(syncing);
        }
        let index = self.places.get(path).copied();
        if let Some(index) = index
            && let Known { state, status: Some(status), is_unlocked: false, .. } = self.known[index]
            && (state == State::AsStored || status.mode & OWNER != OWNER && self.may_unlock(state))
        {
            let unlock = |it| Node::Open(&it).set_mode(unlocked(&status, state));
            self.known[index].is_unlocked = folder.open_itself().and_then(unlock).is_ok();
        }
        let syncing = self.run.destination.watch(folder)?;
        if index.is_none_or(|index| self.known[index].state != State::New) {
            self.run.destination.clear_leftovers(folder);
        }
        self.changed.insert(path.into(), syncing);
        Ok(syncing)
    }

    /// Whether [`Self::close`] would tell a later run that some files are whole.
    pub fn has_marks(&self) -> bool {
        self.known
            .iter()
            .any(|it| it.is_unlocked || matches!(it.state, State::New | State::Unfinished))
    }

    /// Syncs the names that were made, and gives each folder its last metadata, innermost first.
    pub fn close(&self) -> Result<()> {
        let run = self.run;
        for (path, _) in self.changed.iter().filter(|(_, syncing)| **syncing == Syncing::Alone) {
            let synced = run.destination.folder(path).doing("sync").and_then(|it| sync_names(&it));
            lock(&run.problems).extend(synced.err().map(|it| it.at(crate::entry::as_path(path))));
        }
        for known in self.known.iter().rev() {
            let is_restored = !matches!(known.state, State::AsStored | State::Foreign);
            let closed =
                if run.options.dry_run { Ok(()) } else { self.close_one(known, is_restored) };
            match closed {
                Ok(()) if !is_restored && run.options.existing == Existing::Update => {}
                Ok(()) => run.settle(&known.place, Ok(()))?,
                Err(error) => lock(&run.problems).push(unless_fatal(error, &known.place)?),
            }
        }
        Ok(())
    }

    fn close_one(&self, known: &Known, is_restored: bool) -> Result<()> {
        let Known { place, state, status, is_unlocked } = known;
        if !is_restored && !is_unlocked {
            return Ok(());
        }
        let folder = self.run.destination.folder(&place.path).doing("open the folder")?;
        let syncing = self.run.destination.watch(&folder).doing("open the folder")?;
        if *state == State::Unfinished && !self.changed.contains_key(&*place.path) {
            // Where a rename takes two steps, a killed run may have left a finished file both names.
            self.run.destination.clear_leftovers(&folder);
        }
        let handle = folder.open_itself().doing("open the folder")?;
        let node = Node::Open(&handle);
        if let (false, Some(found)) = (is_restored, status) {
            if *state == State::AsStored {
                node.set_modified(time_of(place.entry)).doing("set the time")?;
            }
            node.set_mode(found.mode).doing("set the mode")?;
        } else {
            self.run.restorer.apply(node, place.entry, &place.path);
        }
        match syncing {
            Syncing::Together => Ok(()),
            Syncing::Alone => crate::sys::sync_folder(&handle).doing("sync"),
        }
    }

    fn add(&mut self, known: Known<'a>) {
        self.places.insert(known.place.path.to_vec(), self.known.len());
        self.known.push(known);
    }

    /// A read-only folder of the user's is opened only for one who asked to replace files.
    fn may_unlock(&self, state: State) -> bool {
        state != State::Foreign
            || self.run.options.existing.may_change() && !self.run.options.no_metadata
    }
}

/// The mode in which its owner can fill a folder. All but the user's own are marked meanwhile.
fn unlocked(status: &Status, state: State) -> u32 {
    status.mode | OWNER | if state == State::AsStored { STICKY } else { 0 }
}

/// Whether a folder has the mode that a run gives it while filling it: the private one of a new
/// folder, or the marked one of a folder that was as stored.
fn is_unfinished(status: &Status, entry: &Entry) -> bool {
    // A new folder inherits the setgid bit.
    let (mode, stored) = (status.mode & 0o1777, entry.mode() & 0o1777);
    // On a folder that anyone may write to, the sticky bit is ordinary.
    let is_marked = mode == stored | STICKY | OWNER && mode != stored && stored & 0o002 == 0;
    mode == STICKY | OWNER || is_marked
}
