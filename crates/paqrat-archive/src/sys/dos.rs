//! What Windows knows of a file beyond its time, in the terms of an entry.
//!
//! A read-only file has a mode without write bits. The other attributes are one extended
//! attribute, in the form that Samba and Wine keep them in on Unix.

use super::values::{FileType, Time};

/// Its value is `0x` and the attributes in hexadecimal. Samba may add more after a NUL.
pub const ATTRIBUTE: &[u8] = b"user.DOSATTRIB";

pub const READ_ONLY: u32 = 1;
const HIDDEN: u32 = 2;
const SYSTEM: u32 = 4;

/// Windows counts time in steps of so many nanoseconds.
pub const TICK: u32 = 100;

/// The attributes that [`ATTRIBUTE`] stands for.
pub fn mask(file_type: FileType) -> u32 {
    match file_type {
        FileType::Regular => HIDDEN | SYSTEM,
        // On a folder this one forbids nothing, and tells Explorer to look for its settings.
        FileType::Folder => HIDDEN | SYSTEM | READ_ONLY,
        // Linux allows no such extended attribute on anything else.
        _ => 0,
    }
}

/// The value of [`ATTRIBUTE`] for these `attributes`, if one is needed.
pub fn encode(attributes: u32, file_type: FileType) -> Option<Vec<u8>> {
    let kept = attributes & mask(file_type);
    (kept != 0).then(|| format!("{kept:#x}").into())
}

/// The reverse. A value in any other form stands for no attributes.
pub fn decode(value: &[u8]) -> u32 {
    let text = value.split(|&byte| byte == 0).next().and_then(|it| str::from_utf8(it).ok());
    text.and_then(|text| u32::from_str_radix(text.strip_prefix("0x")?, 16).ok()).unwrap_or(0)
}

pub fn mode(file_type: FileType, is_read_only: bool) -> u32 {
    match file_type {
        FileType::Folder => 0o755,
        FileType::Symlink => 0o777,
        _ if is_read_only => 0o444,
        _ => 0o644,
    }
}

pub fn is_read_only(mode: u32) -> bool {
    mode & 0o200 == 0
}

pub fn rounded(time: Time) -> Time {
    Time { nanoseconds: time.nanoseconds / TICK * TICK, ..time }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_attributes_that_no_mode_tells_are_encoded() {
        assert_eq!(encode(0x27, FileType::Regular), Some(b"0x6".into()));
        assert_eq!(encode(0x11, FileType::Folder), Some(b"0x1".into()));
        assert_eq!(encode(0x21, FileType::Regular), None);
        assert_eq!(
            [&b"0x6"[..], b"0x22\0\x03\xff", b"\0\0\x04", b"6"].map(decode),
            [6, 0x22, 0, 0]
        );
    }
}
