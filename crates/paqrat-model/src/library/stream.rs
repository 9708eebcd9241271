//! Compressing and decompressing a stream that names its own method.

use std::io::{Read, Write};
use std::ops::ControlFlow;

use super::Error;
use super::container::{Coding, FrameReader, FrameWriter, read_frame_of_input};
use crate::frame::{Content, Decoder, Encoder, MAX_FRAME, Method, Piece, Setup};

/// The length that tables are sized for when the input goes on past its first frame.
const LONG_STREAM: u64 = 64 << 20;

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
pub fn compress(method: Method, mut input: impl Read, output: impl Write) -> Result<(), Error> {
    let first = read_frame_of_input(&mut input)?;
    let len = if first.len() < MAX_FRAME { first.len() as u64 } else { LONG_STREAM };
    let setup = Setup::for_len(method, len);
    let mut encoder = Encoder::new(setup).map_err(Error::of_frame)?;
    let mut offset = 0;
    let coding = Coding::Method { method, scale: setup.scale() };
    FrameWriter::start(output, coding)?.write_all(first, input, |bytes| {
        let piece = Piece { bytes, offset, content: Content::Unknown };
        offset += bytes.len() as u64;
        encoder.encode(&[piece], &mut |_| ControlFlow::Continue(())).map_err(Error::of_frame)
    })
}

/// Decompresses what [`compress`] wrote.
///
/// Only checked bytes reach `output`, so after an error it holds a true start of the original.
/// Nothing is read past the end of the stream, and other data may follow it.
pub fn decompress(input: impl Read, output: impl Write) -> Result<(), Error> {
    let (reader, Coding::Method { method, scale }) = FrameReader::start(input)? else {
        return Err(Error::WrongModel);
    };
    let setup = Setup::with_scale(method, scale).ok_or(Error::TooNew)?;
    let mut decoder = Decoder::new(setup).map_err(Error::of_frame)?;
    reader.read_all(output, Error::Damaged, |coded, len| {
        decoder.decode(coded, len, &mut |_| ControlFlow::Continue(())).map_err(Error::of_frame)
    })
}
