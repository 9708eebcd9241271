//! Recompression, as archives record it. `paqrat-recompress` does the work, if it is built in.

#[cfg_attr(not(feature = "recompress"), path = "disabled.rs")]
#[cfg_attr(feature = "recompress", path = "enabled.rs")]
mod engine;

use paqrat_model::frame::Content;

pub(crate) use engine::{HEAD, is_candidate, memory, raw_media, rebuild, undo};

/// The transform's number in a map.
pub(crate) const ID: u64 = 1;
/// The most bytes in a recompressed file.
pub(crate) const MAX_INPUT: u64 = 64 << 20;
/// The most bytes in its undone form.
pub(crate) const MAX_UNDONE: u64 = 256 << 20;

/// The outermost format of a recompressed file, by its number in a map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Format(u8);

impl Format {
    /// In the order of their numbers, from 1.
    const NAMES: [&str; 9] = ["gzip", "zip", "pdf", "png", "zlib", "jpeg", "tiff", "tar", "font"];

    pub fn from_code(code: u8) -> Option<Self> {
        (1..=Self::NAMES.len()).contains(&code.into()).then_some(Self(code))
    }

    pub fn code(self) -> u8 {
        self.0
    }

    pub fn name(self) -> &'static str {
        Self::NAMES[usize::from(self.0) - 1]
    }
}

/// A file with its compression undone.
pub(crate) struct Undone {
    pub format: Format,
    pub bytes: Vec<u8>,
    /// The length and content of each run of `bytes` that is deduplicated on its own.
    pub spans: Vec<(usize, Content)>,
}
