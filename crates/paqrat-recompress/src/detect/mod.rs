//! Tells formats by their first bytes.

mod media;

use crate::fields::Fields;
use crate::frozen::zip::LOCAL_SIGNATURE;
pub use media::{Raster, is_tiff, raw_media};

/// How many of a file's first bytes [`is_candidate`] and [`raw_media`] want to see.
pub const HEAD: usize = 4096;
pub const TAR_BLOCK: usize = 512;
pub const ZLIB_HEADER: usize = 2;
/// With the start of the header chunk that must follow it.
const PNG_SIGNATURE: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\x0dIHDR";

/// The outermost format of a file. Archives record its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// Of any number of members.
    Gzip = 1,
    /// Also jar, wheel, docx and the like.
    Zip = 2,
    /// Its streams are found without the cross-reference table.
    Pdf = 3,
    /// At any depth, interlaced or not.
    Png = 4,
    /// A bare zlib stream, or a git pack or Flash movie made of them.
    Zlib = 5,
    /// Baseline or progressive.
    Jpeg = 6,
    /// Uncompressed, with its directory after the pixels.
    Tiff = 7,
    /// In the ustar, pax or GNU dialect.
    Tar = 8,
    /// Type 1 or WOFF.
    Font = 9,
}

impl Format {
    /// The format of a file or member that begins with `head`.
    pub(crate) fn of(head: &[u8]) -> Option<Self> {
        let starts = |signature: &[u8]| head.starts_with(signature);
        Self::embedded(head).or_else(|| match () {
            () if starts(b"%PDF-") => Some(Self::Pdf),
            () if starts(b"wOFF") || is_type1_font(head) => Some(Self::Font),
            () if starts(b"PACK\0\0\0") => Some(Self::Zlib),
            () if starts(b"CWS") && head.get(8..).is_some_and(is_zlib) => Some(Self::Zlib),
            // Pixels that the head alone locates need no program.
            () if is_tiff(head) => raw_media(head, u64::MAX).is_none().then_some(Self::Tiff),
            () if is_tar_header(head) => Some(Self::Tar),
            () => is_zlib(head).then_some(Self::Zlib),
        })
    }

    /// The formats that are looked for at every offset.
    #[inline]
    pub(crate) fn embedded(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0x1f, 0x8b, 8, ..] => Some(Self::Gzip),
            [b'P', ..] if bytes.starts_with(LOCAL_SIGNATURE) => Some(Self::Zip),
            [0x89, ..] if bytes.starts_with(PNG_SIGNATURE) => Some(Self::Png),
            [0xff, 0xd8, 0xff, 0xc0..=0xfe, ..] => Some(Self::Jpeg),
            [0x78, 0x01 | 0x5e | 0x9c | 0xda, ..] => Some(Self::Zlib),
            _ => None,
        }
    }
}

/// Whether [`undo`](crate::undo) might achieve anything with the file that begins with `head`.
pub fn is_candidate(head: &[u8]) -> bool {
    Format::of(head).is_some()
}

/// Whether `bytes` begin with the header of a zlib stream that needs no dictionary.
#[inline]
pub fn is_zlib(bytes: &[u8]) -> bool {
    bytes.be16(0).is_some_and(|header| header & 0x8f20 == 0x0800 && header.is_multiple_of(31))
}

pub fn gzip_header_len(bytes: &[u8]) -> Option<usize> {
    const HEADER_CRC: u8 = 2;
    const EXTRA: u8 = 4;
    const NAME: u8 = 8;
    const COMMENT: u8 = 16;
    const MAX_TEXT: usize = 1024;
    let flags = *bytes.get(3).filter(|&&flags| flags < 32)?;
    let mut len = 10;
    if flags & EXTRA != 0 {
        len += 2 + bytes.le16(len)?;
    }
    for text in [NAME, COMMENT] {
        if flags & text != 0 {
            len += 1 + bytes.get(len..)?.iter().take(MAX_TEXT).position(|&byte| byte == 0)?;
        }
    }
    Some(len + if flags & HEADER_CRC != 0 { 2 } else { 0 })
}

pub fn is_tar_header(bytes: &[u8]) -> bool {
    bytes.len() >= TAR_BLOCK && bytes[257..].starts_with(b"ustar")
}

/// The size of the member that the header at the start of `bytes` describes.
pub fn tar_member_len(bytes: &[u8]) -> Option<usize> {
    let field = bytes.get(124..136).filter(|_| is_tar_header(bytes))?;
    usize::from_str_radix(str::from_utf8(field).ok()?.trim_matches([' ', '\0']), 8).ok()
}

pub fn is_type1_font(bytes: &[u8]) -> bool {
    let text = if let [0x80, 1, _, _, _, _, text @ ..] = bytes { text } else { bytes };
    text.starts_with(b"%!PS-AdobeFont") || text.starts_with(b"%!FontType1")
}
