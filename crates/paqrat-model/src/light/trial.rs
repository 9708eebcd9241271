//! Chooses between two models by trying both on a sample. This is not format.

use std::cmp::Reverse;
use std::ops::Range;

use super::Error;
use super::engine::Engine;
use super::numbers::Layout;
use super::plan::{Form, Plan, Segment};
use super::symbols::RangeEncoder;
use super::window::{LEAD_IN, View};
use crate::frozen::kind::{Kind, Period};

const SAMPLE: usize = 96 << 10;
const SLICES: usize = 3;

/// Mixing must come under this many hundredths of what its rival makes of a sample. The rival is
/// quicker, and gains more from the rest of the data.
const MARGIN: usize = 90;

/// An eighth of a file's arrays of one sort is tried, within these bounds.
const ARRAY_SAMPLE: Range<usize> = 8 << 10..32 << 10;

/// Turns mixed segments of the frame `bytes` into sorted ones, where that promises more.
///
/// Lines and binary data go either way: mixing wins where fields predict each other, and sorting
/// where long strings recur. Sorting is also twice as quick.
pub fn prefer_sorting(plan: &mut Plan, bytes: &[u8]) -> Result<(), Error> {
    for text in [true, false] {
        let competes = |segment: &Segment| matches!(segment.form, Form::Mixed(kind) if kind.is_text() == text && !crate::frozen::filter::exists_for(kind));
        let total: usize = plan.segments.iter().filter(|it| competes(it)).map(|it| it.len).sum();
        if total < 3 * SAMPLE {
            continue;
        }
        // Slices of those bytes, evenly spread, with the segments that they lie in.
        let (mut sample, mut mixed, mut passed) = (vec![0; LEAD_IN], Plan::default(), 0);
        for (segment, range) in plan.ranges(0).filter(|(segment, _)| competes(segment)) {
            for slice in 0..SLICES {
                let start =
                    (total - SAMPLE) * (2 * slice + 1) / (2 * SLICES) + slice * SAMPLE / SLICES;
                let [from, to] = [start, start + SAMPLE / SLICES]
                    .map(|at| at.saturating_sub(passed).min(segment.len));
                if from < to {
                    sample.extend_from_slice(&bytes[range.start + from..range.start + to]);
                    let offset = segment.offset.wrapping_add(from as u64);
                    mixed.segments.push(Segment { form: segment.form, len: to - from, offset });
                }
            }
            passed += segment.len;
        }
        let segments = vec![Segment { form: Form::Sorted, len: SAMPLE, offset: 0 }];
        let sorted = Plan { segments, repeats: Vec::new() };
        if cost(&mixed, &mut sample)? * 100 > cost(&sorted, &mut sample)? * MARGIN {
            for segment in plan.segments.iter_mut().filter(|segment| competes(segment)) {
                (segment.form, segment.offset) = (Form::Sorted, 0);
            }
        }
    }
    Ok(())
}

/// Drops each sort of the `arrays` in `bytes` that mixing codes better. Numbers of a type that the
/// array models do not know, such as IBM's floats, can pass for ones that they do.
pub fn drop_misread(arrays: &mut Vec<(Range<usize>, Layout)>, bytes: &[u8]) {
    let sort = |it: &Layout| (it.number as u8, it.big_endian, it.likeness as u8);
    let mut by_sort = arrays.clone();
    by_sort.sort_by_key(|(range, layout)| (sort(layout), Reverse(range.len())));
    for alike in by_sort.chunk_by(|a, b| sort(&a.1) == sort(&b.1)) {
        if mixing_wins(alike, bytes).unwrap_or(false) {
            arrays.retain(|(_, layout)| sort(layout) != sort(&alike[0].1));
        }
    }
}

/// Tries the middles of the first of `arrays`.
fn mixing_wins(arrays: &[(Range<usize>, Layout)], bytes: &[u8]) -> Result<bool, Error> {
    let total: usize = arrays.iter().map(|(range, _)| range.len()).sum();
    if total < ARRAY_SAMPLE.start {
        return Ok(false);
    }
    let mut room = (total / 8).clamp(ARRAY_SAMPLE.start, ARRAY_SAMPLE.end);
    let (mut sample, mut numbers, mut mixed) = (vec![0; LEAD_IN], Plan::default(), Plan::default());
    for &(ref range, layout) in arrays {
        let (width, len) = (layout.number.width(), range.len().min(room));
        let skipped = (range.len() - len) / 2 / width * width;
        sample.extend_from_slice(&bytes[range.start + skipped..][..len]);
        let period = Period { width: width as u16, row: (width * layout.channels.max(2)) as u16 };
        numbers.segments.push(Segment { form: Form::Numbers(layout), len, offset: 0 });
        mixed.segments.push(Segment { form: Form::Mixed(Kind::Records(period)), len, offset: 0 });
        room -= len;
        if room == 0 {
            break;
        }
    }
    Ok(cost(&mixed, &mut sample)? * 100 < cost(&numbers, &mut sample)? * MARGIN)
}

/// What untrained models make of `sample` after its lead-in.
fn cost(plan: &Plan, sample: &mut [u8]) -> Result<usize, Error> {
    let (mut coder, mut view) = (RangeEncoder::new(), View { bytes: sample, dropped: 0 });
    let progress = &mut |_| std::ops::ControlFlow::Continue(());
    Engine::new(0).code(&mut coder, &mut view, LEAD_IN, plan, &[], progress)?;
    Ok(coder.finish().len())
}
