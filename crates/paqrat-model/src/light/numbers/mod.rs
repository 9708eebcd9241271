//! Arrays of floats and integers. Two symbols model the top of each number, and its low bits are
//! coded as they are.

mod detect;
mod layout;
mod measure;
mod recall;
mod smooth;
mod weights;

use std::ops::Range;

use bytemuck::Zeroable;

use super::symbols::{Coder, Vector, dispatch};
pub use detect::find;
pub use layout::Layout;
use layout::Likeness;
use recall::RecallModel;
use smooth::SmoothModel;
use weights::WeightModel;

#[derive(Zeroable)]
pub struct NumbersModel {
    smooth: SmoothModel,
    weights: WeightModel,
    recall: RecallModel,
}

impl NumbersModel {
    /// Codes `span` of `bytes`, which begins `offset` bytes into its array. Tells whether a decoder
    /// gets every number back: a layout that does not fit them drops some of their bits.
    #[must_use]
    pub fn code(
        &mut self,
        coder: &mut impl Coder,
        bytes: &mut [u8],
        span: Range<usize>,
        layout: Layout,
        offset: u64,
    ) -> bool {
        // A repeat may have taken a part of the first number, or of the last.
        let width = layout.number.width();
        let first = (span.start + (width - (offset % width as u64) as usize) % width).min(span.end);
        let whole = first..span.end - (span.end - first) % width;
        let channel = (offset.div_ceil(width as u64) % layout.channels as u64) as usize;
        code_plainly(coder, &mut bytes[span.start..whole.start]);
        let is_exact =
            dispatch!(|path| self.code_numbers(path, coder, bytes, whole.clone(), layout, channel));
        code_plainly(coder, &mut bytes[whole.end..span.end]);
        is_exact
    }

    #[inline(always)]
    fn code_numbers<V: Vector, C: Coder>(
        &mut self,
        path: V,
        coder: &mut C,
        bytes: &mut [u8],
        span: Range<usize>,
        layout: Layout,
        mut channel: usize,
    ) -> bool {
        let (width, mut is_exact) = (layout.number.width(), true);
        for end in (span.start + width..span.end + 1).step_by(width) {
            let bytes = &mut bytes[..end];
            let known = match layout.likeness {
                Likeness::Smooth => Some(self.smooth.code(path, coder, bytes, layout, channel)),
                Likeness::Recurrence => self.recall.code(path, coder, bytes, layout),
                Likeness::Scale => None,
            };
            let number = match known {
                Some(number) => number,
                None => self.weights.code(path, coder, bytes, layout),
            };
            if C::ENCODES {
                is_exact &= number == layout.last(bytes);
            } else {
                layout.set_last(bytes, number);
            }
            channel = if channel + 1 == layout.channels { 0 } else { channel + 1 };
        }
        is_exact
    }
}

fn code_plainly(coder: &mut impl Coder, bytes: &mut [u8]) {
    bytes.iter_mut().for_each(|byte| *byte = coder.bits((*byte).into(), 8) as u8);
}
