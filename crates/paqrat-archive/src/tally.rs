//! Sums up what happens to many entries in a few lines.

use std::path::{Path, PathBuf};

use crate::context::Context;
use crate::error::{Error, ErrorKind};

/// Further kinds of remark share one line.
const MOST_LINES: usize = 6;

struct Line {
    remark: String,
    first: PathBuf,
    more: u64,
}

/// One line for each distinct remark, which names the first entry and counts the others.
#[derive(Default)]
pub struct Tally(Vec<Line>);

impl Tally {
    pub fn add(&mut self, path: impl AsRef<Path>, remark: &str) {
        let is_full = self.0.len() >= MOST_LINES && self.0.iter().all(|it| it.remark != remark);
        // What failed, without the details after the colon, still tells lines apart.
        let remark = if is_full { remark.split(':').next().unwrap_or(remark) } else { remark };
        match self.0.iter_mut().find(|line| line.remark == remark) {
            Some(line) => line.more += 1,
            None => {
                self.0.push(Line { remark: remark.into(), first: path.as_ref().into(), more: 0 })
            }
        }
    }

    pub fn notify(self, context: &Context) {
        self.lines().for_each(|(path, line)| context.notice(Some(&path), line));
    }

    pub fn warn(self, context: &Context) {
        self.lines().for_each(|(path, line)| context.warn(Some(&path), line));
    }

    /// Warns, and names the `option` that would help.
    pub fn advise(self, context: &Context, option: &'static str) {
        self.lines().for_each(|(path, line)| context.advise(&path, line, option));
    }

    pub fn into_errors(self, kind: ErrorKind) -> impl Iterator<Item = Error> {
        self.lines().map(move |(path, line)| Error::new(kind, line).at(path))
    }

    fn lines(self) -> impl Iterator<Item = (PathBuf, String)> {
        self.0.into_iter().map(|Line { remark, first, more }| match more {
            0 => (first, remark),
            _ => (first, format!("{remark} (the same for {more} more)")),
        })
    }
}
