//! Reads the headers that tell where a member or a stream is.

use memchr::memmem;

use crate::fields::Fields;
use crate::frozen::deflate::primer::Level;
use crate::frozen::lepton::Frame;
use crate::frozen::zip::{LOCAL, local_tail};

pub const TAR_BLOCK: usize = 512;
pub const ZLIB_HEADER: usize = 2;
/// Where a tar header has its signature.
const TAR_SIGNATURE_AT: usize = 257;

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

/// The likely level of the stream that follows this zlib header.
pub fn zlib_level(header: &[u8]) -> Level {
    if header[1] >> 6 == 3 { Level::BEST } else { Level::DEFAULT }
}

/// The same for a gzip header.
pub fn gzip_level(header: &[u8]) -> Level {
    if header.get(8) == Some(&2) { Level::BEST } else { Level::DEFAULT }
}

/// The length of the local header that `bytes` begin with, if its entry is deflated.
pub fn zip_header_len(bytes: &[u8]) -> Option<usize> {
    const METHOD_DEFLATE: usize = 8;
    (bytes.le16(8)? == METHOD_DEFLATE).then_some(LOCAL + local_tail(bytes)?)
}

/// Whether the data of a PDF stream follow `text`.
pub fn ends_with_stream(text: &[u8]) -> bool {
    text.ends_with(b"stream\n") || text.ends_with(b"stream\r\n")
}

pub fn is_tar_header(bytes: &[u8]) -> bool {
    bytes.len() >= TAR_BLOCK && bytes[TAR_SIGNATURE_AT..].starts_with(b"ustar")
}

/// The size of the member that the header at the start of `bytes` describes.
pub fn tar_member_len(bytes: &[u8]) -> Option<usize> {
    octal(bytes.get(124..136).filter(|_| is_tar_header(bytes))?)
}

/// Whether a header with the right checksum starts `at` this place.
fn has_tar_header(bytes: &[u8], at: usize) -> bool {
    const CHECKSUM: std::ops::Range<usize> = 148..156;
    bytes.get(at..at + TAR_BLOCK).is_some_and(|header| {
        let sum = |bytes: &[u8]| bytes.iter().map(|&byte| usize::from(byte)).sum::<usize>();
        let expected = sum(header) - sum(&header[CHECKSUM]) + sum(b"        ");
        octal(&header[CHECKSUM]) == Some(expected) && tar_member_len(header).is_some()
    })
}

fn octal(field: &[u8]) -> Option<usize> {
    usize::from_str_radix(str::from_utf8(field).ok()?.trim_matches([' ', '\0']), 8).ok()
}

/// Where the first header is in `bytes`, which start anywhere in a tar archive.
pub fn find_tar_header(bytes: &[u8]) -> Option<usize> {
    memmem::find_iter(bytes.get(TAR_SIGNATURE_AT..)?, b"ustar")
        .find(|&at| has_tar_header(bytes, at))
}

/// Where the header is of the member that has begun, and not ended, `at` this place.
pub fn open_tar_member(bytes: &[u8], at: usize) -> Option<usize> {
    let reach = bytes.get(TAR_SIGNATURE_AT..bytes.len().min(at + TAR_BLOCK))?;
    let mut starts = memmem::rfind_iter(reach, b"ustar");
    let header = starts.find(|&start| start < at && has_tar_header(bytes, start))?;
    (header + TAR_BLOCK + tar_member_len(&bytes[header..])? > at).then_some(header)
}

/// The size of the picture that `jpeg` begins with, and its length: all, if it is cut short.
pub fn jpeg_len(jpeg: &[u8]) -> Option<(Frame, usize)> {
    let (frame, at) = Frame::find(&jpeg[2..])?;
    Some((frame, picture_len(jpeg, 2 + at)))
}

/// The length of the picture in `jpeg` that has a segment at `at`. All of it, if it is cut short.
fn picture_len(jpeg: &[u8], mut at: usize) -> usize {
    while let Some(skipped) = jpeg.get(at..).and_then(|rest| memchr::memchr(0xff, rest)) {
        at += skipped;
        at += match jpeg.get(at + 1) {
            Some(0xd9) => return at + 2,
            Some(0 | 0xd0..=0xd7 | 0xff) | None => 1,
            Some(_) => 2 + jpeg.be16(at + 2).unwrap_or(0),
        };
    }
    jpeg.len()
}

/// The length of the PNG file that `png` starts: all, if it is cut short. An error tells where it
/// stops making sense.
pub fn png_len(png: &[u8]) -> Result<usize, usize> {
    let mut at = 8;
    while let (Some(len), Some(kind)) = (png.be32(at), png.field::<4>(at + 4)) {
        if !kind.iter().all(u8::is_ascii_alphabetic) {
            return Err(at);
        }
        at = at.saturating_add(len).saturating_add(12).min(png.len());
        if kind == *b"IEND" {
            return Ok(at);
        }
    }
    Ok(png.len())
}

/// About what its pixels take, but no more than any window holds.
pub fn png_pixel_bytes(png: &[u8]) -> Option<usize> {
    Some(png.be32(16)?.saturating_mul(png.be32(20)?).min(1 << 26) * 3)
}
