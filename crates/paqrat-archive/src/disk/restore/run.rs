//! What all the steps of one extraction share, and how each entry's end is recorded.

use std::borrow::Cow;
use std::io::ErrorKind as Io;
use std::sync::Mutex;

use super::destination::{Destination, Syncing};
use super::metadata::Restorer;
use super::options::ExtractOptions;
use crate::context::Context;
use crate::entry::path::split_last;
use crate::entry::{Entry, as_path};
use crate::error::{Error, Result};
use crate::summary::Summary;
use crate::workers::lock;

pub struct Run<'a> {
    pub destination: Destination,
    pub restorer: Restorer<'a>,
    pub options: &'a ExtractOptions,
    pub context: &'a Context<'a>,
    pub summary: Mutex<Summary>,
    pub problems: Mutex<Vec<Error>>,
}

/// An entry, and the place on disk where it is to be.
#[derive(Clone)]
pub struct Place<'a> {
    pub entry: &'a Entry,
    /// From the destination.
    pub path: Cow<'a, [u8]>,
    /// Something has that name, and is to be replaced.
    pub replaces: bool,
}

impl Place<'_> {
    pub fn parent(&self) -> &[u8] {
        split_last(&self.path).0
    }

    pub fn name(&self) -> &[u8] {
        split_last(&self.path).1
    }
}

/// A file whose bytes are to be decoded and written.
pub struct NewFile<'a> {
    pub place: Place<'a>,
    /// The place's own entry, or for the copy that stands in for a symlink, the file behind it.
    pub contents: &'a Entry,
    pub syncing: Syncing,
}

impl Run<'_> {
    /// Records how the entry at `place` ended. This fails only if no other would fare better.
    pub fn settle(&self, place: &Place, outcome: Result<()>) -> Result<()> {
        match outcome {
            Ok(()) => {
                self.context.monitor.entry(place.entry);
                lock(&self.summary).count(place.entry);
            }
            Err(error) => lock(&self.problems).push(unless_fatal(error, place)?),
        }
        Ok(())
    }
}

/// Names `place` in `error`, and fails if it ends the whole extraction.
pub fn unless_fatal(error: Error, place: &Place) -> Result<Error> {
    if error.kind() == crate::error::ErrorKind::Cancelled {
        return Err(error);
    }
    let error = error.at(as_path(&place.path));
    match error.io_kind() {
        Some(Io::StorageFull | Io::QuotaExceeded | Io::ReadOnlyFilesystem) => Err(error),
        _ => Ok(error),
    }
}
