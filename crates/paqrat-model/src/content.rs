//! What a caller can tell the models about its bytes.

/// What the caller knows about some bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Content {
    /// Nothing: the encoder classifies them.
    Unknown,
    /// The output of an entropy coder, which no model can shrink.
    Noise,
    /// Rows of pixels.
    Pixels {
        /// Bytes from one row to the next, padding included.
        stride: u32,
        /// 1, 2 or 4, or else 8 or 16 for each channel, packed from the high bit down.
        bits_per_pixel: u8,
        /// Samples in each pixel, up to 4.
        channels: u8,
        /// Whether a pixel is an index into a palette, not a level.
        indexed: bool,
    },
    /// Interleaved little-endian PCM.
    Samples {
        /// Samples in each instant, up to 8.
        channels: u8,
        /// 8, 16 or 24.
        bits_per_sample: u8,
    },
}
