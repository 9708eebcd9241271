//! An archive of any records, in any order.
//!
//! A part is a record's type, its snapshot and its payload. The type 0 stands for the bytes that
//! follow, outside any record. An empty seal gets the right count.

use super::input::parts;
use crate::support::forge::{MAGIC, append_record, numbers};

pub fn assemble(input: &[u8]) -> Vec<u8> {
    let (mut archive, mut count) = (MAGIC.to_vec(), 0);
    for part in parts(input) {
        let Some((&[tag, snapshot], payload)) = part.split_first_chunk() else { continue };
        let snapshot = i32::from(snapshot.cast_signed()).cast_unsigned();
        match (tag, payload) {
            (0, _) => archive.extend(payload),
            (b'S', []) => append_record(&mut archive, tag, snapshot, &numbers(&[count])),
            // Models are slow, and have targets of their own. So their frames are taken as stored.
            (b'F', [2..=8, 1 | 2, 10..=27, rest @ ..]) => {
                append_record(&mut archive, tag, snapshot, &[&[0, 1, 0], rest].concat());
            }
            _ => append_record(&mut archive, tag, snapshot, payload),
        }
        count = if matches!(tag, b'B' | b'P' | b'R') { 0 } else { count + 1 };
    }
    archive
}
