//! DNA and arrays of numbers in the frames of a mixing method. Those bytes leave the frame, and go
//! through a `light` stream of their own, which also finds their repeats.

use std::ops::Range;

use super::numbers::NumbersModel;
use super::plan::{Form, Segment};
use super::{Decoder, Encoder, Error, MAX_FRAME, Progress, planner};

/// A general model loses little on a shorter array, and keeps its context.
const SHORTEST: usize = 1024;

/// An upper bound on what a [`SequenceEncoder`] or a [`SequenceDecoder`] allocates, its frames
/// aside. Nothing is allocated for a stream without such data.
pub fn sequences_memory(scale: u8, takes_arrays: bool) -> u64 {
    let unused = if takes_arrays { 0 } else { size_of::<NumbersModel>() as u64 };
    super::tables(scale) - unused + MAX_FRAME.min(1 << scale) as u64
}

pub struct SequenceEncoder {
    scale: u8,
    takes_arrays: bool,
    encoder: Option<Encoder>,
    /// What has been claimed of the frame so far.
    segments: Vec<Segment>,
    bytes: Vec<u8>,
}

impl SequenceEncoder {
    /// Unless it `takes_arrays` of numbers, it claims only DNA.
    pub fn new(scale: u8, takes_arrays: bool) -> Self {
        Self { scale, takes_arrays, encoder: None, segments: Vec::new(), bytes: Vec::new() }
    }

    /// Takes the DNA and the arrays among `bytes`, and says where they lay.
    pub fn claim(&mut self, bytes: &[u8]) -> Vec<Range<usize>> {
        let mut found = planner::sequences(bytes);
        found.retain(|(range, form)| *form == Form::Dna || range.len() >= SHORTEST);
        found.retain(|(_, form)| self.takes_arrays || !matches!(form, Form::Numbers(_)));
        for (range, form) in &found {
            self.segments.push(Segment { form: *form, len: range.len(), offset: 0 });
            self.bytes.extend_from_slice(&bytes[range.clone()]);
        }
        found.into_iter().map(|(range, _)| range).collect()
    }

    /// Codes all that has been claimed since the last call, if there is any.
    pub fn encode(&mut self, progress: Progress) -> Result<Option<Vec<u8>>, Error> {
        let (segments, bytes) =
            (std::mem::take(&mut self.segments), std::mem::take(&mut self.bytes));
        let encoder = match &mut self.encoder {
            _ if bytes.is_empty() => return Ok(None),
            Some(encoder) => encoder,
            None => self.encoder.insert(Encoder::new(self.scale)?),
        };
        encoder.encode_segments(&[&bytes], segments, progress).map(Some)
    }
}

pub struct SequenceDecoder {
    scale: u8,
    takes_arrays: bool,
    decoder: Option<Decoder>,
}

impl SequenceDecoder {
    pub fn new(scale: u8, takes_arrays: bool) -> Self {
        Self { scale, takes_arrays, decoder: None }
    }

    pub fn decode(
        &mut self,
        coded: &[u8],
        len: usize,
        progress: Progress,
    ) -> Result<Vec<u8>, Error> {
        let decoder = match &mut self.decoder {
            Some(decoder) => decoder,
            None => {
                let mut decoder = Decoder::new(self.scale)?;
                decoder.engine.may_sort = false;
                decoder.engine.takes_arrays = self.takes_arrays;
                self.decoder.insert(decoder)
            }
        };
        decoder.decode(coded, len, progress)
    }
}
