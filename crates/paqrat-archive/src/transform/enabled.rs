//! The calls into `paqrat-recompress`.

pub use paqrat_recompress::{HEAD, is_candidate, memory, raw_media};

use super::{Format, Undone};
use crate::error::{Error, ErrorKind, Result};

pub fn undo(file: &[u8], limit: u64) -> Option<Undone> {
    let undone = paqrat_recompress::undo(file, limit)?;
    let spans = undone.spans.iter().map(|span| (span.len, span.content)).collect();
    Some(Undone { format: Format::from_code(undone.format as u8)?, bytes: undone.bytes, spans })
}

pub fn rebuild(undone: &[u8], len: u64) -> Result<Vec<u8>> {
    paqrat_recompress::rebuild(undone, len).map_err(|_| {
        Error::new(ErrorKind::Damaged, "lost: it cannot be rebuilt from its undone form")
    })
}
