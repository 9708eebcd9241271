//! How the numbers of an array lie in its bytes.

use crate::frame::Content;

/// The most numbers in a record, and in a row.
pub const MOST_CHANNELS: usize = 16;
pub const MOST_COLUMNS: usize = 1 << 16;

pub const MOST_DECIMALS: u8 = 9;
const POWERS_OF_TEN: [f64; MOST_DECIMALS as usize + 1] =
    [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9];

const SIGN: u64 = 1 << 63;

/// The type of each number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Type {
    Int8,
    Int16,
    Int24,
    Int32,
    Int64,
    Float16,
    BrainFloat16,
    Float32,
    Float64,
}

impl Type {
    /// In the order of their numbers in a frame.
    const ALL: [Self; 9] = [
        Self::Int8,
        Self::Int16,
        Self::Int24,
        Self::Int32,
        Self::Int64,
        Self::Float16,
        Self::BrainFloat16,
        Self::Float32,
        Self::Float64,
    ];

    /// In bytes.
    pub fn width(self) -> usize {
        match self {
            Self::Int8 => 1,
            Self::Int16 | Self::Float16 | Self::BrainFloat16 => 2,
            Self::Int24 => 3,
            Self::Int32 | Self::Float32 => 4,
            Self::Int64 | Self::Float64 => 8,
        }
    }

    /// `None` for integers.
    pub fn exponent_bits(self) -> Option<u32> {
        match self {
            Self::Int8 | Self::Int16 | Self::Int24 | Self::Int32 | Self::Int64 => None,
            Self::Float16 => Some(5),
            Self::BrainFloat16 | Self::Float32 => Some(8),
            Self::Float64 => Some(11),
        }
    }
}

/// How numbers resemble each other. It chooses their model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Likeness {
    /// Neighbours are close in value.
    Smooth,
    /// Floats are of one scale, and no more.
    Scale,
    /// Floats are of one scale, and their magnitudes recur.
    Recurrence,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Layout {
    pub number: Type,
    pub big_endian: bool,
    pub likeness: Likeness,
    /// How many low bits are 0 in every number.
    pub zero_bits: u32,
    /// If floats are the nearest to numbers of so many decimals, they are coded as integers.
    pub decimals: Option<u8>,
    /// How many numbers back the last one of the same meaning is.
    pub channels: usize,
    /// How many bytes back the number in the row above is, or 0.
    pub row: usize,
}

impl Layout {
    pub fn new(number: Type) -> Self {
        Self {
            number,
            big_endian: false,
            likeness: Likeness::Smooth,
            zero_bits: 0,
            decimals: None,
            channels: 1,
            row: 0,
        }
    }

    /// The layout of pixels or samples, if they are levels of whole bytes.
    pub fn of(content: Content) -> Option<Self> {
        let (channels, bits, row, big_endian) = match content {
            Content::Pixels { stride, bits_per_pixel, channels, indexed: false } => {
                (channels, bits_per_pixel.checked_div(channels)?, stride as usize, true)
            }
            Content::Samples { channels, bits_per_sample } => (channels, bits_per_sample, 0, false),
            _ => return None,
        };
        let number = *Type::ALL[..3].iter().find(|number| number.width() * 8 == bits.into())?;
        Self { big_endian, channels: channels.into(), row, ..Self::new(number) }.checked()
    }

    /// `(decimals + 1) << 13 | zero_bits << 7 | likeness << 5 | big_endian << 4 | type`, the
    /// channels and the row.
    pub fn parameters(self) -> [u32; 3] {
        let flags = (self.likeness as u32) << 5 | u32::from(self.big_endian) << 4;
        let decimals = self.decimals.map_or(0, |decimals| u32::from(decimals) + 1);
        [
            decimals << 13 | self.zero_bits << 7 | flags | self.number as u32,
            self.channels as u32,
            self.row as u32,
        ]
    }

    pub fn from_parameters([packed, channels, row]: [u32; 3]) -> Option<Self> {
        let layout = Self {
            number: *Type::ALL.get(packed as usize & 15)?,
            big_endian: packed >> 4 & 1 == 1,
            likeness: *[Likeness::Smooth, Likeness::Scale, Likeness::Recurrence]
                .get(packed as usize >> 5 & 3)?,
            zero_bits: packed >> 7 & 63,
            decimals: u8::try_from(packed >> 13).ok()?.checked_sub(1),
            channels: channels as usize,
            row: row as usize,
        };
        layout.checked()
    }

    fn checked(self) -> Option<Self> {
        let record = self.channels.checked_mul(self.number.width())?;
        let is_valid = (1..=MOST_CHANNELS).contains(&self.channels)
            && (self.row == 0
                || (2 * record..=MOST_COLUMNS * self.number.width()).contains(&self.row))
            && self.decimals.is_none_or(|decimals| {
                let is_wide = matches!(self.number, Type::Float32 | Type::Float64);
                decimals <= MOST_DECIMALS && is_wide && self.is_smooth() && self.zero_bits == 0
            })
            && self.zero_bits <= self.most_zero_bits()
            && (self.is_smooth() || self.number.exponent_bits().is_some());
        is_valid.then_some(self)
    }

    pub fn is_smooth(self) -> bool {
        self.likeness == Likeness::Smooth
    }

    /// Three bits of the mantissa always remain.
    pub fn most_zero_bits(self) -> u32 {
        self.number.width() as u32 * 8 - self.number.exponent_bits().unwrap_or(0) - 4
    }

    /// The bits of a number that are coded.
    #[inline(always)]
    pub fn bits(self) -> u32 {
        self.number.width() as u32 * 8 - self.zero_bits
    }

    /// The number that ends `bytes`, in the top of a word.
    #[inline(always)]
    pub fn last(self, bytes: &[u8]) -> u64 {
        let spare = 64 - self.number.width() as u32 * 8;
        let Some(&word) = bytes.last_chunk() else { return 0 };
        match self.big_endian {
            true => u64::from_be_bytes(word) << spare,
            false => u64::from_le_bytes(word) >> spare << spare,
        }
    }

    /// Ends `bytes` with the number in the top of `word`.
    #[inline(always)]
    pub fn set_last(self, bytes: &mut [u8], word: u64) {
        let spare = 64 - self.number.width() as u32 * 8;
        let word = if self.big_endian { word.swap_bytes() << spare } else { word };
        if let Some(last) = bytes.last_chunk_mut() {
            *last = (u64::from_le_bytes(*last) & ((1 << spare) - 1) | word).to_le_bytes();
        }
    }

    /// The number in `word` as an integer in the top of a word. A float's sign and magnitude become
    /// two's complement, less one if negative, so that -0 has a place.
    #[inline(always)]
    pub fn integer_of(self, word: u64) -> u64 {
        let Some(decimals) = self.decimals else { return self.flip_if_negative(word) };
        let magnitude = match self.number {
            Type::Float32 => f32::from_bits(((word & !SIGN) >> 32) as u32).into(),
            _ => f64::from_bits(word & !SIGN),
        };
        let units = (magnitude * POWERS_OF_TEN[usize::from(decimals)] + 0.5) as i64 as u64;
        self.flip_if_negative(word & SIGN | units << (64 - self.bits()) & !SIGN)
    }

    /// The reverse of [`Self::integer_of`], for numbers that fit the layout.
    #[inline(always)]
    pub fn word_of(self, integer: u64) -> u64 {
        let word = self.flip_if_negative(integer);
        let Some(decimals) = self.decimals else { return word };
        let units = ((word & !SIGN) >> (64 - self.bits())) as i64;
        let magnitude = units as f64 / POWERS_OF_TEN[usize::from(decimals)];
        word & SIGN
            | match self.number {
                Type::Float32 => u64::from((magnitude as f32).to_bits()) << 32,
                _ => magnitude.to_bits(),
            }
    }

    #[inline(always)]
    fn flip_if_negative(self, word: u64) -> u64 {
        let magnitude = u64::MAX << (64 - self.bits()) & !SIGN;
        let flip = if self.number.exponent_bits().is_some() { magnitude } else { 0 };
        word ^ (word as i64 >> 63) as u64 & flip
    }
}
