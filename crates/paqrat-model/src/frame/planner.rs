//! The encoder's choices: where segments begin, what kind each is, and whether its filter holds.

use super::plan::{Form, Plan, Segment};
use super::{Content, Piece};
use crate::classify::{self, Histogram, Repeats};
use crate::filter::{self, Direction};
use crate::kind::Kind;

/// Pieces are classified in stretches of about this many bytes.
const STRETCH: usize = 16 << 10;

/// A segment's head takes at most 21 bytes, so heads this far apart never double a frame.
const SHORTEST: usize = 48;

/// Less text than this is too little to overturn the kind of the text before it.
const TELLING: usize = 6 << 10;

/// Plans the frame of `pieces`, and filters `bytes`, which are those pieces joined.
pub fn plan_and_filter(pieces: &[Piece], bytes: &mut [u8], repeats: &mut Repeats) -> Plan {
    let mut plan = Plan::default();
    for piece in pieces.iter().filter(|piece| !piece.bytes.is_empty()) {
        let (len, offset) = (piece.bytes.len(), piece.offset);
        if let Some(form) = media_form(piece.content).filter(|_| len >= SHORTEST) {
            append(&mut plan, Segment { form, len, offset });
            continue;
        }
        let step = len.div_ceil(len.div_ceil(STRETCH));
        for from in (0..len).step_by(step) {
            let so_far = &piece.bytes[..len.min(from + step)];
            let before = plan.segments.last().map(|segment| segment.form);
            let offset = offset.wrapping_add(from as u64);
            let form = form_of(so_far, from, offset, piece.content, before, repeats);
            let offset = if form.has_place() { offset } else { 0 };
            append(&mut plan, Segment { form, len: so_far.len() - from, offset });
        }
    }

    let mut rest = bytes;
    for segment in &mut plan.segments {
        let own;
        (own, rest) = rest.split_at_mut(segment.len);
        if let Form::Mixed(kind) = segment.form
            && !filter_reversibly(kind, segment.offset as u32, own)
        {
            segment.form = Form::Mixed(Kind::Binary);
        }
    }
    plan
}

fn media_form(content: Content) -> Option<Form> {
    let form = match content {
        Content::Pixels { stride, bits_per_pixel } => Form::Pixels { stride, bits_per_pixel },
        Content::Samples { channels, bits_per_sample } => {
            Form::Samples { channels, bits_per_sample }
        }
        Content::Unknown | Content::Noise => return None,
    };
    form.is_valid().then_some(form)
}

/// The form of `so_far[from..]`, which follows a segment of the form `before`.
fn form_of(
    so_far: &[u8],
    from: usize,
    offset: u64,
    content: Content,
    before: Option<Form>,
    repeats: &mut Repeats,
) -> Form {
    let own = &so_far[from..];
    let histogram = Histogram::of(own);
    if content == Content::Noise || classify::is_flat(own, &histogram) {
        return if repeats.check(own) { Form::Mixed(Kind::Binary) } else { Form::Stored };
    }
    let kind = classify::kind_of(so_far, from, offset, &histogram);
    let Some(Form::Mixed(before)) = before else { return Form::Mixed(kind) };
    Form::Mixed(match (before, kind) {
        _ if before.is_text() && kind.is_text() && own.len() < TELLING => before,
        _ => kind,
    })
}

/// Adds `next` to the last segment if it carries that on, or is too short to earn a head of its own.
fn append(plan: &mut Plan, next: Segment) {
    let Some(last) = plan.segments.last_mut() else { return plan.segments.push(next) };
    let in_step =
        !next.form.has_place() || last.offset.wrapping_add(last.len as u64) == next.offset;
    let is_media = matches!(last.form, Form::Pixels { .. } | Form::Samples { .. });
    if (last.form == next.form && in_step) || (next.len < SHORTEST && !is_media) {
        last.len += next.len;
    } else {
        plan.segments.push(next);
    }
}

/// Filters `bytes` if undoing the filter restores them, and says whether it did.
fn filter_reversibly(kind: Kind, offset: u32, bytes: &mut [u8]) -> bool {
    if !filter::exists_for(kind) {
        return true;
    }
    let mut filtered = bytes.to_vec();
    filter::run(kind, Direction::Apply, offset, &mut filtered);
    let mut restored = filtered.clone();
    filter::run(kind, Direction::Undo, offset, &mut restored);
    let reversible = restored == bytes;
    if reversible {
        bytes.copy_from_slice(&filtered);
    }
    reversible
}
