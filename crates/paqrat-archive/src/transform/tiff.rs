//! Locates the first picture of a TIFF file, if it is uncompressed and in one run of strips.

use super::layout::Fields;
use super::raw::Located;
use super::rows::Raster;

const WIDTH: usize = 256;
const HEIGHT: usize = 257;
const BITS_PER_SAMPLE: usize = 258;
const COMPRESSION: usize = 259;
const PHOTOMETRIC: usize = 262;
const STRIP_OFFSETS: usize = 273;
const SAMPLES_PER_PIXEL: usize = 277;
const PLANAR_CONFIGURATION: usize = 284;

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

/// `bytes` must reach as far as the directory, which many programs write last.
pub fn locate(bytes: &[u8]) -> Option<Located> {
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
