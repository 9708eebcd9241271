//! How an archive starts, and how files of other formats do.

use super::cipher::KeyDerivation;
use super::wire::{Put, Reader};
use crate::error::{Error, ErrorKind, Result};

pub const MAGIC: [u8; 8] = *b"\x89PQR\r\n\x1a\n";
pub const VERSION: u64 = 1;

const PLAIN: u8 = 0;
const ARGON2ID_XCHACHA: u8 = 1;

/// The first record.
#[derive(Clone, Default)]
pub struct Preamble {
    /// How to get the key, if the archive is encrypted.
    pub key: Option<KeyDerivation>,
}

impl Preamble {
    pub fn to_payload(&self) -> Vec<u8> {
        let mut payload = Vec::new();
        payload.put_number(VERSION);
        payload.push(if self.key.is_some() { ARGON2ID_XCHACHA } else { PLAIN });
        if let Some(key) = &self.key {
            key.write(&mut payload);
        }
        payload
    }

    pub fn parse(payload: &[u8]) -> Result<Self> {
        let mut input = Reader::new(payload, "preamble");
        let version = input.number()?;
        if version != VERSION {
            return Err(Error::too_new(format_args!("format version {version}")));
        }
        let key = match input.byte()? {
            PLAIN => None,
            ARGON2ID_XCHACHA => Some(KeyDerivation::read(&mut input)?),
            other => return Err(Error::too_new(format_args!("cipher number {other}"))),
        };
        input.finish().map(|()| Self { key })
    }
}

/// The refusal for a file that begins with `head`, if that marks a format we know of.
pub fn other_format(head: &[u8]) -> Option<Error> {
    const KNOWN: &[(usize, &[u8], &str, &str)] = &[
        (0, b"PK\x03\x04", "zip", "unzip"),
        (0, b"PK\x05\x06", "zip", "unzip"),
        (0, b"7z\xbc\xaf\x27\x1c", "7-Zip", "7zz"),
        (0, b"\x1f\x8b\x08", "gzip", "gzip or tar"),
        (0, b"\xfd7zXZ\0", "xz", "xz or tar"),
        (0, b"\x28\xb5\x2f\xfd", "zstd", "zstd or tar"),
        (0, b"BZh", "bzip2", "bzip2 or tar"),
        (0, b"BZ3v1", "bzip3", "bzip3"),
        (0, b"\x04\x22\x4d\x18", "lz4", "lz4"),
        (0, b"Rar!\x1a\x07", "RAR", "unrar"),
        (0, b"7kSt", "zpaq", "zpaq"),
        (0, b"zPQ", "zpaq", "zpaq"),
        (0, b"paq8", "PAQ8", "the PAQ8 version that made it"),
        (257, b"ustar", "tar", "tar"),
    ];
    let is_marked = |at: usize, mark| head.get(at..).is_some_and(|rest| rest.starts_with(mark));
    let (.., format, tool) = KNOWN.iter().find(|(at, mark, ..)| is_marked(*at, mark))?;
    let message = format!("not a paqrat archive: it is in {format} format; open it with {tool}");
    Some(Error::new(ErrorKind::NotAnArchive, message))
}
