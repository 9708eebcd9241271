//! Recompression, as archives record it. `paqrat-recompress` does the work, if it is built in.

#[cfg_attr(not(feature = "recompress"), path = "disabled.rs")]
#[cfg_attr(feature = "recompress", path = "enabled.rs")]
mod engine;

use paqrat_model::frame::Content;

pub(crate) use engine::{
    HEAD, Splitter, Window, base64_len, is_candidate, memory, raw_media, rebuild, span_lens,
};

/// The most bytes in a window that is undone.
pub(crate) const MAX_INPUT: u64 = 64 << 20;
/// The most bytes in its undone form.
pub(crate) const MAX_UNDONE: u64 = 256 << 20;

/// A version of the undone form, by its number in a map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Transform {
    /// A file is one window.
    V1 = 1,
    V2 = 2,
}

impl Transform {
    pub fn from_code(code: u64) -> Option<Self> {
        [Self::V1, Self::V2].into_iter().find(|&transform| transform as u64 == code)
    }
}

/// How much a method undoes. `paqrat_recompress::Effort` describes each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Effort {
    Compatible,
    Quick,
    Normal,
    High,
    Max,
}

impl Effort {
    pub fn transform(self) -> Transform {
        if self == Self::Compatible { Transform::V1 } else { Transform::V2 }
    }
}

/// The outermost format of a recompressed file, by its number in a map.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Format(u8);

impl Format {
    /// In the order of their numbers, from 1.
    const NAMES: [&str; 12] = [
        "gzip", "zip", "pdf", "png", "zlib", "jpeg", "tiff", "tar", "font", "base64", "utf-16",
        "elf",
    ];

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

/// A window with its compression undone.
pub(crate) struct Undone {
    pub format: Format,
    pub bytes: Vec<u8>,
    /// The length and content of each run of `bytes` that is deduplicated on its own.
    pub spans: Vec<(usize, Content)>,
}
