//! The names of the methods, and their numbers in a stream.

use std::fmt;
use std::str::FromStr;

use crate::frame::Method;

const ALL: [Method; 6] =
    [Method::Normal, Method::High, Method::Max, Method::Paq1, Method::Ppmc, Method::PpmStar];

impl Method {
    /// A released number keeps its meaning: a method whose predictions change gets a new one.
    fn name_and_number(self) -> (&'static str, u8) {
        match self {
            Self::Normal => ("normal", 1),
            Self::High => ("high", 2),
            Self::Max => ("max", 3),
            Self::Paq1 => ("paq1", 4),
            Self::Ppmc => ("ppmc", 5),
            Self::PpmStar => ("ppm-star", 6),
        }
    }

    pub(super) fn stream_number(self) -> u8 {
        self.name_and_number().1
    }

    pub(super) fn with_stream_number(number: u8) -> Option<Self> {
        ALL.into_iter().find(|method| method.stream_number() == number)
    }
}

/// Writes the name that the `paqrat` command uses, such as `ppm-star`.
impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name_and_number().0)
    }
}

impl FromStr for Method {
    type Err = UnknownMethod;

    fn from_str(name: &str) -> Result<Self, UnknownMethod> {
        ALL.into_iter().find(|method| method.name_and_number().0 == name).ok_or(UnknownMethod)
    }
}

/// A name that is not that of a [`Method`].
#[derive(Debug, thiserror::Error)]
#[error("no such method; choose from {}", ALL.map(|method| method.to_string()).join(", "))]
#[non_exhaustive]
pub struct UnknownMethod;
