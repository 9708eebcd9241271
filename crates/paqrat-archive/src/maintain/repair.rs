//! Mends an archive in place from its recovery data.

use std::path::Path;

use crate::budget::Budget;
use crate::container::{Survey, advice, judge};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::medium::{Access, Medium, staging};
use crate::recovery::Verdict;

/// How a repair ended well.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Repaired {
    /// Every record matched its checksum, and nothing was written.
    NothingWrong,
    /// The archive is again as it was written.
    Mended,
}

/// Mends the archive at `path`. It needs no password, and can be stopped at any point: it writes
/// only bytes that are known to be right. If some damage is too great, the rest is still mended.
pub fn repair(path: impl AsRef<Path>, context: &Context) -> Result<Repaired, Error> {
    let mut medium = Medium::open(path.as_ref(), Access::Write)?;
    let budget = Budget::new(context);
    let survey = Survey::of(&medium, &budget, context)?;
    medium.refuse_foreign_volumes()?;
    staging::clear_leftovers(path.as_ref());
    let verdict = judge(&mut medium, &survey, Access::Write, &budget, context)?;
    if verdict == Verdict::Mendable {
        medium.relabel_volumes(None)?;
    }
    medium.sync()?;
    match verdict {
        Verdict::Sound => Ok(Repaired::NothingWrong),
        Verdict::Mendable => Ok(Repaired::Mended),
        Verdict::BeyondRepair => {
            let left = Survey::of(&medium, &budget, context)?.faults(&medium, u64::MAX);
            Err(advice(verdict, &survey).after(left))
        }
    }
}
