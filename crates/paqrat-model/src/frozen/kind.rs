//! What bytes are: the [`Content`] that a caller declares, and the [`Kind`] that an encoder finds.
//! The kind chooses the contexts and the filter.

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

/// Whether x86 code is for 32-bit or 64-bit mode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// i386.
    Bits32,
    /// x86-64.
    #[default]
    Bits64,
}

/// The distances at which binary data resembles itself. Neither is zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Period {
    /// Bytes in a record or sample.
    pub width: u16,
    /// A longer period, such as a row of samples.
    pub row: u16,
}

impl Period {
    /// For data that shows no period: machine words.
    pub const WORDS: Self = Self { width: 4, row: 8 };
}

/// What a run of bytes looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// Natural language.
    Prose,
    /// Source code and markup.
    Source,
    /// Lines that resemble each other: logs and tables.
    Lines,
    /// Anything else.
    Binary,
    /// Fixed-size records or samples.
    Records(Period),
    /// x86 machine code.
    X86(Mode),
    /// ARM64 machine code.
    Arm64,
}

impl Kind {
    /// How many values [`Self::family`] has.
    pub const FAMILIES: usize = 7;

    /// Whether the kind is one of text, for which the place in the file does not matter.
    pub fn is_text(self) -> bool {
        matches!(self, Self::Prose | Self::Source | Self::Lines)
    }

    /// The number of the kind's set of contexts.
    pub fn family(self) -> usize {
        match self {
            Self::Prose => 0,
            Self::Source => 1,
            Self::Lines => 2,
            Self::Binary => 3,
            Self::Records(_) => 4,
            Self::X86(_) => 5,
            Self::Arm64 => 6,
        }
    }
}
