//! PDF streams. Each is found by its keyword and described by the dictionary before it, so the
//! cross-reference table may be damaged or absent.

use memchr::memmem;

use super::walk::{Host, Walker};
use super::{deflate, png};
use crate::detect::{Raster, ZLIB_HEADER, is_zlib};
use crate::frozen::program::Trailer;

/// How far back a stream's dictionary is looked for.
const MAX_DICTIONARY: usize = 2048;

struct Dictionary<'a>(&'a [u8]);

impl<'a> Dictionary<'a> {
    /// The dictionary of the stream whose data follow `text`, if `text` ends with the keyword.
    fn ending(text: &'a [u8]) -> Option<Self> {
        let text = text.strip_suffix(b"\n")?;
        let text = text.strip_suffix(b"\r").unwrap_or(text).strip_suffix(b"stream")?;
        let text = &text[text.len().saturating_sub(MAX_DICTIONARY)..];
        Some(Self(&text[memmem::rfind(text, b"obj").unwrap_or(0)..]))
    }

    fn mentions(&self, name: &str) -> bool {
        memmem::find(self.0, name.as_bytes()).is_some()
    }

    fn number(&self, key: &str) -> Option<usize> {
        memmem::find_iter(self.0, key).find_map(|at| {
            let value = self.0[at + key.len()..].trim_ascii_start();
            let digits = value.iter().take_while(|byte| byte.is_ascii_digit()).count();
            str::from_utf8(&value[..digits]).ok()?.parse().ok()
        })
    }

    fn raster(&self, width: usize, channels: usize, bits_per_sample: usize) -> Raster {
        Raster { width, channels, bits_per_sample, indexed: self.mentions("/Indexed") }
    }

    /// The shape of the rows, if a PNG predictor was applied to them.
    fn predictor(&self) -> Option<Raster> {
        self.number("/Predictor").filter(|&predictor| predictor >= 10)?;
        let [width, channels] = ["/Columns", "/Colors"].map(|key| self.number(key).unwrap_or(1));
        Some(self.raster(width, channels, self.number("/BitsPerComponent").unwrap_or(8)))
    }

    /// The shape of the rows, if `len` bytes make a picture. Its colour space is usually defined
    /// elsewhere, so the length tells the number of channels.
    fn picture(&self, len: usize) -> Option<(Raster, usize)> {
        let (width, height) = (self.number("/Width")?, self.number("/Height")?);
        let bits = self.number("/BitsPerComponent").unwrap_or(1);
        (1..=4).map(|channels| self.raster(width, channels, bits)).find_map(|raster| {
            let stride = raster.stride()?;
            (stride.checked_mul(height)? == len).then_some((raster, stride))
        })
    }
}

/// Walks the stream whose data start at the host's position, if there is a deflated one.
pub fn walk_stream(walker: &mut Walker, host: &Host) -> Option<usize> {
    let dictionary = is_zlib(host.rest()).then(|| Dictionary::ending(host.before()))??;
    let (inflated, after) = deflate::inflate_zlib(walker, host.rest())?;
    host.commit(walker, ZLIB_HEADER);
    let len = inflated.write(walker, Trailer::Zlib, after, |walker, mut contents| {
        match (dictionary.predictor(), dictionary.picture(contents.len())) {
            (Some(raster), _) if dictionary.mentions("/Image") => {
                png::walk_rows(walker, &mut contents, raster);
            }
            (None, Some((raster, stride))) => walker.media(&contents, raster.content(stride)),
            // A predictor on a table leaves small differences, which model well as they are.
            _ => walker.member(&contents),
        }
    });
    Some(ZLIB_HEADER + len)
}
