//! Tells formats by their first bytes.

use super::{deflate, png, raw_media, tar, tiff, type1, zip};

/// The outermost format of a recompressed file. Archives record its [`code`](Self::code).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Format {
    Gzip = 1,
    Zip = 2,
    Pdf = 3,
    Png = 4,
    /// A bare zlib stream, or a git pack or Flash movie made of them.
    Zlib = 5,
    Jpeg = 6,
    Tiff = 7,
    Tar = 8,
    /// Type 1 or WOFF.
    Font = 9,
}

impl Format {
    const NAMES: [(Self, &str); 9] = [
        (Self::Gzip, "gzip"),
        (Self::Zip, "zip"),
        (Self::Pdf, "pdf"),
        (Self::Png, "png"),
        (Self::Zlib, "zlib"),
        (Self::Jpeg, "jpeg"),
        (Self::Tiff, "tiff"),
        (Self::Tar, "tar"),
        (Self::Font, "font"),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES[usize::from(self.code()) - 1].1
    }

    /// Never 0.
    pub fn code(self) -> u8 {
        self as u8
    }

    pub fn from_code(code: u8) -> Option<Self> {
        Self::NAMES.into_iter().map(|(format, _)| format).find(|format| format.code() == code)
    }

    /// The format of a file or member that begins with `head`.
    pub(super) fn of(head: &[u8]) -> Option<Self> {
        let starts = |signature: &[u8]| head.starts_with(signature);
        Self::embedded(head).or_else(|| match () {
            () if starts(b"%PDF-") => Some(Self::Pdf),
            () if starts(b"wOFF") || type1::is_font(head) => Some(Self::Font),
            () if starts(b"PACK\0\0\0") => Some(Self::Zlib),
            () if starts(b"CWS") && head.get(8..).is_some_and(deflate::is_zlib) => Some(Self::Zlib),
            // Pixels that the head alone locates need no recipe.
            () if tiff::is_tiff(head) => raw_media(head, u64::MAX).is_none().then_some(Self::Tiff),
            () if tar::is_header(head) => Some(Self::Tar),
            () => deflate::is_zlib(head).then_some(Self::Zlib),
        })
    }

    /// The formats that are looked for at every offset.
    #[inline]
    pub(super) fn embedded(bytes: &[u8]) -> Option<Self> {
        match bytes {
            [0x1f, 0x8b, 8, ..] => Some(Self::Gzip),
            [b'P', ..] if bytes.starts_with(zip::LOCAL_SIGNATURE) => Some(Self::Zip),
            [0x89, ..] if bytes.starts_with(png::SIGNATURE) => Some(Self::Png),
            [0xff, 0xd8, 0xff, 0xc0..=0xfe, ..] => Some(Self::Jpeg),
            [0x78, 0x01 | 0x5e | 0x9c | 0xda, ..] => Some(Self::Zlib),
            _ => None,
        }
    }
}
