//! The public face of the models: streams, and a model as a value.

mod coders;
mod container;
mod model;
mod predictor;
pub mod read;
mod stream;
pub mod write;

use std::io;

#[cfg(test)]
pub(crate) use self::coders::Meter;
pub use self::model::Model;
pub use self::predictor::Predictor;
pub use self::stream::{compress, decompress, decompress_with_limit};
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
    /// [`Method::Light`](crate::Method::Light) sorts whole frames, so it cannot be a [`Model`].
    #[error("the method `light` does not predict byte by byte; choose another for a model")]
    NoPredictions,
    /// Decoding would take more memory than the caller allows.
    #[error("decoding needs {} MiB of memory, but the limit is {} MiB", needed.div_ceil(1 << 20), limit >> 20)]
    MemoryLimit {
        /// The limit that would do, in bytes.
        needed: u64,
        /// The limit that was set.
        limit: u64,
    },
}

/// For [`read`] and [`write`](mod@write). `get_ref` or `downcast` on the result gives the error back.
impl From<Error> for io::Error {
    fn from(error: Error) -> Self {
        let kind = match error {
            Error::Io(cause) => return cause,
            Error::OutOfMemory | Error::MemoryLimit { .. } => io::ErrorKind::OutOfMemory,
            Error::Truncated => io::ErrorKind::UnexpectedEof,
            Error::TooNew | Error::NoPredictions => io::ErrorKind::Unsupported,
            Error::NotAStream | Error::Damaged | Error::WrongModel => io::ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}

impl From<OutOfMemory> for Error {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

impl Error {
    fn failed_before() -> Self {
        Self::Io(io::Error::other("the stream cannot go on after an error"))
    }

    fn of_frame(error: frame::Error) -> Self {
        match error {
            frame::Error::OutOfMemory => Self::OutOfMemory,
            _ => Self::Damaged,
        }
    }
}
