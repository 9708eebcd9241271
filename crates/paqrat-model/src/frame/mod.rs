//! Solid streams in frames: what an archive format needs from the models.
//!
//! A stream is coded a frame at a time. The model carries over from frame to frame and the
//! arithmetic coder starts afresh, so a stream of any length is coded in bounded memory.

mod engine;
pub(crate) mod method;
mod segmented;
mod segmenter;
mod segments;
mod structured;

use std::ops::ControlFlow;

use crate::classify::{self, Histogram};
pub use crate::frozen::kind::Content;
use crate::frozen::parts::table::OutOfMemory;
use crate::light;
pub(crate) use engine::Engine;
pub use method::{Method, Setup};
pub(crate) use segmenter::filter_reversibly;

/// The most bytes that one frame holds.
pub const MAX_FRAME: usize = 4 << 20;

/// A run of bytes from one file, or from one part of a file.
#[derive(Clone, Copy, Debug)]
pub struct Piece<'a> {
    /// The bytes themselves.
    pub bytes: &'a [u8],
    /// Where they start in their file or part; 0 begins a new one.
    pub offset: u64,
    /// What they are.
    pub content: Content,
}

/// A broad kind of file. Files sorted by it put like next to like.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Affinity(u8);

impl Affinity {
    /// How many leading bytes [`Self::of`] looks at.
    pub const SAMPLE: usize = 4096;

    /// The kind of the file that begins with `head`.
    pub fn of(head: &[u8]) -> Self {
        let head = &head[..head.len().min(Self::SAMPLE)];
        let histogram = Histogram::of(head);
        Self(match head {
            // The head of an executable is tables, so only its signature tells of the code.
            [0x7F, b'E', b'L', b'F', ..] | [0xCF, 0xFA, 0xED, 0xFE, ..] | [b'M', b'Z', ..] => 2,
            _ if histogram.is_text() => 0,
            _ if classify::is_flat(head, &histogram) => 3,
            _ => 1,
        })
    }
}

/// Why a frame was not coded. The stream cannot go on afterwards.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The tables could not be allocated.
    #[error("not enough memory for the model's tables")]
    OutOfMemory,
    /// The bytes are not a frame that an encoder wrote.
    #[error("the coded frame is malformed")]
    Malformed,
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl From<OutOfMemory> for Error {
    fn from(_: OutOfMemory) -> Self {
        Self::OutOfMemory
    }
}

/// Told how many more bytes are done, at least every 64 KiB. `Break` cancels.
pub type Progress<'a> = &'a mut dyn FnMut(usize) -> ControlFlow<()>;

/// Writes the frames of one stream.
pub struct Encoder(Encoding);

/// One variant for each layout of frame.
enum Encoding {
    Segmented(Box<segmented::Encoder>),
    Light(Box<light::Encoder>),
}

impl Encoder {
    /// Starts a stream.
    pub fn new(setup: Setup) -> Result<Self, Error> {
        Ok(match setup.method {
            Method::Light => Self(Encoding::Light(light::Encoder::new(setup.scale)?.into())),
            _ => Self::with_engine(Engine::new(setup)?, setup),
        })
    }

    pub(crate) fn with_engine(engine: Engine, setup: Setup) -> Self {
        Self(Encoding::Segmented(segmented::Encoder::new(engine, setup).into()))
    }

    /// Codes the next frame: `pieces` joined, at most [`MAX_FRAME`] bytes. The result is at most
    /// twice as long as they are, plus 1 KiB.
    pub fn encode(&mut self, pieces: &[Piece], progress: Progress) -> Result<Vec<u8>, Error> {
        match &mut self.0 {
            Encoding::Segmented(encoder) => encoder.encode(pieces, progress),
            Encoding::Light(encoder) => encoder.encode(pieces, progress),
        }
    }
}

/// Reads the frames of one stream, in order.
pub struct Decoder(Decoding);

enum Decoding {
    Segmented(Box<segmented::Decoder>),
    Light(Box<light::Decoder>),
}

impl Decoder {
    /// Starts a stream.
    pub fn new(setup: Setup) -> Result<Self, Error> {
        Ok(Self(match setup.method {
            Method::Light => Decoding::Light(light::Decoder::new(setup.scale)?.into()),
            _ => Decoding::Segmented(segmented::Decoder::new(setup)?.into()),
        }))
    }

    /// Decodes the next frame, which holds `len` bytes. Damage gives an error or wrong bytes,
    /// never a panic, so keep a checksum.
    pub fn decode(
        &mut self,
        coded: &[u8],
        len: usize,
        progress: Progress,
    ) -> Result<Vec<u8>, Error> {
        match &mut self.0 {
            Decoding::Segmented(decoder) => decoder.decode(coded, len, progress),
            Decoding::Light(decoder) => decoder.decode(coded, len, progress),
        }
    }

    /// Divides `bytes`, which [`Self::decode`] has just returned, by what the encoder knew of
    /// them. Given these pieces, another encoder codes them as well as the first did.
    pub fn pieces<'a>(&self, bytes: &'a [u8]) -> Vec<Piece<'a>> {
        match &self.0 {
            Decoding::Segmented(decoder) => decoder.pieces(bytes),
            Decoding::Light(decoder) => decoder.pieces(bytes),
        }
    }
}
