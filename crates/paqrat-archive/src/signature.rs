//! How an archive starts, and how files of other formats do.

use crate::error::{Error, ErrorKind};

pub const MAGIC: [u8; 8] = *b"\x89PQR\r\n\x1a\n";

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
