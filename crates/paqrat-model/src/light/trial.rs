//! Chooses between mixing and block sorting by trying both on a sample. This is not format.
//!
//! Lines and binary data go either way: mixing wins where fields predict each other, and sorting
//! where long strings recur. Sorting is also twice as quick.

use super::Error;
use super::engine::Engine;
use super::plan::{Form, Plan, Segment};
use super::symbols::RangeEncoder;
use super::window::{LEAD_IN, View};

const SAMPLE: usize = 96 << 10;
const SLICES: usize = 3;

/// Mixing must come under this many hundredths of what sorting makes of the sample, since sorting
/// gains more from the rest of the frame.
const MARGIN: usize = 90;

/// Turns mixed segments of the frame `bytes` into sorted ones, where that promises more.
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

/// What untrained models make of `sample` after its lead-in.
fn cost(plan: &Plan, sample: &mut [u8]) -> Result<usize, Error> {
    let (mut coder, mut view) = (RangeEncoder::new(), View { bytes: sample, dropped: 0 });
    let progress = &mut |_| std::ops::ControlFlow::Continue(());
    Engine::new(0).code(&mut coder, &mut view, LEAD_IN, plan, &[], progress)?;
    Ok(coder.finish().len())
}
