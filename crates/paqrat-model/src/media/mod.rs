//! Models for pictures and sound, whose bytes are numbers that lie near their neighbours.

mod bells;
mod bilevel;
mod digits;
mod flags;
mod least_squares;
mod medium;
mod picture;
mod search;
mod sound;
#[cfg(test)]
mod tests;

use crate::coder::BitCoder;
use crate::parts::lanes::{Kernel, Lanes, dispatch};
use crate::parts::table::OutOfMemory;
use bilevel::Bilevel;
use digits::DigitCoder;
use flags::FlagCoder;
pub use medium::Medium;
use medium::Model;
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

/// Bytes of one medium, and where they start in their picture or recording.
struct Run<'a, C> {
    coder: &'a mut C,
    medium: Medium,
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
        medium: Medium,
        offset: u64,
        bytes: &mut [u8],
    ) {
        dispatch(self, Run { coder, medium, offset, bytes });
    }
}

impl<C: BitCoder> Kernel<Run<'_, C>> for Media {
    type Output = ();

    #[inline(always)]
    fn run<L: Lanes>(&mut self, Run { coder, medium, offset, bytes }: Run<C>) {
        let coders = &mut self.coders;
        match medium.model {
            Model::Bilevel { stride } => {
                self.bilevel.code::<L, C>(coder, &mut coders.flags, stride, offset, bytes);
            }
            Model::Picture(shape) => self.picture.code::<L, C>(coder, coders, shape, offset, bytes),
            Model::Sound(pcm) => self.sound.code::<L, C>(coder, coders, pcm, offset, bytes),
        }
    }
}
