//! Tells formats by their first bytes.

pub mod base64;
mod headers;
mod media;
pub mod utf16;

use crate::effort::Effort;
use crate::frozen::elf;
use crate::frozen::zip::LOCAL_SIGNATURE;
pub use headers::*;
pub use media::{Raster, is_tiff, raw_media};

/// How many of a file's first bytes [`is_candidate`] and [`raw_media`] want to see.
pub const HEAD: usize = 4096;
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
    /// Anything else that has base64 in it, such as mail.
    Base64 = 10,
    /// Text, in either byte order.
    Utf16 = 11,
    /// A program or shared library, 64-bit and little-endian.
    Elf = 12,
}

impl Format {
    /// The format of a file or member that begins with `head`.
    pub(crate) fn of(head: &[u8], effort: Effort) -> Option<Self> {
        let starts = |signature: &[u8]| head.starts_with(signature);
        Self::embedded(head).or_else(|| match () {
            () if starts(b"%PDF-") => Some(Self::Pdf),
            () if starts(b"wOFF") || is_type1_font(head) => Some(Self::Font),
            () if starts(b"PACK\0\0\0") => Some(Self::Zlib),
            () if starts(b"CWS") && head.get(8..).is_some_and(is_zlib) => Some(Self::Zlib),
            // Pixels that the head alone locates need no program.
            () if is_tiff(head) => raw_media(head, u64::MAX).is_none().then_some(Self::Tiff),
            () if elf::headers_end(head).is_some_and(|len| len <= effort.longest_program()) => {
                Some(Self::Elf)
            }
            () if is_tar_header(head) => Some(Self::Tar),
            () if effort != Effort::Compatible && utf16::byte_order(head).is_some() => {
                Some(Self::Utf16)
            }
            () => is_zlib(head).then_some(Self::Zlib),
        })
    }

    /// Whether it takes the slow models and coders for pictures.
    pub(crate) fn is_picture(self) -> bool {
        matches!(self, Self::Png | Self::Jpeg | Self::Tiff)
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

/// Whether the file that begins with `head` is of a format that may be undone. Any other file may
/// still have base64 in it: see [`base64_len`].
pub fn is_candidate(head: &[u8], effort: Effort) -> bool {
    Format::of(head, effort).is_some_and(|format| effort != Effort::Quick || !format.is_picture())
}

/// How many of these bytes are base64 that would be decoded. Other text takes a cycle or two a byte.
pub fn base64_len(bytes: &[u8]) -> usize {
    let len_in = |text: &[u8]| base64::runs(text).map(|run| run.range.len()).sum::<usize>();
    let (mut len, mut from) = (0, 0);
    for (range, string) in base64::escaped_strings(bytes) {
        len += len_in(&bytes[from..range.start]) + len_in(&string);
        from = range.end;
    }
    len + len_in(&bytes[from..])
}

pub fn is_type1_font(bytes: &[u8]) -> bool {
    let text = if let [0x80, 1, _, _, _, _, text @ ..] = bytes { text } else { bytes };
    text.starts_with(b"%!PS-AdobeFont") || text.starts_with(b"%!FontType1")
}
