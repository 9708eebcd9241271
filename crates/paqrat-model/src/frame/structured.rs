//! The forms of segment that only `high` and `max`, version 2, have: tables and database pages.

use std::ops::Range;

use super::segments::{Form, Segment, SegmentTable};
use super::{Content, Error, Piece};
use crate::strong::class::is_table;
use crate::strong::sqlite::{self, PageSize};

/// Text is tested for tables in stretches of about this many bytes.
const STRETCH: usize = 16 << 10;

/// Less text than this is not tested.
const SHORTEST_TABLE: usize = 2 << 10;

/// Cuts the frame of `pieces` into segments, and rewrites the database pages in `bytes`, which are
/// those pieces joined. What lies between pages goes to `segment_rest`, with its part of `bytes`.
pub fn segment_and_filter(
    pieces: &[Piece],
    mut bytes: &mut [u8],
    mut segment_rest: impl FnMut(&[Piece], &mut [u8]) -> SegmentTable,
) -> SegmentTable {
    let (mut segments, mut rest) = (Vec::new(), Vec::new());
    let mut flush = |rest: &mut Vec<Piece>, bytes: &mut &mut [u8], segments: &mut Vec<Segment>| {
        let len = rest.iter().map(|piece| piece.bytes.len()).sum();
        let own = bytes.split_off_mut(..len).expect("the bytes are those of the pieces");
        for (&segment, range) in segment_rest(rest, own).ranges() {
            append_with_tables(segments, segment, &own[range]);
        }
        rest.clear();
    };
    for piece in pieces {
        let mut from = 0;
        let searched = if piece.content == Content::Unknown { piece.bytes } else { &[] };
        for (start, size, rows) in sqlite::find(searched, piece.offset) {
            rest.push(part(piece, from..start));
            flush(&mut rest, &mut bytes, &mut segments);
            bytes.split_off_mut(..rows.len()).expect("as above").copy_from_slice(&rows);
            append_page(&mut segments, size, piece.offset.wrapping_add(start as u64));
            from = start + rows.len();
        }
        rest.push(part(piece, from..piece.bytes.len()));
    }
    flush(&mut rest, &mut bytes, &mut segments);
    SegmentTable { segments, verbatim: false }
}

fn part<'a>(piece: &Piece<'a>, range: Range<usize>) -> Piece<'a> {
    let offset = piece.offset.wrapping_add(range.start as u64);
    Piece { bytes: &piece.bytes[range], offset, content: piece.content }
}

fn append_page(segments: &mut Vec<Segment>, size: PageSize, offset: u64) {
    let (form, len) = (Form::Rows(size), size.bytes());
    match segments.last_mut() {
        Some(last) if last.form == form && last.offset.wrapping_add(last.len as u64) == offset => {
            last.len += len;
        }
        _ => segments.push(Segment { form, len, offset }),
    }
}

/// Appends `segment`, which holds `bytes`, with any tables in it as segments of their own.
fn append_with_tables(segments: &mut Vec<Segment>, segment: Segment, bytes: &[u8]) {
    if !matches!(segment.form, Form::Mixed(kind) if kind.is_text()) || bytes.len() < SHORTEST_TABLE
    {
        return segments.push(segment);
    }
    for stretch in bytes.chunks(bytes.len().div_ceil(bytes.len().div_ceil(STRETCH))) {
        let form = if is_table(stretch) { Form::Table } else { segment.form };
        match segments.last_mut() {
            Some(last) if last.form == form => last.len += stretch.len(),
            _ => segments.push(Segment { form, len: stretch.len(), offset: 0 }),
        }
    }
}

/// Turns the decoded rows in `bytes` back into pages.
pub fn restore_pages(size: PageSize, bytes: &mut [u8]) -> Result<(), Error> {
    for page in bytes.chunks_mut(size.bytes()) {
        page.copy_from_slice(&sqlite::rebuild(page).ok_or(Error::Malformed)?);
    }
    Ok(())
}
