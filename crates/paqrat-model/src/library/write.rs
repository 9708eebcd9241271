//! Adapters that compress or decompress what is written through them.
//!
//! ```
//! use std::io::Write;
//! use paqrat_model::{Method, write};
//!
//! let mut encoder = write::Encoder::new(Vec::new(), Method::Normal);
//! writeln!(encoder, "feed the rat")?;
//! let packed = encoder.finish()?;
//!
//! let mut decoder = write::Decoder::new(Vec::new());
//! decoder.write_all(&packed)?;
//! assert_eq!(decoder.finish()?, b"feed the rat\n");
//! # Ok::<(), std::io::Error>(())
//! ```

use std::collections::VecDeque;
use std::io::{self, Write};

use super::Error;
use super::container::{HEADER_LEN, frame_len};
use super::stream::{Compressor, Decompressor, Stage};
use crate::frame::{MAX_FRAME, Method};

const HAS_OUTPUT: &str = "only `finish` takes the writer, and that ends the encoder";

/// Takes plain bytes, and writes the stream that [`compress`](crate::compress) would to `W`.
///
/// Call [`finish`](Self::finish) at the end. Dropping it ends the stream too, but hides any error.
/// Only the last frame may be short, so `flush` leaves the bytes of an unfinished one waiting.
pub struct Encoder<W: Write> {
    output: Option<W>,
    /// `None` once the stream has ended, or a frame has failed.
    compressor: Option<Compressor>,
    plain: Vec<u8>,
}

impl<W: Write> Encoder<W> {
    /// One that codes by `method`. Nothing is written or allocated yet.
    pub fn new(output: W, method: Method) -> Self {
        Self { output: Some(output), compressor: Some(Compressor::new(method)), plain: Vec::new() }
    }

    /// The writer that it wraps.
    pub fn get_ref(&self) -> &W {
        self.output.as_ref().expect(HAS_OUTPUT)
    }

    /// Ends the stream, and gives the writer back.
    pub fn finish(mut self) -> io::Result<W> {
        self.end().map(|()| self.output.take().expect(HAS_OUTPUT))
    }

    fn end(&mut self) -> io::Result<()> {
        if self.plain.len() == MAX_FRAME {
            self.write_frame()?;
        }
        self.write_frame().and_then(|()| self.flush())
    }

    fn write_frame(&mut self) -> io::Result<()> {
        let mut compressor = self.compressor.take().ok_or_else(Error::failed_before)?;
        self.output.as_mut().expect(HAS_OUTPUT).write_all(&compressor.frame(&self.plain)?)?;
        self.compressor = (self.plain.len() == MAX_FRAME).then_some(compressor);
        self.plain.clear();
        Ok(())
    }
}

impl<W: Write> Write for Encoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.plain.len() == MAX_FRAME {
            self.write_frame()?;
        }
        self.plain.write(&bytes[..bytes.len().min(MAX_FRAME - self.plain.len())])
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.plain.len() == MAX_FRAME {
            self.write_frame()?;
        }
        self.output.as_mut().expect(HAS_OUTPUT).flush()
    }
}

impl<W: Write> Drop for Encoder<W> {
    fn drop(&mut self) {
        // After a panic the input is not whole, and the stream must not look as if it were.
        if self.compressor.is_some() && !std::thread::panicking() {
            _ = self.end();
        }
    }
}

/// Takes a stream, and writes its plain bytes to `W`, each only once it is checked.
///
/// It takes nothing past the end of the stream: `write` then returns 0.
pub struct Decoder<W> {
    output: W,
    /// Its input is the part of the header or frame that has come so far.
    decompressor: Decompressor<VecDeque<u8>>,
}

impl<W: Write> Decoder<W> {
    /// Nothing is written or allocated yet.
    pub fn new(output: W) -> Self {
        Self { output, decompressor: Decompressor::new(VecDeque::new(), u64::MAX) }
    }

    /// Refuses, with [`Error::MemoryLimit`], a stream that would take more than so many bytes.
    pub fn with_memory_limit(mut self, bytes: u64) -> Self {
        self.decompressor.memory_limit = bytes;
        self
    }

    /// The writer that it wraps.
    pub fn get_ref(&self) -> &W {
        &self.output
    }

    /// Gives the writer back, or fails if the stream has not come whole.
    pub fn finish(mut self) -> io::Result<W> {
        match self.decompressor.stage {
            Stage::Ended => self.output.flush().map(|()| self.output),
            Stage::Header | Stage::Frames(_) => Err(Error::Truncated.into()),
            Stage::Failed => Err(Error::failed_before().into()),
        }
    }

    /// How many more bytes must come before the next step, or before that is known.
    fn lacking(&mut self) -> usize {
        let gathered = self.decompressor.reader.input.make_contiguous();
        let needed = match self.decompressor.stage {
            Stage::Header => HEADER_LEN,
            _ => frame_len(gathered).unwrap_or(HEADER_LEN),
        };
        needed - gathered.len()
    }
}

impl<W: Write> Write for Decoder<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self.decompressor.stage {
            Stage::Ended => return Ok(0),
            Stage::Failed => return Err(Error::failed_before().into()),
            Stage::Header | Stage::Frames(_) => {}
        }
        let taken = bytes.len().min(self.lacking());
        self.decompressor.reader.input.extend(&bytes[..taken]);
        if self.lacking() == 0 {
            let plain = self.decompressor.step()?.unwrap_or_default();
            let written = self.output.write_all(&plain);
            written.inspect_err(|_| self.decompressor.stage = Stage::Failed)?;
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }
}
