//! The ways to code a block, by name.

use std::fmt;

use paqrat_model::frame::Method as Model;

use crate::limits::MIB;
use crate::transform::Effort;

/// The time to code a byte with `normal`, in the unit of [`Method::cost_per_byte`].
pub(crate) const NORMAL_BYTE: u64 = 256;

/// How file contents are coded.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// No compression.
    Store,
    /// Zstandard.
    Fast,
    /// Context mixing at about the speed at which 7-Zip packs.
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
}

impl Method {
    /// Every method, in the order of their numbers in an archive.
    pub const ALL: &[Self] = &[
        Self::Store,
        Self::Fast,
        Self::Normal,
        Self::High,
        Self::Max,
        Self::Paq1,
        Self::Ppmc,
        Self::PpmStar,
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
        }
    }

    pub(crate) fn model(self) -> Option<Model> {
        match self {
            Self::Store | Self::Fast => None,
            Self::Normal => Some(Model::Normal),
            Self::High => Some(Model::High),
            Self::Max => Some(Model::Max),
            Self::Paq1 => Some(Model::Paq1),
            Self::Ppmc => Some(Model::Ppmc),
            Self::PpmStar => Some(Model::PpmStar),
        }
    }

    /// Whether it classifies files and undoes their own compression.
    pub(crate) fn looks_inside(self) -> bool {
        matches!(self, Self::Normal | Self::High | Self::Max)
    }

    /// The rough time to decode a byte, by which work is weighed against the space that it saves.
    pub(crate) fn cost_per_byte(self) -> u64 {
        match self {
            Self::Store => 1,
            Self::Fast => 2,
            Self::Normal | Self::Ppmc => NORMAL_BYTE,
            Self::High | Self::Paq1 | Self::PpmStar => 3 * NORMAL_BYTE,
            Self::Max => 12 * NORMAL_BYTE,
        }
    }

    /// How much of files' own compression it undoes.
    pub(crate) fn recompression(self) -> Option<Effort> {
        match self {
            Self::Normal => Some(Effort::Normal),
            Self::High => Some(Effort::High),
            Self::Max => Some(Effort::Max),
            Self::Store | Self::Fast | Self::Paq1 | Self::Ppmc | Self::PpmStar => None,
        }
    }

    pub(crate) fn default_block_size(self) -> u64 {
        match self {
            Self::Store => 8 * MIB,
            Self::Fast => 32 * MIB,
            Self::High | Self::Max => 128 * MIB,
            _ => 64 * MIB,
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
