//! The encoder's choices: where segments begin, what kind each is, and whether its filter holds.

use std::ops::Range;

use super::segments::{Form, Segment, SegmentTable};
use super::{Content, Piece};
use crate::classify::{self, Histogram, SeenNoise};
use crate::frozen::filter::{self, Direction};
use crate::frozen::kind::Kind;
use crate::frozen::media::MediaFormat;
use crate::light::SequenceEncoder;

/// Pieces are classified in stretches of about this many bytes.
const STRETCH: usize = 16 << 10;

/// A segment's head takes at most 21 bytes, so heads this far apart never double a frame.
const SHORTEST: usize = 48;

/// Cuts the frame of `pieces` into segments, and filters `bytes`, which are those pieces joined.
/// DNA and arrays of numbers go to `sequences`, if the method has that form.
pub fn segment_and_filter(
    pieces: &[Piece],
    bytes: &mut [u8],
    seen_noise: &mut SeenNoise,
    mut sequences: Option<&mut SequenceEncoder>,
) -> SegmentTable {
    let mut table = SegmentTable::default();
    for piece in pieces.iter().filter(|piece| !piece.bytes.is_empty()) {
        let (len, offset) = (piece.bytes.len(), piece.offset);
        if let Some(form) = media_form(piece).filter(|_| len >= SHORTEST) {
            append(&mut table, Segment { form, len, offset });
            continue;
        }
        let sequences = sequences.as_mut().filter(|_| piece.content == Content::Unknown);
        let mut from = 0;
        for claimed in sequences.map(|it| it.claim(piece.bytes)).unwrap_or_default() {
            append_stretches(&mut table, piece, from..claimed.start, seen_noise);
            append(&mut table, Segment { form: Form::Sequences, len: claimed.len(), offset: 0 });
            from = claimed.end;
        }
        append_stretches(&mut table, piece, from..len, seen_noise);
    }

    let mut rest = bytes;
    for segment in &mut table.segments {
        let own;
        (own, rest) = rest.split_at_mut(segment.len);
        if let Form::Mixed(kind) = segment.form
            && !filter_reversibly(kind, segment.offset as u32, own)
        {
            segment.form = Form::Mixed(Kind::Binary);
        }
    }
    table
}

fn media_form(piece: &Piece) -> Option<Form> {
    let content = match piece.content {
        Content::Unknown => {
            let stride = classify::bilevel_stride(piece.bytes)?.into();
            Content::Pixels { stride, bits_per_pixel: 1, channels: 1, indexed: false }
        }
        known => known,
    };
    MediaFormat::of(content).map(Form::Media)
}

/// Adds `range` of `piece` to the table, in stretches of even length.
fn append_stretches(
    table: &mut SegmentTable,
    piece: &Piece,
    range: Range<usize>,
    seen_noise: &mut SeenNoise,
) {
    let step = range.len().div_ceil(range.len().div_ceil(STRETCH).max(1)).max(1);
    for from in range.clone().step_by(step) {
        let so_far = &piece.bytes[..range.end.min(from + step)];
        append_stretch(table, &Piece { bytes: so_far, ..*piece }, from, seen_noise);
    }
}

/// Classifies the bytes of `piece` from `from` on, and adds them to the table.
fn append_stretch(
    table: &mut SegmentTable,
    piece: &Piece,
    from: usize,
    seen_noise: &mut SeenNoise,
) {
    let own = &piece.bytes[from..];
    let offset = |at: usize| piece.offset.wrapping_add((from + at) as u64);
    let before = table.segments.last().and_then(|segment| match segment.form {
        Form::Mixed(kind) => Some(kind),
        _ => None,
    });
    let mut add = |form: Form, range: Range<usize>| {
        let offset = if form.has_offset() { offset(range.start) } else { 0 };
        if !range.is_empty() {
            append(table, Segment { form, len: range.len(), offset });
        }
    };

    let histogram = Histogram::of(own);
    if piece.content == Content::Noise || classify::is_flat(own, &histogram) {
        let form = if seen_noise.check(own) { Form::Mixed(Kind::Binary) } else { Form::Stored };
        return add(form, 0..own.len());
    }
    let kind = classify::kind_of(piece.bytes, from, offset(0), &histogram, before);
    let may_hold_strings = matches!(kind, Kind::Binary | Kind::Records(_));
    match may_hold_strings.then(|| classify::strings_in(own)).flatten() {
        Some(strings) => {
            add(Form::Mixed(kind), 0..strings.start);
            add(Form::Mixed(Kind::Source), strings.clone());
            add(Form::Mixed(kind), strings.end..own.len());
        }
        None => add(Form::Mixed(kind), 0..own.len()),
    }
}

/// Adds `next` to the last segment if it carries that on, or is too short to earn a head of its
/// own.
fn append(table: &mut SegmentTable, next: Segment) {
    let Some(last) = table.segments.last_mut() else { return table.segments.push(next) };
    let in_step =
        !next.form.has_offset() || last.offset.wrapping_add(last.len as u64) == next.offset;
    let is_exact = matches!(last.form, Form::Media(_) | Form::Sequences);
    if (last.form == next.form && in_step) || (next.len < SHORTEST && !is_exact) {
        last.len += next.len;
    } else {
        table.segments.push(next);
    }
}

/// Filters `bytes` if undoing the filter restores them, and says whether it did.
pub fn filter_reversibly(kind: Kind, offset: u32, bytes: &mut [u8]) -> bool {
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
