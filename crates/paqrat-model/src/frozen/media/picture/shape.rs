//! Pixels, and how they lie in bytes.

use crate::frozen::media::MAX_ROW;

pub const MAX_CHANNELS: usize = 4;

/// Up to four samples of 16 bits, the first lowest.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Pixel(pub u64);

impl Pixel {
    #[inline(always)]
    pub fn sample(self, channel: usize) -> u32 {
        (self.0 >> (16 * channel)) as u32 & 0xffff
    }

    /// Fills in a sample that was zero.
    #[inline(always)]
    pub fn set(&mut self, channel: usize, sample: u32) {
        self.0 |= u64::from(sample) << (16 * channel);
    }
}

/// By compass, nearest first: W, N, NW, NE, WW, NN, NWW, NEE, NNW, NNE, NNWW, NNEE.
pub type Neighbours = [Pixel; 12];

/// Samples are packed from the high bit down. Bytes that a row has left over belong to no pixel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    pub(super) stride: usize,
    pub(super) channels: usize,
    pub(super) bits_per_sample: usize,
    pub(super) indexed: bool,
}

impl Shape {
    pub fn new(stride: usize, bits_per_pixel: u8, channels: u8, indexed: bool) -> Option<Self> {
        let bits_per_sample = bits_per_pixel.checked_div(channels)?.into();
        let shape = Self { stride, channels: channels.into(), bits_per_sample, indexed };
        let is_known = matches!((channels, bits_per_sample), (1, 2 | 4) | (1..=4, 8 | 16))
            && bits_per_pixel.is_multiple_of(channels)
            && stride <= 2 * MAX_ROW;
        (is_known && (1..=MAX_ROW).contains(&(shape.width() * shape.channels))).then_some(shape)
    }

    pub(super) fn bits_per_pixel(self) -> usize {
        self.channels * self.bits_per_sample
    }

    pub(super) fn width(self) -> usize {
        self.stride * 8 / self.bits_per_pixel()
    }

    /// The pixel in the lowest bits of `packed`.
    #[inline(always)]
    pub(super) fn unpack(self, mut packed: u64) -> Pixel {
        let mut pixel = Pixel(0);
        for channel in (0..self.channels).rev() {
            pixel.set(channel, packed as u32 & ((1 << self.bits_per_sample) - 1));
            packed >>= self.bits_per_sample;
        }
        pixel
    }

    /// Shifts `pixel` into `packed` from below.
    #[inline(always)]
    pub(super) fn pack(self, packed: u64, pixel: Pixel) -> u64 {
        let append =
            |packed, channel| packed << self.bits_per_sample | u64::from(pixel.sample(channel));
        (0..self.channels).fold(packed, append)
    }

    /// Which of the mixers' weights serve `channel`.
    #[inline(always)]
    pub(super) fn kind(self, channel: usize) -> usize {
        match self {
            Self { indexed: true, .. } => MAX_CHANNELS + 1,
            Self { channels: 1, .. } => MAX_CHANNELS,
            _ => channel,
        }
    }
}
