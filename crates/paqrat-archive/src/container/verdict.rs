//! Whether an archive is sound, can be mended from its recovery data, or is beyond repair.

use super::record_index::RecordIndex;
use super::recovery::{self, Verdict};
use crate::budget::Budget;
use crate::context::Context;
use crate::error::{Error, ErrorKind, Result};
use crate::storage::{Storage, Writable};

/// The state of the whole archive. Given the storage as `mender` too, it mends all that it can.
pub fn judge(
    storage: &dyn Storage,
    index: &RecordIndex,
    mender: Option<&dyn Writable>,
    budget: &Budget,
    context: &Context,
) -> Result<Verdict> {
    let has_flaws = !storage.flaws(index.pending.unwrap_or(u64::MAX)).is_empty();
    let mut verdict = if has_flaws { Verdict::Mendable } else { Verdict::Sound };
    let (kept_bytes, mut end) = (storage.footprint().bytes, 0);
    for section in &index.sections {
        let is_sound =
            || recovery::records_are_sound(storage, section.span.clone(), budget, context);
        let found = match &section.geometry {
            // No share of recovery data stands in for more than was kept, and this bounds the work.
            Some(geometry) if geometry.data.end / 3 > kept_bytes => Verdict::BeyondRepair,
            Some(geometry) => recovery::mend(storage, geometry, mender, budget, context)?,
            None if section.seal().is_some() && is_sound()? => Verdict::Sound,
            None => Verdict::BeyondRepair,
        };
        verdict =
            verdict.max(if section.span.start == end { found } else { Verdict::BeyondRepair });
        end = section.span.end;
    }
    let is_covered = end >= index.pending.unwrap_or(storage.len()) && !index.sections.is_empty();
    Ok(if is_covered { verdict } else { Verdict::BeyondRepair })
}

/// What to tell the user of an archive in which damage was found.
pub fn advice(verdict: Verdict, is_protected: bool) -> Error {
    let message = match verdict {
        Verdict::Sound => {
            "every checksum is right, so the archive was probably not damaged on disk, and repair \
             has nothing to mend; keep it, and try another machine or version of paqrat"
        }
        Verdict::Mendable => "the damage can be mended: run repair",
        Verdict::BeyondRepair if is_protected => {
            "the damage cannot be mended from the recovery data; extract saves what is left"
        }
        Verdict::BeyondRepair => {
            "the damage cannot be mended, as there is no recovery data; extract saves what is left"
        }
    };
    Error::new(ErrorKind::Damaged, message)
}
