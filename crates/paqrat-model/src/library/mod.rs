//! The public face of the models: streams, and a model as a value.

mod coders;
mod container;
mod model;
mod predictor;
mod stream;

#[cfg(test)]
pub(crate) use self::coders::Meter;
pub use self::model::Model;
pub use self::predictor::Predictor;
pub use self::stream::{compress, decompress};
use crate::frame;
use crate::frozen::parts::table::OutOfMemory;

/// Why a model was not made, or a stream not coded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The reader or the writer failed.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The tables could not be allocated.
    #[error("not enough memory for the model's tables")]
    OutOfMemory,
    /// The input does not begin as a compressed stream does.
    #[error("not a paqrat stream")]
    NotAStream,
    /// The stream has a version or a method that this build does not know.
    #[error("the stream was written by a newer version of paqrat-model; upgrade to read it")]
    TooNew,
    /// The input ends before the stream does.
    #[error("the stream is cut short; restore it from another copy")]
    Truncated,
    /// The stream does not match its checksums.
    #[error("the stream is damaged; restore it from another copy")]
    Damaged,
    /// The stream is intact, but was not written by the model that is reading it.
    #[error(
        "the stream was written by another model; decompress it with one made and trained alike"
    )]
    WrongModel,
}

impl From<OutOfMemory> for Error {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

impl Error {
    fn of_frame(error: frame::Error) -> Self {
        match error {
            frame::Error::OutOfMemory => Self::OutOfMemory,
            _ => Self::Damaged,
        }
    }
}
