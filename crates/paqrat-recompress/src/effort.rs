//! How much is undone.

use crate::frozen::{MAX_INPUT, Transform};

/// How much time may go into undoing a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Effort {
    /// Only what transform 1 has: no text encodings, and no file of more than one window.
    Compatible,
    /// Text encodings, programs, and the deflate streams that gain most for their time. No pictures.
    Quick,
    /// All that is known, with JPEG through lepton.
    Normal,
    /// The same, with a stronger coding of JPEG.
    High,
    /// The same, with the strongest.
    Max,
}

impl Effort {
    /// The longest ELF program whose tables are masked. That holds a few copies of it at once.
    pub(crate) fn longest_program(self) -> usize {
        match self {
            Self::Compatible => 0,
            Self::Quick | Self::Normal => 10 << 20,
            Self::High | Self::Max => MAX_INPUT as usize,
        }
    }

    /// The transform that rebuilds what it undoes.
    pub fn transform(self) -> Transform {
        match self {
            Self::Compatible => Transform::V1,
            Self::Quick | Self::Normal | Self::High | Self::Max => Transform::V2,
        }
    }
}
