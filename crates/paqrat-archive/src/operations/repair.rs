//! Mends an archive in place from its recovery data.

use std::path::Path;

use crate::budget::Budget;
use crate::container::Verdict;
use crate::container::folder::Folder;
use crate::container::folder::parity::Inspection;
use crate::container::{Pending, RecordIndex, advice, judge, place};
use crate::context::Context;
use crate::error::{Error, Result};
use crate::problems::Problems;
use crate::storage::{self, Access, objects, staging};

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
    if objects::is_folder(path.as_ref()) {
        let storage = place::open(path.as_ref(), Access::Write)?;
        return Folder::of(&*storage)
            .map_or(Ok(Repaired::NothingWrong), |it| repair_folder(it, context));
    }
    staging::clear_leftovers(path.as_ref());
    let storage = storage::open(path.as_ref(), Access::Write)?;
    let budget = Budget::new(context);
    let index_records = || RecordIndex::of(&*storage, Pending::Ignored, &budget, context);
    let index = index_records()?;
    storage.refuse_foreign_files()?;
    let verdict = judge(&*storage, &index, Some(&*storage), &budget, context)?;
    if verdict == Verdict::Mendable {
        storage.mend_flaws(index.pending.unwrap_or(u64::MAX))?;
    }
    storage.sync()?;
    if verdict == Verdict::Sound {
        return Ok(Repaired::NothingWrong);
    }
    // It says that the archive is mended only once that has been seen.
    let mut left = Problems::default();
    index_records()?.check(&*storage, u64::MAX, &mut left);
    if verdict == Verdict::Mendable && left.is_empty() {
        return Ok(Repaired::Mended);
    }
    Err(left.ending_with(advice(Verdict::BeyondRepair, index.is_protected())))
}

fn repair_folder(folder: &Folder, context: &Context) -> Result<Repaired> {
    let (budget, mut found) = (Budget::new(context), Problems::default());
    match (Inspection { folder, reads_members: true, mends: true, budget: &budget, context })
        .run(&mut found)?
    {
        Verdict::Sound => Ok(Repaired::NothingWrong),
        Verdict::Mendable => Ok(Repaired::Mended),
        verdict => {
            Err(found.ending_with(advice(verdict, folder.inventory.parities().next().is_some())))
        }
    }
}
