//! Adapters that compress or decompress what is read through them.
//!
//! ```
//! use std::io::BufRead;
//! use paqrat_model::{Method, read};
//!
//! let packed = read::Encoder::new(&b"one\ntwo\n"[..], Method::Normal);
//! let lines = read::Decoder::new(packed).lines().collect::<Result<Vec<_>, _>>()?;
//! assert_eq!(lines, ["one", "two"]);
//! # Ok::<(), std::io::Error>(())
//! ```

use std::io::{self, BufRead, Cursor, Read};

use super::Error;
use super::stream::{Compressor, Decompressor};
use crate::frame::{MAX_FRAME, Method};

/// Reads plain bytes from `R`, and gives the stream that [`compress`](crate::compress) would.
pub struct Encoder<R> {
    input: R,
    /// `None` once the last frame is made, or one has failed.
    compressor: Option<Compressor>,
    has_failed: bool,
    plain: Vec<u8>,
    ready: Cursor<Vec<u8>>,
}

impl<R: Read> Encoder<R> {
    /// One that codes by `method`. Nothing is read or allocated yet.
    pub fn new(input: R, method: Method) -> Self {
        let (plain, ready) = Default::default();
        Self { input, compressor: Some(Compressor::new(method)), has_failed: false, plain, ready }
    }

    /// The reader that it wraps.
    pub fn get_ref(&self) -> &R {
        &self.input
    }

    /// Gives that reader back.
    pub fn into_inner(self) -> R {
        self.input
    }
}

impl<R: Read> Read for Encoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.has_failed {
            return Err(Error::failed_before().into());
        }
        if let (Some(compressor), []) = (&mut self.compressor, self.ready.fill_buf()?) {
            // What was read before a failure stays, so the call can be made again.
            let wanted = MAX_FRAME - self.plain.len();
            (&mut self.input).take(wanted as u64).read_to_end(&mut self.plain)?;
            let frame = compressor.frame(&self.plain);
            self.has_failed = frame.is_err();
            if self.has_failed || self.plain.len() < MAX_FRAME {
                self.compressor = None;
            }
            self.plain.clear();
            self.ready = Cursor::new(frame?);
        }
        self.ready.read(buffer)
    }
}

/// Reads a stream from `R`, and gives its plain bytes, each only once it is checked.
///
/// Nothing is read past the end of the stream. An error wraps an [`Error`], and all later reads fail.
pub struct Decoder<R> {
    decompressor: Decompressor<R>,
    ready: Cursor<Vec<u8>>,
}

impl<R: Read> Decoder<R> {
    /// Nothing is read or allocated yet.
    pub fn new(input: R) -> Self {
        Self { decompressor: Decompressor::new(input, u64::MAX), ready: Cursor::default() }
    }

    /// Refuses, with [`Error::MemoryLimit`], a stream that would take more than so many bytes.
    pub fn with_memory_limit(mut self, bytes: u64) -> Self {
        self.decompressor.memory_limit = bytes;
        self
    }

    /// The reader that it wraps.
    pub fn get_ref(&self) -> &R {
        &self.decompressor.reader.input
    }

    /// Gives that reader back. After the last byte, it stands just past the stream.
    pub fn into_inner(self) -> R {
        self.decompressor.reader.input
    }
}

impl<R: Read> BufRead for Decoder<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.ready.fill_buf()?.is_empty() {
            self.ready = Cursor::default();
            *self.ready.get_mut() = self.decompressor.frame()?.unwrap_or_default();
        }
        self.ready.fill_buf()
    }

    fn consume(&mut self, len: usize) {
        self.ready.consume(len);
    }
}

impl<R: Read> Read for Decoder<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?;
        self.ready.read(buffer)
    }
}
