//! Mends an archive in place from its recovery data.

use std::path::Path;

use crate::budget::Budget;
use crate::container::Survey;
use crate::context::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::medium::{Access, Medium, staging};
use crate::recovery::{self, Verdict};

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

/// The state of the whole archive. With write access, all that can be mended then is.
pub fn judge(
    medium: &mut Medium,
    survey: &Survey,
    access: Access,
    budget: &Budget,
    context: &Context,
) -> Result<Verdict> {
    let mut verdict =
        if medium.volume_faults(u64::MAX).is_empty() { Verdict::Sound } else { Verdict::Mendable };
    let archive_end = survey.pending.unwrap_or(medium.len());
    let mut end = 0;
    for section in &survey.sections {
        let found = match &section.geometry {
            Some(geometry) => recovery::mend(medium, geometry, access, budget, context)?,
            None if section.seal().is_some()
                && recovery::records_are_sound(medium, section.span.clone(), budget, context)? =>
            {
                Verdict::Sound
            }
            None => Verdict::BeyondRepair,
        };
        verdict =
            verdict.max(if section.span.start == end { found } else { Verdict::BeyondRepair });
        end = section.span.end;
    }
    Ok(if end < archive_end || survey.sections.is_empty() {
        Verdict::BeyondRepair
    } else {
        verdict
    })
}

/// What to tell the user of an archive that is damaged.
pub fn advice(verdict: Verdict, survey: &Survey) -> Error {
    let is_protected = survey.sections.iter().any(|section| section.geometry.is_some());
    let message = match verdict {
        Verdict::Mendable => "the damage can be mended: run repair",
        _ if is_protected => {
            "the damage cannot be mended from the recovery data; extract saves what is left"
        }
        _ => {
            "the damage cannot be mended, as there is no recovery data; extract saves what is left"
        }
    };
    Error::new(ErrorKind::Damaged, message)
}
