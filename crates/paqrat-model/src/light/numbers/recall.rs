//! Floats whose magnitudes recur, as in filter banks and tables of a function.
//!
//! A number is new, or has the magnitude of an earlier one. That one is named by its distance, or
//! is next to the last one that was recalled: after it, or before it, as in a mirror.

use bytemuck::Zeroable;

use super::layout::Layout;
use crate::frozen::parts::fold;
use crate::light::symbols::{Coder, Logits, NumberModel, Vector, code_with};

/// The symbols for where a magnitude comes from.
const NEW: usize = 0;
const AFTER: usize = 1;
const BEFORE: usize = 2;
const ELSEWHERE: usize = 3;

const SOURCE_RATE: i16 = 200;
const SIGN_RATE: i16 = 300;

/// In numbers.
const FARTHEST: usize = 1 << 20;

const INDEX_BITS: u32 = 16;

#[derive(Zeroable)]
pub struct RecallModel {
    source_by_sources: [Logits; 256],
    distances: NumberModel,
    sign_by_flips: [Logits; 256],
    sign_by_signs: [Logits; 256],
    /// The last sources, two bits each; the last signs; and whether each differed from its source's.
    sources: usize,
    signs: usize,
    flips: usize,
    /// How many numbers lay between the last one and its source, and whether that moves backwards.
    gap: usize,
    is_mirrored: bool,
    /// For encoders: where each hash of a magnitude last ended.
    index: [u32; 1 << INDEX_BITS],
}

impl RecallModel {
    /// Codes the number that ends `bytes` and returns it, unless it is new.
    #[inline(always)]
    pub fn code<V: Vector, C: Coder>(
        &mut self,
        path: V,
        coder: &mut C,
        bytes: &[u8],
        layout: Layout,
    ) -> Option<u64> {
        let width = layout.number.width();
        let earlier =
            |gap: usize| layout.last(&bytes[..bytes.len().saturating_sub((gap + 1) * width)]);
        let wanted = layout.last(bytes);
        let mut gaps = [self.gap + 2 * usize::from(self.is_mirrored), self.gap, self.gap + 2, 0];
        let mut source = NEW;
        if C::ENCODES {
            let seen = &mut self.index
                [(fold(1, (wanted << 1).swap_bytes()) >> (64 - INDEX_BITS)) as usize];
            let back =
                bytes.len().wrapping_sub(std::mem::replace(seen, bytes.len() as u32) as usize);
            gaps[ELSEWHERE] = (back / width).wrapping_sub(1) % FARTHEST;
            let order = if self.is_mirrored {
                [BEFORE, AFTER, ELSEWHERE]
            } else {
                [AFTER, BEFORE, ELSEWHERE]
            };
            source = order
                .into_iter()
                .find(|&source| (earlier(gaps[source]) ^ wanted) << 1 == 0)
                .unwrap_or(NEW);
        }

        let source = code_with(
            path,
            coder,
            [&mut self.source_by_sources[self.sources % 256]],
            [SOURCE_RATE],
            source,
        ) % 4;
        self.sources = self.sources << 2 | source;
        match source {
            ELSEWHERE => {
                gaps[source] =
                    self.distances.code(path, coder, gaps[source] as u32) as usize % FARTHEST
            }
            AFTER | BEFORE => self.is_mirrored = source == BEFORE,
            _ => {}
        }
        let recalled = (source != NEW).then(|| earlier(gaps[source]));
        self.gap = gaps[source] % FARTHEST;
        let recalled = recalled?;

        let its_sign = (recalled >> 63) as usize;
        let contexts = [
            &mut self.sign_by_flips[(self.flips << 3 | its_sign << 2 | source) % 256],
            &mut self.sign_by_signs[self.signs % 256],
        ];
        let sign = code_with(path, coder, contexts, [SIGN_RATE; 2], (wanted >> 63) as usize) % 2;
        (self.signs, self.flips) = (self.signs << 1 | sign, self.flips << 1 | sign ^ its_sign);
        Some(recalled & u64::MAX >> 1 | (sign as u64) << 63)
    }
}
