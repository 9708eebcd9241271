//! The encoder's choices: where segments begin, and how each is coded. None of this is format.

use std::ops::Range;

use super::plan::{Form, Plan, Segment};
use super::{dna, numbers, trial};
use crate::classify::{self, Histogram};
use crate::frame::{Content, Piece, filter_reversibly};
use crate::frozen::kind::Kind;
use crate::frozen::media::MediaFormat;

/// Pieces are classified in stretches of about this many bytes.
const STRETCH: usize = 16 << 10;

/// No shorter run earns a segment, which also bounds their number.
const SHORTEST: usize = 48;

/// The DNA and the arrays of numbers in `bytes`, in order.
pub fn sequences(bytes: &[u8]) -> Vec<(Range<usize>, Form)> {
    let (mut found, mut from) = (Vec::new(), 0);
    for dna in dna::find(bytes).into_iter().chain(Some(bytes.len()..bytes.len())) {
        let mut arrays = numbers::find(&bytes[from..dna.start]);
        trial::drop_misread(&mut arrays, &bytes[from..dna.start]);
        found.extend(
            arrays.into_iter().map(|(range, layout)| {
                (from + range.start..from + range.end, Form::Numbers(layout))
            }),
        );
        from = dna.end;
        found.extend((!dna.is_empty()).then_some((dna, Form::Dna)));
    }
    found
}

/// The segments of the frame of `pieces`.
pub fn segments(pieces: &[Piece]) -> Vec<Segment> {
    let mut planner = Planner::default();
    for piece in pieces {
        let whole = 0..piece.bytes.len();
        if let Some(format) = MediaFormat::of(piece.content).filter(|_| whole.len() >= SHORTEST) {
            planner.add(Form::Media(format), piece, whole);
        } else if piece.content == Content::Noise {
            planner.add(Form::Stored, piece, whole);
        } else {
            let mut from = 0;
            for (range, form) in sequences(piece.bytes) {
                planner.classify(piece, from..range.start);
                from = range.end;
                planner.add(form, piece, range);
            }
            planner.classify(piece, from..whole.end);
        }
    }
    planner.segments
}

#[derive(Default)]
struct Planner {
    segments: Vec<Segment>,
    /// Of the last stretch.
    kind: Option<Kind>,
}

impl Planner {
    fn classify(&mut self, piece: &Piece, range: Range<usize>) {
        let step = range.len().div_ceil(range.len().div_ceil(STRETCH).max(1)).max(1);
        for from in range.clone().step_by(step) {
            let stretch = from..range.end.min(from + step);
            let own = &piece.bytes[stretch.clone()];
            let histogram = Histogram::of(own);
            if classify::is_flat(own, &histogram) {
                self.add(Form::Stored, piece, stretch);
                continue;
            }
            let offset = piece.offset.wrapping_add(from as u64);
            let kind =
                classify::kind_of(&piece.bytes[..stretch.end], from, offset, &histogram, self.kind);
            self.kind = Some(kind);
            let form = match kind {
                Kind::Prose | Kind::Source => Form::Sorted,
                _ => Form::Mixed(kind),
            };
            let may_hold_strings = matches!(kind, Kind::Binary | Kind::Records(_));
            let strings =
                may_hold_strings.then(|| classify::strings_in(own)).flatten().unwrap_or(0..0);
            self.add(form, piece, from..from + strings.start);
            self.add(Form::Sorted, piece, from + strings.start..from + strings.end);
            self.add(form, piece, from + strings.end..stretch.end);
        }
    }

    /// Adds `range` of `piece`, to the last segment if it carries that on or is too short.
    fn add(&mut self, form: Form, piece: &Piece, range: Range<usize>) {
        let offset =
            if form.has_offset() { piece.offset.wrapping_add(range.start as u64) } else { 0 };
        let next = Segment { form, len: range.len(), offset };
        let takes = |last: &Segment| {
            // An array is exactly as long as its numbers: they are aligned, and share zero bits.
            let is_array = matches!(last.form, Form::Numbers(_) | Form::Media(_));
            let in_step = !form.has_offset() || last.offset.wrapping_add(last.len as u64) == offset;
            !is_array && (next.len < SHORTEST || (last.form == form && in_step))
        };
        match self.segments.last_mut() {
            _ if next.len == 0 => {}
            Some(last) if takes(last) => last.len += next.len,
            _ => self.segments.push(next),
        }
    }
}

/// Filters the machine code among `bytes`, wherever undoing the filter restores it.
pub fn filter(plan: &mut Plan, mut bytes: &mut [u8]) {
    for segment in &mut plan.segments {
        let own;
        (own, bytes) = bytes.split_at_mut(segment.len);
        if let Form::Mixed(kind) = segment.form
            && !filter_reversibly(kind, segment.offset as u32, own)
        {
            segment.form = Form::Mixed(Kind::Binary);
        }
    }
}
