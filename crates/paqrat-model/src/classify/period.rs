//! Finds the record length of binary data: the distance at which changes recur.

use crate::frozen::kind::Period;

/// The longest period looked for.
const LONGEST: usize = 4096;

/// At most this many places vote, so that a tally fits a byte.
const VOTERS: usize = 255;

/// Bytes that differ by this much are no more alike than any others.
const FAR: u8 = 24;

/// The period of `bytes[from..]`, if it has a clear one. That of the bytes `before` is kept while
/// it does nearly as well as the best.
pub fn find(bytes: &[u8], from: usize, before: Option<Period>) -> Option<Period> {
    let reach = LONGEST.min(bytes.len() / 4);
    let from = from.max(reach + 1);
    if reach < 64 {
        return None;
    }
    // A byte that differs from the one before it votes for each distance at which it recurs.
    // Runs say nothing, and would vote for every distance.
    let mut tallies = vec![0u8; reach];
    let mut distances = vec![0u16; reach];
    let mut voters = 0;
    let step = (bytes.len() - from).div_ceil(VOTERS).max(1);
    for (index, start) in (from..bytes.len()).step_by(step).enumerate() {
        let mut places = start + index * 7 % step.div_ceil(2)..bytes.len().min(start + step);
        let Some(at) = places.find(|&at| bytes[at] != bytes[at - 1]) else { continue };
        voters += 1;
        for (tally, &earlier) in tallies.iter_mut().zip(&bytes[at - reach..at]) {
            *tally += u8::from(earlier == bytes[at]);
        }
        for (distance, earlier) in distances.iter_mut().zip(&bytes[at - reach..at]) {
            *distance += u16::from(earlier.abs_diff(bytes[at]).min(FAR));
        }
    }
    // A period stands out from its neighbours.
    let votes = |distance: usize| usize::from(tallies[reach - distance]);
    let peak = |distance: usize| {
        votes(distance).saturating_sub((votes(distance - 1) + votes(distance + 1)) / 2)
    };
    let best = (2..reach).map(votes).max()?;
    let holds = |width: usize| (2..reach).contains(&width) && peak(width) * 16 > voters;
    let kept = before.map(|before| before.width.into());
    let kept = kept.filter(|&width| holds(width) && votes(width) * 8 >= best * 6);
    let width = kept.or_else(|| (2..reach).find(|&at| holds(at) && votes(at) * 8 >= best * 7))?;
    if votes(width) * 4 < voters || voters < 32 {
        return None;
    }

    // Samples a row apart are seldom equal, but they are close.
    let unlikeness = |row: usize| usize::from(distances[reach - row]);
    let rows = (width * 8..reach).step_by(width);
    let mut row = rows.min_by_key(|&row| unlikeness(row)).unwrap_or(width * 2);
    if let Some(before) = before.filter(|_| kept.is_some()).map(|before| before.row.into())
        && row.max(before) < reach
        && unlikeness(before) * 7 <= unlikeness(row) * 8 + voters
    {
        row = before;
    }
    Some(Period { width: width as u16, row: row as u16 })
}
