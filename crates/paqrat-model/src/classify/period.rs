//! Finds the record length of binary data: the distance at which changes recur.

use crate::kind::Period;

/// The longest period looked for.
const LONGEST: usize = 4096;

/// At most this many places vote, so that a tally fits a byte.
const VOTERS: usize = 255;

/// The period of `bytes[from..]`, if it has a clear one.
pub fn find(bytes: &[u8], from: usize) -> Option<Period> {
    let reach = LONGEST.min(bytes.len() / 4);
    let from = from.max(reach + 1);
    if reach < 64 {
        return None;
    }
    // A byte that differs from the one before it votes for each distance at which it recurs.
    // Runs say nothing, and would vote for every distance.
    let mut tallies = vec![0u8; reach];
    let mut voters = 0;
    let step = (bytes.len() - from).div_ceil(VOTERS).max(1);
    for (index, start) in (from..bytes.len()).step_by(step).enumerate() {
        let mut places = start + index * 7 % step.div_ceil(2)..bytes.len().min(start + step);
        let Some(at) = places.find(|&at| bytes[at] != bytes[at - 1]) else { continue };
        voters += 1;
        for (tally, &earlier) in tallies.iter_mut().zip(&bytes[at - reach..at]) {
            *tally += u8::from(earlier == bytes[at]);
        }
    }
    // A period stands out from its neighbours.
    let votes = |distance: usize| usize::from(tallies[reach - distance]);
    let peak = |distance: usize| {
        votes(distance).saturating_sub((votes(distance - 1) + votes(distance + 1)) / 2)
    };
    let best = (2..reach).map(votes).max()?;
    let width = (2..reach).find(|&at| votes(at) * 8 >= best * 7 && peak(at) * 16 > voters)?;
    if votes(width) * 4 < voters || voters < 32 {
        return None;
    }
    let row = (width * 4..reach).step_by(width).rev().max_by_key(|&distance| votes(distance));
    Some(Period { width: width as u16, row: row.unwrap_or(width * 2) as u16 })
}
