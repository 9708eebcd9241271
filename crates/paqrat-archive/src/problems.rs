//! The one way in which damage travels.
//!
//! A function that can go on past damage takes `&mut Problems`, notes what it finds, and does what
//! it can. One that cannot go on returns the damage as an error, and its caller may
//! [`salvage`](Problems::salvage) that. An operation ends with [`conclude`](Problems::conclude).

use std::collections::HashSet;

use crate::error::{Error, ErrorKind, Result};

/// What has gone wrong so far in work that goes on regardless.
#[derive(Clone, Default)]
pub struct Problems(Vec<Error>);

impl Problems {
    /// Runs `work`, and concludes it with the problems that it noted.
    pub fn collect<T>(work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let mut problems = Self::default();
        let outcome = work(&mut problems);
        problems.conclude(outcome)
    }

    /// Notes `error` or, if it is a list of problems, each of them.
    pub fn note(&mut self, error: Error) {
        match error.problems() {
            [] => self.0.push(error),
            several => self.0.extend_from_slice(several),
        }
    }

    /// Notes the error in `result` if it is damage, and passes any other on.
    pub fn salvage<T>(&mut self, result: Result<T>) -> Result<Option<T>> {
        match result {
            Err(error) if error.kind() == ErrorKind::Damaged => {
                self.note(error);
                Ok(None)
            }
            other => other.map(Some),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// `Ok` if there are none. Otherwise the error lists each of them once.
    pub fn check(mut self) -> Result<()> {
        let mut seen = HashSet::new();
        self.0.retain(|problem| seen.insert(problem.to_string()));
        Error::incomplete(self.0).map_or(Ok(()), Err)
    }

    /// The `outcome` of the work, which is `Ok` only if there were no problems. Damage that stopped
    /// the work is listed after the earlier problems, which may explain it.
    pub fn conclude<T>(self, outcome: Result<T>) -> Result<T> {
        match outcome {
            Ok(value) => self.check().map(|()| value),
            Err(error) => Err(self.ending_with(error)),
        }
    }

    /// What [`Self::conclude`] makes of work that failed with `error`.
    pub fn ending_with(mut self, error: Error) -> Error {
        if !matches!(error.kind(), ErrorKind::Damaged | ErrorKind::Incomplete) {
            return error;
        }
        self.note(error.clone());
        self.check().err().unwrap_or(error)
    }
}

impl Extend<Error> for Problems {
    fn extend<I: IntoIterator<Item = Error>>(&mut self, errors: I) {
        errors.into_iter().for_each(|error| self.note(error));
    }
}

impl FromIterator<Error> for Problems {
    fn from_iter<I: IntoIterator<Item = Error>>(errors: I) -> Self {
        let mut problems = Self::default();
        problems.extend(errors);
        problems
    }
}

impl IntoIterator for Problems {
    type Item = Error;
    type IntoIter = std::vec::IntoIter<Error>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}
