//! Compressing and decompressing a stream that names its own method.

use std::io::{Read, Write};
use std::ops::ControlFlow;

use super::Error;
use super::container::{Coding, FrameReader, FrameWriter, MAX_METHOD_FRAME, read_frame_of_input};
use crate::frame::{Content, Decoder, Encoder, MAX_FRAME, Method, Piece, Setup};

/// The length that tables are sized for when the input goes on past its first frame.
const LONG_STREAM: u64 = 64 << 20;
/// The memory for a frame, coded and not, with room for buffers that grow.
const FRAME_MEMORY: u64 = 2 * (MAX_METHOD_FRAME + MAX_FRAME) as u64;

/// Compresses all of `input` to `output`, in memory that does not grow with the input.
///
/// ```
/// use paqrat_model::{Method, compress, decompress};
///
/// let text = "how much wood would a woodchuck chuck? ".repeat(100);
/// let (mut packed, mut unpacked) = (Vec::new(), Vec::new());
/// compress(Method::Normal, text.as_bytes(), &mut packed)?;
/// decompress(&packed[..], &mut unpacked)?;
/// assert!(packed.len() < 100);
/// assert_eq!(unpacked, text.as_bytes());
/// # Ok::<(), paqrat_model::Error>(())
/// ```
pub fn compress(method: Method, mut input: impl Read, mut output: impl Write) -> Result<(), Error> {
    let mut compressor = Compressor::new(method);
    loop {
        let bytes = read_frame_of_input(&mut input)?;
        output.write_all(&compressor.frame(&bytes)?)?;
        if bytes.len() < MAX_FRAME {
            return Ok(output.flush()?);
        }
    }
}

/// Decompresses what [`compress`] wrote.
///
/// Only checked bytes reach `output`, so after an error it holds a true start of the original.
/// Nothing is read past the end of the stream, and other data may follow it.
pub fn decompress(input: impl Read, output: impl Write) -> Result<(), Error> {
    decompress_with_limit(input, output, u64::MAX)
}

/// The same for a stream that is not trusted. If it would take more than `memory_limit` bytes, it
/// fails with [`Error::MemoryLimit`] before they are allocated.
pub fn decompress_with_limit(
    input: impl Read,
    mut output: impl Write,
    memory_limit: u64,
) -> Result<(), Error> {
    let mut decompressor = Decompressor::new(input, memory_limit);
    while let Some(bytes) = decompressor.frame()? {
        output.write_all(&bytes)?;
    }
    Ok(output.flush()?)
}

/// Makes a stream a frame at a time.
pub(super) struct Compressor {
    method: Method,
    /// The first frame decides the size of the tables.
    started: Option<(FrameWriter<Vec<u8>>, Encoder)>,
    offset: u64,
}

impl Compressor {
    pub fn new(method: Method) -> Self {
        Self { method, started: None, offset: 0 }
    }

    /// The part of the stream that holds `bytes`. Fewer than [`MAX_FRAME`] end it.
    pub fn frame(&mut self, bytes: &[u8]) -> Result<Vec<u8>, Error> {
        let (writer, encoder) = match &mut self.started {
            Some(started) => started,
            none => {
                let len = if bytes.len() < MAX_FRAME { bytes.len() as u64 } else { LONG_STREAM };
                let setup = Setup::for_len(self.method, len);
                let coding = Coding::Method { method: self.method, scale: setup.scale() };
                let encoder = Encoder::new(setup).map_err(Error::of_frame)?;
                none.insert((FrameWriter::start(Vec::new(), coding)?, encoder))
            }
        };
        let piece = Piece { bytes, offset: self.offset, content: Content::Unknown };
        self.offset += bytes.len() as u64;
        let coded = encoder.encode(&[piece], &mut |_| ControlFlow::Continue(()));
        writer.write_frame(bytes, &coded.map_err(Error::of_frame)?)?;
        Ok(std::mem::take(&mut writer.output))
    }
}

/// Takes a stream apart a frame at a time.
pub(super) struct Decompressor<R> {
    pub reader: FrameReader<R>,
    pub memory_limit: u64,
    pub stage: Stage,
}

pub(super) enum Stage {
    Header,
    Frames(Decoder),
    Ended,
    /// The place in the stream is lost.
    Failed,
}

impl<R: Read> Decompressor<R> {
    pub fn new(input: R, memory_limit: u64) -> Self {
        Self { reader: FrameReader::new(input), memory_limit, stage: Stage::Header }
    }

    /// The bytes of the next frame, or `None` after the last.
    pub fn frame(&mut self) -> Result<Option<Vec<u8>>, Error> {
        while !matches!(self.stage, Stage::Ended) {
            if let Some(bytes) = self.step()? {
                return Ok(Some(bytes));
            }
        }
        Ok(None)
    }

    /// Reads the header, or else one frame, whose bytes it returns.
    pub fn step(&mut self) -> Result<Option<Vec<u8>>, Error> {
        let (stage, bytes) = match std::mem::replace(&mut self.stage, Stage::Failed) {
            Stage::Header => (Stage::Frames(self.read_header()?), None),
            Stage::Frames(mut decoder) => {
                let bytes = self.reader.read_frame(MAX_METHOD_FRAME, |coded, len| {
                    let progress = &mut |_| ControlFlow::Continue(());
                    decoder.decode(coded, len, progress).map_err(Error::of_frame)
                });
                let bytes = bytes?.ok_or(Error::Damaged)?;
                let goes_on = bytes.len() == MAX_FRAME;
                (if goes_on { Stage::Frames(decoder) } else { Stage::Ended }, Some(bytes))
            }
            Stage::Ended => (Stage::Ended, None),
            Stage::Failed => return Err(Error::failed_before()),
        };
        self.stage = stage;
        Ok(bytes)
    }

    fn read_header(&mut self) -> Result<Decoder, Error> {
        let Coding::Method { method, scale } = self.reader.read_header()? else {
            return Err(Error::WrongModel);
        };
        let setup = Setup::with_scale(method, scale).ok_or(Error::TooNew)?;
        let (needed, limit) = (setup.memory() + FRAME_MEMORY, self.memory_limit);
        if needed > limit {
            return Err(Error::MemoryLimit { needed, limit });
        }
        Decoder::new(setup).map_err(Error::of_frame)
    }
}
