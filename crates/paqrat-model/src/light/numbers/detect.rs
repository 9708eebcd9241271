//! Finds arrays of numbers, at any alignment. Only encoders do, so this is not format.
//!
//! An array is claimed only if its low bits look like noise. Where values recur, a general model
//! can remember them, and does better.

use std::ops::Range;

use super::layout::{Layout, Likeness, MOST_DECIMALS, Type};
use super::measure::Array;

/// Arrays are judged in stretches of about this many bytes.
const STRETCH: usize = 16 << 10;

/// Rows are looked for afresh after this many bytes, since one tensor may follow another.
const LONGEST: usize = 1 << 20;

/// Floats are looked for this many bytes apart, and no shorter array earns a segment.
const PROBE: usize = 256;

/// The share of new values at which an array counts as noisy, and the least at which it is claimed.
const NOISY: f32 = 0.9;
const VARIED: f32 = 0.15;

/// The arrays in `bytes`, in order.
pub fn find(bytes: &[u8]) -> Vec<(Range<usize>, Layout)> {
    let mut found = Vec::new();
    let (mut covered, mut at) = (0, 0);
    while at + PROBE <= bytes.len() {
        let Some((array, layout)) = find_floats(bytes, covered, at) else {
            at += PROBE;
            continue;
        };
        find_integers(bytes, covered..array.start, &mut found);
        for stretch in stretches(array.clone(), layout.number.width()) {
            if let Some(layout) = judge_floats(&bytes[stretch.clone()], layout) {
                append(&mut found, stretch, layout);
            }
        }
        covered = array.end;
        at = covered.max(at + PROBE);
    }
    find_integers(bytes, covered..bytes.len(), &mut found);
    // A short run of integers, or of what may be such, is more likely a table.
    found.retain(|(range, layout)| {
        let is_float = layout.number.exponent_bits().is_some();
        range.len() > STRETCH || (is_float && (layout.number.width() > 2 || !layout.is_smooth()))
    });
    for (range, layout) in &mut found {
        *layout = Array::new(&bytes[range.clone()], *layout).with_rows();
    }
    found
}

/// `range` in even parts, of whole numbers of `width` bytes.
fn stretches(range: Range<usize>, width: usize) -> impl Iterator<Item = Range<usize>> {
    let step =
        range.len().div_ceil(range.len().div_ceil(STRETCH).max(1)).max(1).next_multiple_of(width);
    range.clone().step_by(step).map(move |start| start..range.end.min(start + step))
}

fn append(found: &mut Vec<(Range<usize>, Layout)>, range: Range<usize>, layout: Layout) {
    match found.last_mut() {
        Some((last, its)) if last.end == range.start && *its == layout && last.len() < LONGEST => {
            last.end = range.end;
        }
        _ => found.push((range, layout)),
    }
}

/// Whether the top byte of a float of `width` bytes gives it an everyday magnitude.
fn is_everyday(top: u8, width: usize) -> bool {
    match width {
        2 => (0x08..0x50).contains(&(top & 0x7F)),
        4 => (0x2E..0x4C).contains(&(top & 0x7F)),
        _ => (0x3C..0x44).contains(&(top & 0x7F)),
    }
}

/// The floats around `at`, if there are any, from `covered` on.
fn find_floats(bytes: &[u8], covered: usize, at: usize) -> Option<(Range<usize>, Layout)> {
    let probe = &bytes[at..at + PROBE];
    if is_text(probe) {
        return None;
    }
    let tops = [2, 4, 8].into_iter().flat_map(|width| (0..width).map(move |top| (width, top)));
    let mut tops: Vec<_> =
        tops.filter(|&(width, top)| holds_floats(&probe[top..], width)).collect();
    // Any two floats pass for a double.
    if tops.iter().any(|&(width, _)| width < 8) {
        tops.retain(|&(width, _)| width < 8);
    }
    // Each reading is judged on all that any covers, since an array may well begin with constants.
    let reach = |&(width, top): &(usize, usize)| {
        width * extent(bytes[at + top..].iter().step_by(width).copied(), width)
    };
    let sample = &bytes[at..bytes.len().min(at + tops.iter().map(reach).max()?.max(PROBE))];
    // The place of the first whole number, its layout, and its cost in bits a byte.
    let mut best: Option<(usize, Layout, f32)> = None;
    for (width, top) in tops {
        let number = float_type(&probe[top..], width);
        for (start, big_endian) in [((top + 1) % width, false), (top, true)] {
            let layout = Layout { big_endian, ..Layout::new(number) };
            let step_bits = Array::new(&sample[start..], layout).best_channels().1;
            let cost = (step_bits + 2.0).min(layout.bits() as f32 - 4.0) / width as f32;
            // The rarer byte order must win clearly.
            let cost = if big_endian { cost + 0.2 } else { cost };
            if best.is_none_or(|(_, _, least)| cost < least - 0.1) {
                best = Some((at + start, layout, cost));
            }
        }
    }
    let (start, layout, _) = best?;
    let width = layout.number.width();
    let top = |number: &[u8]| number[if layout.big_endian { 0 } else { width - 1 }];
    let ahead = extent(bytes[start..].chunks_exact(width).map(top), width);
    let behind = extent(bytes[covered..start].rchunks_exact(width).map(top), width);
    Some((start - behind * width..start + ahead * width, layout))
        .filter(|(it, _)| it.len() >= PROBE)
}

/// Whether every `width`th of `bytes` could be the top byte of a float.
fn holds_floats(bytes: &[u8], width: usize) -> bool {
    let (mut everyday, mut odd) = (0, 0);
    for &top in bytes.iter().step_by(width) {
        everyday += usize::from(is_everyday(top, width));
        odd += usize::from(!is_everyday(top, width) & (top != 0));
        if odd > 2 {
            return false;
        }
    }
    everyday * width * 8 > bytes.len() * 5
}

/// The type of floats whose top bytes are every `width`th of `bytes`.
fn float_type(bytes: &[u8], width: usize) -> Type {
    let tops = || bytes.iter().step_by(width).map(|top| top & 0x7F);
    let leaps = tops().zip(tops().skip(1)).filter(|&(a, b)| a.abs_diff(b) > 2).count();
    match width {
        // Its top byte holds the whole exponent, and so varies more.
        2 if leaps * 4 > tops().count() => Type::Float16,
        2 => Type::BrainFloat16,
        4 => Type::Float32,
        _ => Type::Float64,
    }
}

/// How many of `tops` belong to the array: up to where the evidence for that is greatest.
fn extent(tops: impl Iterator<Item = u8>, width: usize) -> usize {
    let (mut len, mut deficit) = (0, 0);
    for (index, top) in tops.enumerate() {
        deficit += match is_everyday(top, width) {
            true => -8,
            false if top & 0x7F == 0 => 1,
            false => 32,
        };
        if deficit <= 0 {
            (len, deficit) = (index + 1, 0);
        } else if deficit > 512 {
            break;
        }
    }
    len
}

/// Text has few control characters, and noise has one in twelve.
fn is_text(bytes: &[u8]) -> bool {
    bytes.iter().map(|&byte| u32::from((byte < 9) | (14..32).contains(&byte))).sum::<u32>() * 50
        < bytes.len() as u32
}

/// The layout of a stretch of floats, unless it is better left alone.
fn judge_floats(bytes: &[u8], layout: Layout) -> Option<Layout> {
    let mut rounded =
        (0..=MOST_DECIMALS).map(|decimals| Layout { decimals: Some(decimals), ..layout });
    if layout.bits() >= 32
        && let Some(layout) = rounded.find(|&it| Array::new(bytes, it).is_exact())
    {
        let (channels, step_bits) = Array::new(bytes, layout).best_channels();
        // With enough decimals any float is exact, and nothing is gained.
        if step_bits + 2.0
            < Array::new(bytes, Layout { decimals: None, ..layout }).best_channels().1
        {
            let layout = Layout { channels, ..layout };
            return is_noisy(&Array::new(bytes, layout), step_bits).then_some(layout);
        }
    }
    let layout = Layout { zero_bits: Array::new(bytes, layout).zero_bits(), ..layout };
    let array = Array::new(bytes, layout);
    let (channels, step_bits) = array.best_channels();
    let mantissa_bits = (layout.bits() - 1 - layout.number.exponent_bits()?) as f32;
    if step_bits < mantissa_bits - 1.0 {
        let layout = Layout { channels, ..layout };
        if is_noisy(&Array::new(bytes, layout), step_bits) {
            return Some(layout);
        }
    }
    // Short numbers of one sign may as well be integers or text.
    if !array.ends_in_noise() || (layout.number.width() == 2 && !array.has_both_signs()) {
        return None;
    }
    let likeness = match array.novelty(mantissa_bits + 3.0) {
        NOISY.. => Likeness::Scale,
        VARIED.. if layout.bits() > 24 && step_bits > mantissa_bits - 4.0 => Likeness::Recurrence,
        _ => return None,
    };
    Some(Layout { likeness, ..layout })
}

/// Whether smooth numbers, whose steps have `step_bits`, leave nothing for a general model to find.
fn is_noisy(array: &Array, step_bits: f32) -> bool {
    (step_bits < 8.0 || array.ends_in_noise()) && array.novelty(step_bits) > NOISY
}

/// Adds the arrays of integers within `range` to `found`.
fn find_integers(bytes: &[u8], range: Range<usize>, found: &mut Vec<(Range<usize>, Layout)>) {
    for stretch in stretches(range.clone(), 8).filter(|_| range.len() >= 2 * STRETCH) {
        let own = &bytes[stretch.clone()];
        let Some((phase, layout)) = judge_integers(own) else { continue };
        let width = layout.number.width();
        // An array that goes on takes the number that lies across the border.
        let start = stretch.start + phase;
        let goes_on =
            found.last().is_some_and(|(last, its)| *its == layout && last.end + width == start);
        let start = if goes_on { start - width } else { start };
        append(found, start..stretch.end - (stretch.end - start) % width, layout);
    }
}

/// Where the first integer of a stretch begins and their layout, if they change by small steps.
fn judge_integers(bytes: &[u8]) -> Option<(usize, Layout)> {
    if is_text(&bytes[..PROBE * 4]) {
        return None;
    }
    let mut best = None;
    // In bits a byte, with three a number for its size and sign.
    let mut best_cost = 7.0;
    for number in [Type::Int16, Type::Int32, Type::Int64] {
        for (phase, big_endian) in
            (0..number.width()).flat_map(|phase| [(phase, false), (phase, true)])
        {
            let layout = Layout { big_endian, ..Layout::new(number) };
            let (channels, step_bits) = Array::new(&bytes[phase..], layout).best_channels();
            let cost = (step_bits + 3.0) / number.width() as f32;
            if cost < best_cost * 0.97 {
                (best, best_cost) = (Some((phase, Layout { channels, ..layout }, step_bits)), cost);
            }
        }
    }
    let (phase, layout, step_bits) = best?;
    let array = Array::new(&bytes[phase..], layout);
    // Records of wide integers are tables, whose columns predict each other.
    let is_table = layout.channels > 1 && layout.number != Type::Int16;
    (step_bits >= 4.0 && !is_table && array.is_even() && is_noisy(&array, step_bits))
        .then_some((phase, layout))
}
