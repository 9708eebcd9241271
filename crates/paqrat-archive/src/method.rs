//! The ways to code a block, by name.

use std::fmt;

use paqrat_model::frame::Method as Model;

use crate::error::{Error, Result};
use crate::limits::MIB;
use crate::transform::Effort;

/// The time to code a byte with `normal`, in the unit of [`Method::cost_per_byte`].
pub(crate) const NORMAL_BYTE: u64 = 256;

/// How file contents are coded. A name without a number means the newest version.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// No compression.
    Store,
    /// Zstandard.
    Fast,
    /// Context mixing, at about twice the speed at which 7-Zip packs.
    #[default]
    Normal,
    /// Smaller and slower.
    High,
    /// The smallest and slowest.
    Max,
    /// The model of the PAQ1 paper.
    Paq1,
    /// Order-3 PPM with escape method C.
    Ppmc,
    /// PPM with contexts of unbounded length.
    PpmStar,
    /// Smaller than 7-Zip's best, and several times as fast as `Normal`.
    Light,
    /// Version 1 of `Normal`, for readers that know no later one.
    Normal1,
    /// The same for `High`.
    High1,
    /// The same for `Max`.
    Max1,
}

impl Method {
    /// Every method. New ones are added at the end.
    pub const ALL: &[Self] = &[
        Self::Store,
        Self::Fast,
        Self::Normal,
        Self::High,
        Self::Max,
        Self::Paq1,
        Self::Ppmc,
        Self::PpmStar,
        Self::Light,
        Self::Normal1,
        Self::High1,
        Self::Max1,
    ];

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Store => "store",
            Self::Fast => "fast",
            Self::Normal => "normal",
            Self::High => "high",
            Self::Max => "max",
            Self::Paq1 => "paq1",
            Self::Ppmc => "ppmc",
            Self::PpmStar => "ppm-star",
            Self::Light => "light",
            Self::Normal1 => "normal-1",
            Self::High1 => "high-1",
            Self::Max1 => "max-1",
        }
    }

    /// The method that it is a version of.
    pub(crate) fn family(self) -> Self {
        match self {
            Self::Normal1 => Self::Normal,
            Self::High1 => Self::High,
            Self::Max1 => Self::Max,
            newest => newest,
        }
    }

    pub(crate) fn earlier_version(self) -> Option<Self> {
        Self::ALL.iter().copied().find(|it| *it != self && it.family() == self)
    }

    pub(crate) fn model(self) -> Option<Model> {
        match self {
            Self::Store | Self::Fast => None,
            Self::Normal => Some(Model::Normal2),
            Self::High => Some(Model::High2),
            Self::Max => Some(Model::Max2),
            Self::Paq1 => Some(Model::Paq1),
            Self::Ppmc => Some(Model::Ppmc),
            Self::PpmStar => Some(Model::PpmStar),
            Self::Light => Some(Model::Light),
            Self::Normal1 => Some(Model::Normal),
            Self::High1 => Some(Model::High),
            Self::Max1 => Some(Model::Max),
        }
    }

    /// Whether it classifies files and undoes their own compression.
    pub(crate) fn looks_inside(self) -> bool {
        matches!(self.family(), Self::Light | Self::Normal | Self::High | Self::Max)
    }

    /// The rough time to decode a byte, by which work is weighed against the space that it saves.
    pub(crate) fn cost_per_byte(self) -> u64 {
        match self {
            Self::Store => 1,
            Self::Fast => 2,
            Self::Light => NORMAL_BYTE / 4,
            Self::Normal | Self::Normal1 | Self::Ppmc => NORMAL_BYTE,
            Self::High | Self::High1 | Self::Paq1 | Self::PpmStar => 3 * NORMAL_BYTE,
            Self::Max1 => 12 * NORMAL_BYTE,
            Self::Max => 24 * NORMAL_BYTE,
        }
    }

    /// How much of files' own compression it undoes.
    pub(crate) fn recompression(self) -> Option<Effort> {
        match self {
            Self::Light => Some(Effort::Quick),
            Self::Normal1 | Self::High1 | Self::Max1 => Some(Effort::Compatible),
            Self::Normal => Some(Effort::Normal),
            Self::High => Some(Effort::High),
            Self::Max => Some(Effort::Max),
            Self::Store | Self::Fast | Self::Paq1 | Self::Ppmc | Self::PpmStar => None,
        }
    }

    /// The longest block that it makes by default.
    pub(crate) fn default_block_size(self) -> u64 {
        match self {
            Self::Store => 8 * MIB,
            Self::Fast => 32 * MIB,
            Self::Normal => 32 * MIB,
            Self::Light | Self::Normal1 | Self::Paq1 | Self::Ppmc | Self::PpmStar => 64 * MIB,
            Self::High | Self::High1 | Self::Max | Self::Max1 => 128 * MIB,
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// A method, and all else that only its encoder needs to know.
#[derive(Clone, Copy)]
pub(crate) struct Coding {
    pub method: Method,
    /// Zstandard's level for `fast`, if it is not to choose its own.
    pub level: Option<u8>,
}

impl Coding {
    pub fn new(method: Method, level: Option<u8>) -> Result<Self> {
        match level {
            Some(_) if method != Method::Fast => {
                Err(Error::usage("only the method fast has levels"))
            }
            Some(0 | 20..) => Err(Error::usage("a level is from 1 to 19")),
            _ => Ok(Self { method, level }),
        }
    }
}

impl From<Method> for Coding {
    fn from(method: Method) -> Self {
        Self { method, level: None }
    }
}
