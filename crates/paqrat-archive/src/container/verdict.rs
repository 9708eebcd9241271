//! Whether an archive is sound, can be mended from its recovery data, or is beyond repair.

use super::Survey;
use crate::budget::Budget;
use crate::context::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::medium::{Access, Medium};
use crate::recovery::{self, Verdict};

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
