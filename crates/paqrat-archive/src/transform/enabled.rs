//! The calls into `paqrat-recompress`.

use std::io::{self, Read};

use paqrat_recompress as engine;
pub use paqrat_recompress::{HEAD, base64_len, raw_media};

use super::{Effort, Format, Transform, Undone};
use crate::error::{Error, ErrorKind, Result};

impl From<Effort> for engine::Effort {
    fn from(effort: Effort) -> Self {
        match effort {
            Effort::Compatible => Self::Compatible,
            Effort::Quick => Self::Quick,
            Effort::Normal => Self::Normal,
            Effort::High => Self::High,
            Effort::Max => Self::Max,
        }
    }
}

impl From<Transform> for engine::Transform {
    fn from(transform: Transform) -> Self {
        match transform {
            Transform::V1 => Self::V1,
            Transform::V2 => Self::V2,
        }
    }
}

pub struct Splitter(engine::Splitter);

impl Splitter {
    pub fn new(effort: Effort, limit: u64) -> Self {
        Self(engine::Splitter::new(effort.into(), limit))
    }

    pub fn next_window(&mut self, input: &mut dyn Read) -> io::Result<Option<Window>> {
        Ok(self.0.next_window(input)?.map(Window))
    }
}

pub struct Window(engine::Window);

impl Window {
    pub fn bytes(&self) -> &[u8] {
        self.0.bytes()
    }

    pub fn undo(&self) -> Option<Undone> {
        let engine::Undone { format, bytes, spans, .. } = self.0.undo()?;
        let spans = spans.iter().map(|span| (span.len, span.content)).collect();
        Some(Undone { format: Format::from_code(format as u8)?, bytes, spans })
    }
}

pub fn is_candidate(head: &[u8], effort: Effort) -> bool {
    engine::is_candidate(head, effort.into())
}

pub fn memory(transform: Transform, len: u64, undone_len: u64) -> u64 {
    engine::memory(transform.into(), len, undone_len)
}

pub fn rebuild(transform: Transform, undone: &[u8], len: u64) -> Result<Vec<u8>> {
    engine::rebuild(transform.into(), undone, len).map_err(|_| {
        Error::new(ErrorKind::Damaged, "lost: it cannot be rebuilt from its undone form")
    })
}

pub fn span_lens(transform: Transform, undone: &[u8], len: u64) -> Option<Vec<usize>> {
    engine::span_lens(transform.into(), undone, len).ok()
}
