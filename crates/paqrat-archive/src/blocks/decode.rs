//! Decodes a chain of frames one by one, and holds each frame to its digest.
//!
//! A *chain* is the frames that one decoder must go through in order. That is a block, except with
//! `store`, where each frame stands alone.

use std::ops::{ControlFlow, Range};

use paqrat_model::frame::Piece;

use super::codec::{self, Decoder};
use crate::container::{Container, Frame};
use crate::entry::addresses::AddressSet;
use crate::entry::placement::Address;
use crate::error::{Error, ErrorKind, Result};
use crate::format::frame::{CODED_FRAME, Digest};
use crate::workers::WorkerPool;

pub fn blocks(frames: &[Frame]) -> impl Iterator<Item = &[Frame]> {
    frames.chunk_by(|a, b| a.head.block == b.head.block)
}

/// As much of the start of `chain` as it takes to reach all its bytes that are `wanted`.
pub fn start_for<'a>(chain: &'a [Frame], wanted: &AddressSet) -> &'a [Frame] {
    let last = chain.iter().rposition(|frame| wanted.within(frame.head.range()).next().is_some());
    &chain[..last.map_or(0, |last| last + 1)]
}

pub fn chains(frames: &[Frame]) -> impl Iterator<Item = &[Frame]> {
    frames.chunk_by(|a, b| {
        a.head.block == b.head.block
            && b.head.address != b.head.block
            && !b.head.codec.frames_stand_alone()
    })
}

/// The addresses of a chain, which has at least one frame.
pub fn range(chain: &[Frame]) -> Range<Address> {
    chain[0].head.address..chain[chain.len() - 1].head.range().end
}

pub fn decoded_len(frames: &[Frame]) -> u64 {
    frames.iter().map(|frame| u64::from(frame.head.len)).sum()
}

/// The memory to decode `chain`.
pub fn memory(chain: &[Frame]) -> u64 {
    let buffers =
        |frame: &Frame| u64::from(frame.data.len).min(CODED_FRAME) + 2 * u64::from(frame.head.len);
    chain[0].head.codec.memory() + chain.iter().map(buffers).max().unwrap_or(0)
}

/// Gives the frames of one chain, in order. After an error, the rest of it is out of reach.
#[derive(Default)]
pub struct ChainDecoder(Option<Box<dyn Decoder>>);

impl ChainDecoder {
    pub fn decode(
        &mut self,
        frame: &Frame,
        archive: &Container,
        pool: &WorkerPool,
    ) -> Result<Vec<u8>> {
        let coded = archive.read(frame.data)?;
        let decoder = match &mut self.0 {
            Some(decoder) => decoder,
            none => none.insert(codec::decoder(frame.head.codec)?),
        };
        let mut progress = |bytes: usize| {
            pool.context.monitor.advance(bytes as u64);
            pool.check().map_or(ControlFlow::Break(()), ControlFlow::Continue)
        };
        let len = frame.head.len as usize;
        match decoder.decode(coded, len, &mut progress) {
            Ok(bytes) if bytes.len() == len && Digest::of(&bytes) == frame.head.digest => Ok(bytes),
            Err(error) if error.kind() != ErrorKind::Damaged => Err(error),
            // The record passed its CRC, so these are the bytes that were written.
            _ => Err(Error::new(
                ErrorKind::Damaged,
                format!(
                    "the frame at byte {} does not decode to its digest, though its checksum is \
                     right. It was probably not damaged on disk: suspect the memory or the build \
                     that wrote or reads it, and keep the archive",
                    frame.data.offset
                ),
            )),
        }
    }

    /// The frame that was just decoded, as the pieces that its encoder was given.
    pub fn pieces<'a>(&self, bytes: &'a [u8]) -> Vec<Piece<'a>> {
        self.0.as_ref().map(|decoder| decoder.pieces(bytes)).unwrap_or_default()
    }
}
