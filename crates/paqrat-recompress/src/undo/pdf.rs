//! PDF streams. Each is found by its keyword and described by the dictionary before it, so the
//! cross-reference table may be damaged or absent.

use memchr::memmem;

use super::deflate::Inflated;
use super::text::Ascii85;
use super::walk::{Host, Walker};
use super::{deflate, png};
use crate::detect::{Raster, ZLIB_HEADER, ends_with_stream};
use crate::effort::Effort;
use crate::frozen::program::Trailer;

/// How far back a stream's dictionary is looked for.
const MAX_DICTIONARY: usize = 2048;

struct Dictionary<'a>(&'a [u8]);

impl<'a> Dictionary<'a> {
    /// The dictionary of the stream whose data follow `text`, if `text` ends with the keyword.
    fn ending(text: &'a [u8]) -> Option<Self> {
        let text =
            ends_with_stream(text).then(|| text.trim_ascii_end())?.strip_suffix(b"stream")?;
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

/// Walks the stream whose data start at the host's position, if it is deflated or in ASCII85.
#[inline]
pub fn walk_stream(walker: &mut Walker, host: &Host) -> Option<usize> {
    let dictionary = Dictionary::ending(host.before())?;
    let is_ascii85 = dictionary.mentions("/ASCII85Decode") || dictionary.mentions("/A85");
    if is_ascii85 && walker.effort != Effort::Compatible {
        return walk_ascii85(walker, host, &dictionary);
    }
    let (inflated, after) = deflate::inflate_zlib(walker, host.rest())?;
    host.commit(walker, ZLIB_HEADER);
    Some(ZLIB_HEADER + write_deflated(walker, inflated, after, &dictionary))
}

fn walk_ascii85(walker: &mut Walker, host: &Host, dictionary: &Dictionary) -> Option<usize> {
    let opening = if host.rest().starts_with(b"<~") { 2 } else { 0 };
    let decoded = Ascii85::decode(walker, &host.rest()[opening..])?;
    let len = opening + decoded.len;
    host.commit(walker, opening);
    decoded.write(walker, |walker, bytes| match deflate::inflate_zlib(walker, bytes) {
        Some((inflated, after)) => {
            walker.headers(&bytes[..ZLIB_HEADER]);
            let len = write_deflated(walker, inflated, after, dictionary);
            walker.headers(&bytes[ZLIB_HEADER + len..]);
        }
        None => walker.member(bytes),
    });
    Some(len)
}

/// Writes a stream whose contents `dictionary` describes, and returns the bytes covered.
fn write_deflated(
    walker: &mut Walker,
    inflated: Inflated,
    after: &[u8],
    dictionary: &Dictionary,
) -> usize {
    inflated.write(walker, Trailer::Zlib, after, |walker, mut contents| {
        match (dictionary.predictor(), dictionary.picture(contents.len())) {
            (Some(raster), _) if dictionary.mentions("/Image") => {
                png::walk_rows(walker, &mut contents, raster);
            }
            (None, Some((raster, stride))) => walker.media(&contents, raster.content(stride)),
            // A predictor on a table leaves small differences, which model well as they are.
            _ => walker.member(&contents),
        }
    })
}
