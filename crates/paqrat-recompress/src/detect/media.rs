//! Locates the pixels or samples in formats that store them as they are.

use std::ops::Range;

use paqrat_model::frame::Content;

use crate::fields::Fields;

/// The shape of a picture's rows.
#[derive(Clone, Copy)]
pub struct Raster {
    pub width: usize,
    pub channels: usize,
    pub bits_per_sample: usize,
    /// Whether a sample is an index into a palette.
    pub indexed: bool,
}

impl Raster {
    /// Bytes to a row without padding, if the shape is a sensible one.
    pub fn stride(self) -> Option<usize> {
        let is_sensible = (1..1 << 24).contains(&self.width)
            && (1..=4).contains(&self.channels)
            && [1, 2, 4, 8, 16].contains(&self.bits_per_sample);
        is_sensible.then(|| (self.width * self.bits_per_pixel()).div_ceil(8))
    }

    pub fn bits_per_pixel(self) -> usize {
        self.channels * self.bits_per_sample
    }

    pub fn content(self, stride: usize) -> Content {
        Content::Pixels {
            stride: stride as u32,
            bits_per_pixel: self.bits_per_pixel() as u8,
            channels: self.channels as u8,
            indexed: self.indexed,
        }
    }
}

/// Where media start, how long they claim to be, and what they are.
struct Located {
    start: usize,
    len: u64,
    content: Content,
}

impl Located {
    fn rows(start: usize, raster: Raster, stride: usize, height: usize) -> Self {
        let len = (stride as u64).saturating_mul(height as u64);
        Self { start, len, content: raster.content(stride) }
    }
}

/// The bytes that hold the samples or pixels of a WAV, BMP, PNM or uncompressed TIFF file of
/// `file_len` bytes that begins with `head`, and what they are. The range is never empty.
pub fn raw_media(head: &[u8], file_len: u64) -> Option<(Range<u64>, Content)> {
    let Located { start, len, content } = match head {
        [b'R', b'I', b'F', b'F', ..] | [b'R', b'F', b'6', b'4', ..] => wav(head),
        [b'B', b'M', ..] => bmp(head),
        [b'P', b'4'..=b'6', ..] => pnm(head),
        _ => tiff(head),
    }?;
    let range = start as u64..len.saturating_add(start as u64).min(file_len);
    (!range.is_empty()).then_some((range, content))
}

fn wav(head: &[u8]) -> Option<Located> {
    const PCM: usize = 1;
    const EXTENSIBLE: usize = 0xfffe;
    head.field(8).filter(|form| form == b"WAVE")?;
    let (mut at, mut content) = (12, None);
    loop {
        let (kind, len) = (head.field::<4>(at)?, head.le32(at + 4)?);
        let chunk = &head[at + 8..];
        if kind == *b"data" {
            // Programs that write to a pipe, and files past 4 GiB, leave the length open.
            let len = if (1..0x7fff_0000).contains(&len) { len as u64 } else { u64::MAX };
            return Some(Located { start: at + 8, len, content: content? });
        }
        if kind == *b"fmt " {
            let coding = chunk.le16(if chunk.le16(0)? == EXTENSIBLE { 24 } else { 0 })?;
            let (channels, bits) = (chunk.le16(2)?, chunk.le16(14)?);
            let is_pcm =
                coding == PCM && (1..=8).contains(&channels) && [8, 16, 24].contains(&bits);
            content = is_pcm.then_some(Content::Samples {
                channels: channels as u8,
                bits_per_sample: bits as u8,
            });
        }
        at += 8 + len.min(head.len()).next_multiple_of(2);
    }
}

fn bmp(head: &[u8]) -> Option<Located> {
    const UNCOMPRESSED: [usize; 2] = [0, 3];
    let info_len = head.le32(14).filter(|len| [40, 52, 56, 108, 124].contains(len))?;
    head.le32(30).filter(|compression| UNCOMPRESSED.contains(compression))?;
    let (channels, bits_per_sample) = match head.le16(28)? {
        bits @ (1 | 4 | 8) => (1, bits),
        bits @ (24 | 32) => (bits / 8, 8),
        _ => return None,
    };
    let is_grey = |level: usize| head.field(14 + info_len + 4 * level) == Some([level as u8; 3]);
    let indexed = channels == 1 && !(0..256).all(is_grey);
    let raster = Raster { width: head.le32(18)?, channels, bits_per_sample, indexed };
    let height = i32::from_le_bytes(head.field(22)?).unsigned_abs() as usize;
    Some(Located::rows(head.le32(10)?, raster, raster.stride()?.next_multiple_of(4), height))
}

fn pnm(head: &[u8]) -> Option<Located> {
    let mut rest = &head[2..];
    let mut number = || {
        rest.first().filter(|byte| byte.is_ascii_whitespace())?;
        rest = rest.trim_ascii_start();
        while rest.starts_with(b"#") {
            rest = rest[memchr::memchr(b'\n', rest)?..].trim_ascii_start();
        }
        let digits = rest.split_off(..rest.iter().position(|byte| !byte.is_ascii_digit())?)?;
        str::from_utf8(digits).ok()?.parse::<usize>().ok()
    };
    let (width, height) = (number()?, number()?);
    let bits_per_sample = match head[1] {
        b'4' => 1,
        _ if number()? < 256 => 8,
        _ => 16,
    };
    let channels = if head[1] == b'6' { 3 } else { 1 };
    let raster = Raster { width, channels, bits_per_sample, indexed: false };
    Some(Located::rows(head.len() - rest.len() + 1, raster, raster.stride()?, height))
}

pub fn is_tiff(bytes: &[u8]) -> bool {
    bytes.starts_with(b"II*\0") || bytes.starts_with(b"MM\0*")
}

struct Tiff<'a>(&'a [u8]);

impl Tiff<'_> {
    fn is_big_endian(&self) -> bool {
        self.0[0] == b'M'
    }

    fn short(&self, at: usize) -> Option<usize> {
        if self.is_big_endian() { self.0.be16(at) } else { self.0.le16(at) }
    }

    fn long(&self, at: usize) -> Option<usize> {
        if self.is_big_endian() { self.0.be32(at) } else { self.0.le32(at) }
    }

    /// The first value of `tag` in the first directory.
    fn value(&self, tag: usize) -> Option<usize> {
        const SHORT: usize = 3;
        let directory = self.long(4)?;
        let mut entries = (0..self.short(directory)?).map(|index| directory + 2 + 12 * index);
        let entry = entries.find(|&entry| self.short(entry) == Some(tag))?;
        let is_short = self.short(entry + 2)? == SHORT;
        let is_inline = self.long(entry + 4)? <= if is_short { 2 } else { 1 };
        let at = if is_inline { entry + 8 } else { self.long(entry + 8)? };
        if is_short { self.short(at) } else { self.long(at) }
    }
}

/// The first picture, if it is uncompressed and in one run of strips. `bytes` must reach as far as
/// the directory, which many programs write last.
fn tiff(bytes: &[u8]) -> Option<Located> {
    const WIDTH: usize = 256;
    const HEIGHT: usize = 257;
    const BITS_PER_SAMPLE: usize = 258;
    const COMPRESSION: usize = 259;
    const PHOTOMETRIC: usize = 262;
    const STRIP_OFFSETS: usize = 273;
    const SAMPLES_PER_PIXEL: usize = 277;
    const PLANAR_CONFIGURATION: usize = 284;
    const PALETTE: usize = 3;
    let tiff = is_tiff(bytes).then_some(Tiff(bytes))?;
    let or_one = |tag| tiff.value(tag).unwrap_or(1);
    let raster = Raster {
        width: tiff.value(WIDTH)?,
        channels: or_one(SAMPLES_PER_PIXEL),
        bits_per_sample: or_one(BITS_PER_SAMPLE),
        indexed: tiff.value(PHOTOMETRIC)? == PALETTE,
    };
    // The pixel model reads wide samples high byte first.
    let is_readable = raster.bits_per_sample <= 8 || tiff.is_big_endian();
    if or_one(COMPRESSION) != 1 || or_one(PLANAR_CONFIGURATION) != 1 || !is_readable {
        return None;
    }
    Some(Located::rows(tiff.value(STRIP_OFFSETS)?, raster, raster.stride()?, tiff.value(HEIGHT)?))
}
