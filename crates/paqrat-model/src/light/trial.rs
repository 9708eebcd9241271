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
        // The middle of those bytes, with the segments that they lie in.
        let (mut sample, mut mixed, mut skip) =
            (vec![0; LEAD_IN], Plan::default(), (total - SAMPLE) / 2);
        for (segment, range) in plan.ranges(0).filter(|(segment, _)| competes(segment)) {
            let skipped = skip.min(segment.len);
            let len = (segment.len - skipped).min(LEAD_IN + SAMPLE - sample.len());
            skip -= skipped;
            if len > 0 {
                sample.extend_from_slice(&bytes[range][skipped..][..len]);
                let offset = segment.offset.wrapping_add(skipped as u64);
                mixed.segments.push(Segment { form: segment.form, len, offset });
            }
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
