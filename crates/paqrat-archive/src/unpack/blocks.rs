//! Decodes a block frame by frame, and holds each frame to its digest.

use std::ops::{ControlFlow, Range};

use crate::codec::{CODED_FRAME, Decoder};
use crate::container::{Container, Frame};
use crate::entry::placement::Address;
use crate::error::{Error, Result};
use crate::format::frame::Digest;
use crate::workers::Crew;
use paqrat_model::frame::{Content, Piece};

/// The runs of `frames` that are decoded together, each from its start.
pub fn runs(frames: &[Frame]) -> impl Iterator<Item = &[Frame]> {
    frames.chunk_by(|a, b| {
        a.head.block == b.head.block
            && b.head.address != b.head.block
            && !b.head.codec.frames_stand_alone()
    })
}

/// The addresses of a run, which has at least one frame.
pub fn range(run: &[Frame]) -> Range<Address> {
    run[0].head.address..run[run.len() - 1].head.range().end
}

pub fn decoded_len(run: &[Frame]) -> u64 {
    run.iter().map(|frame| u64::from(frame.head.len)).sum()
}

/// The memory to decode `run`.
pub fn memory(run: &[Frame]) -> u64 {
    let buffers =
        |frame: &Frame| u64::from(frame.data.len).min(CODED_FRAME) + 2 * u64::from(frame.head.len);
    run[0].head.codec.memory() + run.iter().map(buffers).max().unwrap_or(0)
}

/// Gives the frames of one run, in order. After an error, the rest of the run is out of reach.
pub struct RunDecoder<'a> {
    archive: &'a Container<'a>,
    crew: &'a Crew<'a>,
    decoder: Option<Decoder>,
}

impl<'a> RunDecoder<'a> {
    pub fn new(archive: &'a Container<'a>, crew: &'a Crew<'a>) -> Self {
        Self { archive, crew, decoder: None }
    }

    /// The frame that was just decoded, as the pieces that its encoder was given.
    pub fn pieces<'b>(&self, bytes: &'b [u8]) -> Vec<Piece<'b>> {
        match &self.decoder {
            Some(Decoder::Model(model)) => model.pieces(bytes),
            _ => vec![Piece { bytes, offset: 0, content: Content::Unknown }],
        }
    }

    pub fn decode(&mut self, frame: &Frame) -> Result<Vec<u8>> {
        let coded = self.archive.read(frame.data)?;
        let decoder = match &mut self.decoder {
            Some(decoder) => decoder,
            none => none.insert(frame.head.codec.decoder()?),
        };
        let mut progress = |bytes: usize| {
            self.crew.context.monitor.advance(bytes as u64);
            self.crew.check().map_or(ControlFlow::Break(()), ControlFlow::Continue)
        };
        let bytes = decoder.decode(coded, frame.head.len as usize, &mut progress)?;
        if bytes.len() != frame.head.len as usize || Digest::of(&bytes) != frame.head.digest {
            let offset = frame.data.offset;
            return Err(Error::damaged(format_args!(
                "the frame at byte {offset} does not decode to its digest"
            )));
        }
        Ok(bytes)
    }
}
