//! The classes of data that have contexts of their own: version 1's kinds, and two more.

use super::sqlite::PageSize;
use crate::frozen::kind::Kind;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// One of the kinds that every mixing method knows.
    Plain(Kind),
    /// Text in columns or under keys: CSV, JSON, SQL dumps.
    Table,
    /// Database pages that have been rewritten as rows.
    Rows(PageSize),
}

impl From<Kind> for Class {
    fn from(kind: Kind) -> Self {
        Self::Plain(kind)
    }
}

impl Class {
    /// How many values [`Self::family`] has.
    pub const FAMILIES: usize = Kind::FAMILIES + 2;

    /// The number of the class's set of contexts.
    pub fn family(self) -> usize {
        match self {
            Self::Plain(kind) => kind.family(),
            Self::Table => Kind::FAMILIES,
            Self::Rows(_) => Kind::FAMILIES + 1,
        }
    }

    /// The kind whose features of version 1 it has.
    pub fn kind(self) -> Kind {
        match self {
            Self::Plain(kind) => kind,
            Self::Table | Self::Rows(_) => Kind::Lines,
        }
    }
}

/// Whether `text` is JSON with many keys, or lines that are mostly cut into equally many fields.
/// Only encoders ask.
pub fn is_table(text: &[u8]) -> bool {
    let keys = text.array_windows().filter(|&pair| pair == b"\":").count();
    let (mut regular, mut before, mut in_quotes, mut fields, mut start) = (0, 0, 0, 0, 0);
    for (at, &byte) in text.iter().enumerate() {
        match byte {
            b'\n' => {
                regular += if fields == before && fields > 0 { at - start } else { 0 };
                (before, in_quotes, fields, start) = (fields, 0, 0, at);
            }
            b'"' | b'\'' if in_quotes == 0 && at > 0 && !text[at - 1].is_ascii_alphanumeric() => {
                in_quotes = byte
            }
            _ if byte == in_quotes => in_quotes = 0,
            b',' | b'\t' | b';' | b'|' => fields += usize::from(in_quotes == 0),
            _ => {}
        }
    }
    let separators = text.iter().filter(|byte| matches!(byte, b',' | b'\t' | b';' | b'|')).count();
    let numeric = text
        .iter()
        .filter(|byte| matches!(byte, b'0'..=b'9' | b',' | b'.' | b'-' | b'[' | b']'))
        .count();
    keys * 60 > text.len()
        || regular * 10 > text.len() * 7 && separators * 50 > text.len()
        || numeric * 10 > text.len() * 9 && separators * 25 > text.len()
}
