//! The container of a compressed stream. `docs/library.md` gives its layout.

use std::io::{self, Read, Write};

use crc32fast::Hasher;

use super::Error;
use crate::frame::{MAX_FRAME, Method};

const MAGIC: [u8; 4] = *b"PQRS";
const VERSION: u8 = 1;
/// In place of a method's number.
const CALLERS_MODEL: u8 = 0;
/// A decision costs at most 16 bits, and no model averages 32 decisions a byte.
const MAX_CODED_FRAME: usize = 64 * MAX_FRAME;
/// What the methods' frames keep to.
pub(super) const MAX_METHOD_FRAME: usize = 2 * MAX_FRAME + 1024;
/// The bytes before the first frame.
pub(super) const HEADER_LEN: usize = 11;

/// The length of the frame that `bytes` start with, once they show it.
pub(super) fn frame_len(bytes: &[u8]) -> Option<usize> {
    let coded_len = u32::from_le_bytes(*bytes.get(4..)?.first_chunk()?) as usize;
    // An impossible length is for the reader to refuse, as soon as it has the frame's head.
    Some(if coded_len > MAX_METHOD_FRAME { 12 } else { 16 + coded_len })
}

/// What coded a stream.
#[derive(Clone, Copy)]
pub(super) enum Coding {
    Method { method: Method, scale: u8 },
    CallersModel,
}

/// The next [`MAX_FRAME`] bytes. Fewer mean that the input has ended.
pub(super) fn read_frame_of_input(input: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    input.take(MAX_FRAME as u64).read_to_end(&mut bytes)?;
    Ok(bytes)
}

pub(super) struct FrameWriter<W> {
    pub output: W,
    /// Of all that is written but the checks, so frames cannot be dropped or exchanged.
    running: Hasher,
}

impl<W: Write> FrameWriter<W> {
    pub fn start(output: W, coding: Coding) -> io::Result<Self> {
        let [number, scale] = match coding {
            Coding::Method { method, scale } => [method.stream_number(), scale],
            Coding::CallersModel => [CALLERS_MODEL, 0],
        };
        let mut writer = Self { output, running: Hasher::new() };
        writer.write_checked(&[&MAGIC, &[VERSION, number, scale]])?;
        Ok(writer)
    }

    /// Writes `first` and the rest of `input`, each frame as `encode` codes it.
    pub fn write_all(
        mut self,
        first: Vec<u8>,
        mut input: impl Read,
        mut encode: impl FnMut(&[u8]) -> Result<Vec<u8>, Error>,
    ) -> Result<(), Error> {
        let mut bytes = first;
        loop {
            self.write_frame(&bytes, &encode(&bytes)?)?;
            if bytes.len() < MAX_FRAME {
                return Ok(self.output.flush()?);
            }
            bytes = read_frame_of_input(&mut input)?;
        }
    }

    /// Writes the frame that holds `bytes`. It is the last unless they are [`MAX_FRAME`] long.
    pub fn write_frame(&mut self, bytes: &[u8], coded: &[u8]) -> io::Result<()> {
        let head = [bytes.len() as u32, coded.len() as u32, crc32fast::hash(bytes)];
        self.write_checked(&[head.map(u32::to_le_bytes).as_flattened(), coded])
    }

    fn write_checked(&mut self, parts: &[&[u8]]) -> io::Result<()> {
        for part in parts {
            self.running.update(part);
            self.output.write_all(part)?;
        }
        self.output.write_all(&self.running.clone().finalize().to_le_bytes())
    }
}

pub(super) struct FrameReader<R> {
    pub input: R,
    running: Hasher,
}

impl<R: Read> FrameReader<R> {
    pub fn new(input: R) -> Self {
        Self { input, running: Hasher::new() }
    }

    pub fn read_header(&mut self) -> Result<Coding, Error> {
        if self.array()? != MAGIC {
            return Err(Error::NotAStream);
        }
        let [version, number, scale] = self.array()?;
        self.check()?;
        let coding = match (version, number) {
            (VERSION, CALLERS_MODEL) => Some(Coding::CallersModel),
            (VERSION, _) => {
                Method::with_stream_number(number).map(|method| Coding::Method { method, scale })
            }
            _ => None,
        };
        coding.ok_or(Error::TooNew)
    }

    /// Writes out each frame as `decode` gives it, or fails with `mismatch` if an intact frame
    /// does not decode to what went in.
    pub fn read_all(
        mut self,
        mut output: impl Write,
        mismatch: Error,
        mut decode: impl FnMut(&[u8], usize) -> Result<Vec<u8>, Error>,
    ) -> Result<(), Error> {
        loop {
            let Some(bytes) = self.read_frame(MAX_CODED_FRAME, &mut decode)? else {
                return Err(mismatch);
            };
            output.write_all(&bytes)?;
            if bytes.len() < MAX_FRAME {
                return Ok(output.flush()?);
            }
        }
    }

    /// The next frame as `decode` gives it, or `None` if it is intact and does not decode to what
    /// went in. It is damaged if it claims more than `most_coded` bytes.
    pub fn read_frame(
        &mut self,
        most_coded: usize,
        decode: impl FnOnce(&[u8], usize) -> Result<Vec<u8>, Error>,
    ) -> Result<Option<Vec<u8>>, Error> {
        let (len, coded_len) = (self.number()? as usize, self.number()? as usize);
        let checksum = self.number()?;
        if len > MAX_FRAME || coded_len > most_coded {
            return Err(Error::Damaged);
        }
        let mut coded = Vec::new();
        if (&mut self.input).take(coded_len as u64).read_to_end(&mut coded)? < coded_len {
            return Err(Error::Truncated);
        }
        self.running.update(&coded);
        self.check()?;
        let bytes = decode(&coded, len)?;
        Ok((crc32fast::hash(&bytes) == checksum).then_some(bytes))
    }

    fn number(&mut self) -> Result<u32, Error> {
        self.array().map(u32::from_le_bytes)
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let bytes = read_array(&mut self.input)?;
        self.running.update(&bytes);
        Ok(bytes)
    }

    fn check(&mut self) -> Result<(), Error> {
        let check = u32::from_le_bytes(read_array(&mut self.input)?);
        if check == self.running.clone().finalize() { Ok(()) } else { Err(Error::Damaged) }
    }
}

fn read_array<const N: usize>(input: &mut impl Read) -> Result<[u8; N], Error> {
    let mut bytes = [0; N];
    match input.read_exact(&mut bytes) {
        Ok(()) => Ok(bytes),
        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => Err(Error::Truncated),
        Err(error) => Err(error.into()),
    }
}
