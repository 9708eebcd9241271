//! Which media model codes some content, and how a frame records that.

use super::MAX_ROW;
use super::picture::Shape;
use super::sound::Pcm;
use crate::frozen::kind::Content;

/// Content that a media model can code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MediaFormat {
    parameters: [u32; 2],
    pub(super) layout: Layout,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Layout {
    Bilevel { stride: usize },
    Picture(Shape),
    Sound(Pcm),
}

impl MediaFormat {
    /// `None` unless a model here can code `content`.
    pub fn of(content: Content) -> Option<Self> {
        let (stride, bits, channels, indexed) = match content {
            Content::Pixels { stride: 0, .. } | Content::Unknown | Content::Noise => return None,
            Content::Pixels { stride, bits_per_pixel, channels, indexed } => {
                (stride, bits_per_pixel, channels, indexed)
            }
            Content::Samples { channels, bits_per_sample } => (0, bits_per_sample, channels, false),
        };
        let layout = u32::from(channels) << 9 | u32::from(indexed) << 8 | u32::from(bits);
        Self::from_parameters([stride, layout])
    }

    /// The reverse of [`Self::of`].
    pub fn content(self) -> Content {
        let [stride, layout] = self.parameters;
        let (channels, indexed, bits) = ((layout >> 9) as u8, layout >> 8 & 1 == 1, layout as u8);
        match stride {
            0 => Content::Samples { channels, bits_per_sample: bits },
            _ => Content::Pixels { stride, bits_per_pixel: bits, channels, indexed },
        }
    }

    /// The stride, which is 0 for sound, and `channels << 9 | indexed << 8 | bits`.
    pub fn parameters(self) -> [u32; 2] {
        self.parameters
    }

    pub fn from_parameters(parameters @ [stride, layout]: [u32; 2]) -> Option<Self> {
        let (channels, indexed) = (u8::try_from(layout >> 9).ok()?, layout >> 8 & 1 == 1);
        let parsed = match (stride as usize, layout as u8) {
            (0, bits) => Layout::Sound(Pcm::new(channels, bits)?),
            (stride @ ..=MAX_ROW, 1) => Layout::Bilevel { stride },
            (stride, bits) => Layout::Picture(Shape::new(stride, bits, channels, indexed)?),
        };
        Some(Self { parameters, layout: parsed })
    }
}
