//! The envelope of every record: a header that can be found again after damage, and a CRC.

use std::fmt;
use std::ops::Range;

use crate::error::{Error, Result};
use crate::limits;

pub const MARKER: [u8; 3] = [0xd7, 0x9c, 0xe5];
pub const HEADER_LEN: usize = 16;
pub const CRC_LEN: usize = 4;

/// The type of a record, an ASCII letter. A reader may skip an unknown one if it is lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tag(pub u8);

impl Tag {
    pub const PREAMBLE: Self = Self(b'A');
    pub const BEGIN: Self = Self(b'B');
    /// A `BEGIN` whose snapshot is not yet safely on disk.
    pub const PENDING: Self = Self(b'P');
    /// Voids what a stopped run wrote before it, but for its frames and its chunk index.
    pub const RESTART: Self = Self(b'R');
    pub const HEAD: Self = Self(b'H');
    pub const NOTE: Self = Self(b'n');
    pub const CATALOG: Self = Self(b'C');
    pub const REMOVED: Self = Self(b'X');
    pub const FRAME: Self = Self(b'F');
    pub const DATA: Self = Self(b'D');
    pub const MAP: Self = Self(b'M');
    pub const INDEX: Self = Self(b'i');
    pub const LOCATOR: Self = Self(b'l');
    pub const SEAL: Self = Self(b'S');
    pub const RECOVERY: Self = Self(b'r');

    pub fn can_be_read(self) -> bool {
        b"ABPRHCXFDMS".contains(&self.0) || self.0.is_ascii_lowercase()
    }

    /// Whether it stays in the clear in an encrypted archive, so that repair needs no password.
    pub fn is_plain(self) -> bool {
        matches!(
            self,
            Self::PREAMBLE | Self::BEGIN | Self::PENDING | Self::RESTART | Self::RECOVERY
        )
    }
}

/// A snapshot's place in its archive, counted from 1. The preamble has 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SnapshotNumber(pub u32);

impl SnapshotNumber {
    pub fn next(self) -> Result<Self> {
        self.0.checked_add(1).map(Self).ok_or_else(|| Error::malformed("snapshot number"))
    }
}

impl fmt::Display for SnapshotNumber {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// A record's header, and where it lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Header {
    pub offset: u64,
    pub tag: Tag,
    pub snapshot: SnapshotNumber,
    /// Of the payload.
    pub len: u32,
}

impl Header {
    /// That of the begin or pending record with which a snapshot starts at `offset`.
    pub fn opening(tag: Tag, snapshot: SnapshotNumber, offset: u64) -> Self {
        Self { offset, tag, snapshot, len: 1 }
    }

    /// Its check covers the offset too, so an archive stored inside this one is never taken for it.
    pub fn to_bytes(self) -> [u8; HEADER_LEN] {
        let mut bytes = [0; HEADER_LEN];
        bytes[..3].copy_from_slice(&MARKER);
        bytes[3] = self.tag.0;
        bytes[4..8].copy_from_slice(&self.snapshot.0.to_le_bytes());
        bytes[8..12].copy_from_slice(&self.len.to_le_bytes());
        let mut check = crc32fast::Hasher::new();
        check.update(&bytes[..12]);
        check.update(&self.offset.to_le_bytes());
        bytes[12..].copy_from_slice(&check.finalize().to_le_bytes());
        bytes
    }

    /// The header that `bytes` begin with, if they hold a sound one that belongs at `offset`.
    pub fn parse(bytes: &[u8], offset: u64) -> Option<Self> {
        let bytes: &[u8; HEADER_LEN] = bytes.first_chunk()?;
        let word = |at: usize| u32::from_le_bytes(bytes.as_chunks().0[at]);
        let header =
            Self { offset, tag: Tag(bytes[3]), snapshot: SnapshotNumber(word(1)), len: word(2) };
        (header.to_bytes() == *bytes && u64::from(header.len) <= limits::RECORD.max)
            .then_some(header)
    }

    /// The payload and the CRC after it.
    pub fn body(self) -> Range<u64> {
        let start = self.offset + HEADER_LEN as u64;
        start..start + u64::from(self.len) + CRC_LEN as u64
    }

    pub fn end(self) -> u64 {
        self.body().end
    }

    /// The whole record.
    pub fn wrap(self, payload: &[u8]) -> Vec<u8> {
        [&self.to_bytes(), payload, &crc(payload)].concat()
    }
}

pub fn crc(payload: &[u8]) -> [u8; CRC_LEN] {
    crc32fast::hash(payload).to_le_bytes()
}

/// The payload of a record's body, if its CRC is right.
pub fn checked_payload(body: &[u8]) -> Option<&[u8]> {
    body.split_last_chunk().filter(|(payload, stored)| crc(payload) == **stored).map(|it| it.0)
}
