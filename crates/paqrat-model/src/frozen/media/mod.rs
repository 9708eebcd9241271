//! Models for pictures and sound, whose bytes are numbers that lie near their neighbours.

mod bilevel;
mod digits;
mod flags;
mod format;
mod least_squares;
mod picture;
mod residuals;
mod search;
mod sound;
#[cfg(test)]
mod tests;

use crate::frozen::coder::BitCoder;
use crate::frozen::parts::lanes::{Kernel, Lanes, dispatch};
use crate::frozen::parts::table::OutOfMemory;
use bilevel::Bilevel;
use digits::DigitCoder;
use flags::FlagCoder;
use format::Layout;
pub use format::MediaFormat;
use picture::Picture;
use search::SearchCoder;
use sound::Sound;

/// The most samples to a row, or bytes for a picture of one bit a pixel.
const MAX_ROW: usize = 1 << 16;

/// What the models code through. Its statistics carry from file to file.
struct Coders {
    digits: DigitCoder,
    flags: FlagCoder,
    search: SearchCoder,
}

/// All the media models of one stream.
pub struct Media {
    coders: Coders,
    bilevel: Bilevel,
    picture: Picture,
    sound: Sound,
}

/// Models that are built when first needed, since most streams hold no media.
pub struct LazyMedia {
    scale: u8,
    media: Option<Box<Media>>,
}

impl LazyMedia {
    pub fn new(scale: u8) -> Self {
        Self { scale, media: None }
    }

    pub fn get(&mut self) -> Result<&mut Media, OutOfMemory> {
        let media = self.media.take().map_or_else(|| Media::new(self.scale).map(Box::new), Ok)?;
        Ok(self.media.insert(media))
    }
}

/// Bytes of one format, and where they start in their picture or recording.
struct Span<'a, C> {
    coder: &'a mut C,
    format: MediaFormat,
    offset: u64,
    bytes: &'a mut [u8],
}

impl Media {
    /// The size class of the hashed tables for a stream of 2^`scale` bytes.
    fn table_bits(scale: u8) -> u8 {
        (scale + 2).min(20)
    }

    /// An upper bound on what the models allocate.
    pub fn memory(scale: u8) -> u64 {
        let bits = Self::table_bits(scale);
        let tables = DigitCoder::bytes(bits) + FlagCoder::bytes(bits - 2) + SearchCoder::bytes();
        tables + Picture::bytes(bits - 2) + Bilevel::BYTES + Sound::BYTES
    }

    /// Models for a stream of about 2^`scale` bytes.
    fn new(scale: u8) -> Result<Self, OutOfMemory> {
        let bits = Self::table_bits(scale);
        Ok(Self {
            coders: Coders {
                digits: DigitCoder::new(bits)?,
                flags: FlagCoder::new(bits - 2)?,
                search: SearchCoder::new()?,
            },
            bilevel: Bilevel::default(),
            picture: Picture::new(bits - 2)?,
            sound: Sound::default(),
        })
    }

    /// Codes `bytes`, which start `offset` bytes into their picture or recording, and may start
    /// and end anywhere. A decoder overwrites them with what it decodes.
    pub fn code<C: BitCoder>(
        &mut self,
        coder: &mut C,
        format: MediaFormat,
        offset: u64,
        bytes: &mut [u8],
    ) {
        dispatch(self, Span { coder, format, offset, bytes });
    }
}

impl<C: BitCoder> Kernel<Span<'_, C>> for Media {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(&mut self, Span { coder, format, offset, bytes }: Span<C>) {
        let coders = &mut self.coders;
        match format.layout {
            Layout::Bilevel { stride } => {
                self.bilevel.code::<L, C>(coder, &mut coders.flags, stride, offset, bytes);
            }
            Layout::Picture(shape) => {
                self.picture.code::<L, C>(coder, coders, shape, offset, bytes)
            }
            Layout::Sound(pcm) => self.sound.code::<L, C>(coder, coders, pcm, offset, bytes),
        }
    }
}
