//! The methods: their names, their numbers, and the sizes of their tables.

use std::fmt;
use std::str::FromStr;

/// One version of a model. A value keeps its meaning for good: a newer model gets a new name.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Quick logistic mixing, version 1.
    Normal,
    /// The parts of `Max` that pay best for their time, version 1.
    High,
    /// The PAQ8 design, version 1.
    Max,
    /// Mahoney's PAQ1.
    Paq1,
    /// Order-3 PPM with escape method C.
    Ppmc,
    /// PPM with contexts of unbounded length.
    PpmStar,
    /// Block sorting or a very small model, by the kind of data. Version 1.
    Light,
    /// Quick logistic mixing, version 2: about twice as fast as `Normal`, and no larger.
    Normal2,
    /// `High`, version 2: it knows tables and SQLite pages too.
    High2,
    /// `Max`, version 2: smaller still, in about twice the time.
    Max2,
}

const ALL: &[Method] = &[
    Method::Light,
    Method::Normal2,
    Method::High2,
    Method::Max2,
    Method::Normal,
    Method::High,
    Method::Max,
    Method::Paq1,
    Method::Ppmc,
    Method::PpmStar,
];

/// The forms of segment that a method's frames may hold. Each level has those before it too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Forms {
    /// The model takes all bytes alike.
    Plain,
    /// Kinds of data and their filters, stored noise, pictures and sound.
    Version1,
    /// DNA and arrays of numbers.
    Version2,
    /// Tables of text, and database pages.
    Structured,
}

impl Method {
    /// The name, and the number in the header of a stream. Neither ever changes.
    fn name_and_number(self) -> (&'static str, u8) {
        match self {
            Self::Normal => ("normal", 1),
            Self::High => ("high", 2),
            Self::Max => ("max", 3),
            Self::Paq1 => ("paq1", 4),
            Self::Ppmc => ("ppmc", 5),
            Self::PpmStar => ("ppm-star", 6),
            Self::Normal2 => ("normal-2", 7),
            Self::High2 => ("high-2", 8),
            Self::Max2 => ("max-2", 9),
            Self::Light => ("light", 10),
        }
    }

    pub(super) fn forms(self) -> Forms {
        match self {
            Self::Paq1 | Self::Ppmc | Self::PpmStar => Forms::Plain,
            Self::Light => unreachable!("light has frames of its own"),
            Self::Normal | Self::High | Self::Max => Forms::Version1,
            Self::High2 | Self::Max2 => Forms::Structured,
            Self::Normal2 => Forms::Version2,
        }
    }

    pub(crate) fn stream_number(self) -> u8 {
        self.name_and_number().1
    }

    pub(crate) fn with_stream_number(number: u8) -> Option<Self> {
        ALL.iter().copied().find(|method| method.stream_number() == number)
    }
}

/// Writes the method's name, such as `ppm-star`.
impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name_and_number().0)
    }
}

impl FromStr for Method {
    type Err = UnknownMethod;

    fn from_str(name: &str) -> Result<Self, UnknownMethod> {
        ALL.iter().copied().find(|method| method.name_and_number().0 == name).ok_or(UnknownMethod)
    }
}

/// A name that is not that of a [`Method`].
#[derive(Debug, thiserror::Error)]
#[error(
    "no such method; choose from {}",
    ALL.iter().map(Method::to_string).collect::<Vec<_>>().join(", ")
)]
#[non_exhaustive]
pub struct UnknownMethod;

/// All that a decoder must know in order to rebuild the encoder's model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Setup {
    pub(super) method: Method,
    pub(super) scale: u8,
}

impl Setup {
    /// Tables sized for a stream of about `len` bytes. Longer streams still code correctly.
    pub fn for_len(method: Method, len: u64) -> Self {
        Self { method, scale: (len.max(2) - 1).ilog2().clamp(9, 26) as u8 + 1 }
    }

    /// The setup with a recorded [`scale`](Self::scale), if the method has such a one.
    pub fn with_scale(method: Method, scale: u8) -> Option<Self> {
        (10..=27).contains(&scale).then_some(Self { method, scale })
    }

    /// The table size class: tables suit a stream of 2^`scale` bytes.
    pub fn scale(self) -> u8 {
        self.scale
    }

    /// An upper bound on the bytes that an encoder or decoder allocates, its frames aside.
    pub fn memory(self) -> u64 {
        match self.method {
            Method::Light => crate::light::memory(self.scale),
            _ => super::segmented::memory(self),
        }
    }
}
