//! One interface over every method.
//!
//! An encoder is given a block's frames in order, and gives their coded bytes in the same order.
//! It may hold frames back until the block ends, so a method can see a whole block before it
//! writes. What it gives for a frame and for those before must be enough to decode that frame.

use std::ops::ControlFlow;

use paqrat_model::frame::{self as model, Content, Piece, Progress};

use super::fast;
use crate::error::{Error, ErrorKind, IoContext, Result};
use crate::format::codec::{Codec, Engine};

/// A frame that is not coded yet.
#[derive(Default)]
pub struct Plain {
    pub bytes: Vec<u8>,
    /// The length of each piece of the bytes, with its offset in its file and its content.
    pub pieces: Vec<(usize, u64, Content)>,
}

impl Plain {
    fn pieces(&self) -> Vec<Piece<'_>> {
        let mut rest = &self.bytes[..];
        let piece = |&(len, offset, content)| Piece {
            bytes: rest.split_off(..len).unwrap_or_default(),
            offset,
            content,
        };
        self.pieces.iter().map(piece).collect()
    }
}

pub trait Encoder {
    /// Takes the next frame, and returns the coded bytes of each frame that is now done.
    fn encode(&mut self, frame: Plain, progress: Progress) -> Result<Vec<Vec<u8>>>;

    /// Ends the block, and returns the coded bytes of each frame that was held back.
    fn finish(&mut self, _progress: Progress) -> Result<Vec<Vec<u8>>> {
        Ok(Vec::new())
    }
}

pub trait Decoder: Send {
    /// Decodes the next frame, of `len` bytes. The caller checks them against their digest.
    fn decode(&mut self, coded: Vec<u8>, len: usize, progress: Progress) -> Result<Vec<u8>>;

    /// The frame that was just decoded, as the pieces that its encoder was given.
    fn pieces<'a>(&self, bytes: &'a [u8]) -> Vec<Piece<'a>> {
        vec![Piece { bytes, offset: 0, content: Content::Unknown }]
    }
}

/// `level` is for Zstandard.
pub fn encoder(codec: Codec, level: Option<u8>) -> Result<Box<dyn Encoder>> {
    Ok(match codec.engine {
        Engine::Store => Box::new(Store),
        Engine::Zstandard(window) => {
            Box::new(fast::Encoder::new(window, level).doing("start zstd")?)
        }
        Engine::Model(setup) => Box::new(model::Encoder::new(setup).map_err(convert)?),
    })
}

pub fn decoder(codec: Codec) -> Result<Box<dyn Decoder>> {
    Ok(match codec.engine {
        Engine::Store => Box::new(Store),
        Engine::Zstandard(window) => Box::new(fast::Decoder::new(window).doing("start zstd")?),
        Engine::Model(setup) => Box::new(model::Decoder::new(setup).map_err(convert)?),
    })
}

struct Store;

impl Encoder for Store {
    fn encode(&mut self, frame: Plain, progress: Progress) -> Result<Vec<Vec<u8>>> {
        report(progress, frame.bytes.len()).map(|()| vec![frame.bytes])
    }
}

impl Decoder for Store {
    fn decode(&mut self, coded: Vec<u8>, len: usize, progress: Progress) -> Result<Vec<u8>> {
        report(progress, len).map(|()| coded)
    }
}

impl Encoder for fast::Encoder {
    fn encode(&mut self, frame: Plain, progress: Progress) -> Result<Vec<Vec<u8>>> {
        let coded = self.compress(&frame.bytes).doing("compress")?;
        report(progress, frame.bytes.len()).map(|()| vec![coded])
    }
}

impl Decoder for fast::Decoder {
    fn decode(&mut self, coded: Vec<u8>, len: usize, progress: Progress) -> Result<Vec<u8>> {
        let bytes = self.decompress(&coded, len).map_err(|_| Error::malformed("frame"))?;
        report(progress, len).map(|()| bytes)
    }
}

impl Encoder for model::Encoder {
    fn encode(&mut self, frame: Plain, progress: Progress) -> Result<Vec<Vec<u8>>> {
        Ok(vec![model::Encoder::encode(self, &frame.pieces(), progress).map_err(convert)?])
    }
}

impl Decoder for model::Decoder {
    fn decode(&mut self, coded: Vec<u8>, len: usize, progress: Progress) -> Result<Vec<u8>> {
        model::Decoder::decode(self, &coded, len, progress).map_err(convert)
    }

    fn pieces<'a>(&self, bytes: &'a [u8]) -> Vec<Piece<'a>> {
        model::Decoder::pieces(self, bytes)
    }
}

fn report(progress: Progress, len: usize) -> Result<()> {
    match progress(len) {
        ControlFlow::Continue(()) => Ok(()),
        ControlFlow::Break(()) => Err(Error::cancelled()),
    }
}

fn convert(error: model::Error) -> Error {
    match error {
        model::Error::Cancelled => Error::cancelled(),
        model::Error::OutOfMemory => Error::new(ErrorKind::Memory, error.to_string()),
        _ => Error::malformed("frame"),
    }
}
