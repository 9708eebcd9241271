//! The `fast` method: a block is one Zstandard frame, flushed at the end of each of our frames.

use std::io;

use zstd::stream::raw::{self, CParameter, DParameter, InBuffer, Operation, OutBuffer};

use crate::format::codec::Window;
use crate::limits::MIB;

/// The level unless one is given. With a window as long as the block, and tables twice the level's own to make use of it.
const LEVEL: i32 = 3;
/// A block of up to 8 MiB gains little from its window, and is over soon, so it searches harder.
const SHORT_WINDOW: u32 = 23;
const SHORT_LEVEL: i32 = 5;

/// A bound on the memory of the tables that Zstandard has at `level`.
pub fn level_memory(level: u8) -> u64 {
    match level {
        ..=8 => 6 * MIB,
        9..=12 => 48 * MIB,
        13.. => 88 * MIB,
    }
}

pub struct Encoder(raw::Encoder<'static>);

impl Encoder {
    pub fn new(window: Window, level: Option<u8>) -> io::Result<Self> {
        let log = u32::from(window.log());
        if let Some(level) = level {
            let mut stream = raw::Encoder::new(level.into())?;
            return stream.set_parameter(CParameter::WindowLog(log)).map(|()| Self(stream));
        }
        let mut stream = raw::Encoder::new(if log <= SHORT_WINDOW { SHORT_LEVEL } else { LEVEL })?;
        stream.set_parameter(CParameter::WindowLog(log))?;
        stream.set_parameter(CParameter::HashLog(log.min(18)))?;
        stream.set_parameter(CParameter::ChainLog(log.min(17)))?;
        Ok(Self(stream))
    }

    pub fn compress(&mut self, bytes: &[u8]) -> io::Result<Vec<u8>> {
        let mut coded = Vec::with_capacity(zstd::zstd_safe::compress_bound(bytes.len()) + 64);
        let (mut input, mut output) = (InBuffer::around(bytes), OutBuffer::around(&mut coded));
        while input.pos() < bytes.len() {
            self.0.run(&mut input, &mut output)?;
        }
        while self.0.flush(&mut output)? > 0 {}
        Ok(coded)
    }
}

pub struct Decoder(raw::Decoder<'static>);

impl Decoder {
    pub fn new(window: Window) -> io::Result<Self> {
        let mut stream = raw::Decoder::new()?;
        stream.set_parameter(DParameter::WindowLogMax(window.log().into()))?;
        Ok(Self(stream))
    }

    /// Gives at most one byte more than `len`, which is enough to show that something is wrong.
    pub fn decompress(&mut self, coded: &[u8], len: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(len + 1);
        let (mut input, mut output) = (InBuffer::around(coded), OutBuffer::around(&mut bytes));
        loop {
            let before = (input.pos(), output.pos());
            self.0.run(&mut input, &mut output)?;
            if (input.pos(), output.pos()) == before {
                return Ok(bytes);
            }
        }
    }
}
