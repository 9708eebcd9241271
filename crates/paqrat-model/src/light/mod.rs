//! `light`: a quick model for each kind of data, behind a search for long repeats.
//!
//! ```text
//! frame = 0 bytes                                  as they came; the models start afresh
//!       | (count + 1) stored-bytes range-code      count is that of the stored bytes, in LEB128
//! range-code = segments repeats sorted-text span...
//! ```
//!
//! An empty frame has no bytes. `docs/light.md` describes the models.

mod dna;
mod engine;
mod finder;
mod mixed;
mod numbers;
mod plan;
mod planner;
mod sequences;
mod sorted;
mod symbols;
mod trial;
mod window;

use bytemuck::Zeroable;

use crate::frame::{Content, Error, MAX_FRAME, Piece, Progress};
use crate::frozen::filter::{self, Direction};
use crate::frozen::parts::table::OutOfMemory;
use engine::Engine;
use finder::Finder;
use plan::{Form, Plan, Segment};
pub use sequences::{SequenceDecoder, SequenceEncoder, sequences_memory};
use sorted::Sorter;
use symbols::{RangeDecoder, RangeEncoder};
use window::Window;

/// The first byte of a frame that holds its bytes as they came.
const VERBATIM: u8 = 0;

/// An upper bound on what an encoder or decoder allocates, its frames aside.
pub fn memory(scale: u8) -> u64 {
    // The plan and the gathered bytes, at worst.
    let passing = 4 * MAX_FRAME as u64;
    tables(scale) + Sorter::BYTES + passing
}

fn tables(scale: u8) -> u64 {
    Window::bytes(scale) + Finder::bytes(scale) + Engine::bytes(scale)
}

/// A model that has learnt nothing.
fn zeroed<T: Zeroable>() -> Result<Box<T>, OutOfMemory> {
    bytemuck::try_zeroed_box().map_err(|()| OutOfMemory)
}

/// Writes the frames of one stream.
pub struct Encoder {
    window: Window,
    engine: Engine,
    finder: Finder,
}

impl Encoder {
    pub fn new(scale: u8) -> Result<Self, Error> {
        Ok(Self {
            window: Window::new(scale)?,
            engine: Engine::new(scale),
            finder: Finder::new(scale)?,
        })
    }

    /// Codes `pieces`, joined, as the next frame.
    pub fn encode(&mut self, pieces: &[Piece], progress: Progress) -> Result<Vec<u8>, Error> {
        let parts: Vec<_> = pieces.iter().map(|piece| piece.bytes).collect();
        self.encode_segments(&parts, planner::segments(pieces), progress)
    }

    fn encode_segments(
        &mut self,
        parts: &[&[u8]],
        segments: Vec<Segment>,
        progress: Progress,
    ) -> Result<Vec<u8>, Error> {
        let len = parts.iter().map(|part| part.len()).sum();
        if len == 0 {
            return Ok(Vec::new());
        }
        let (mut view, start) = self.window.extend(len);
        join(parts, &mut view.bytes[start..]);
        let mut plan = Plan { segments, repeats: Vec::new() };
        trial::prefer_sorting(&mut plan, &view.bytes[start..])?;
        planner::filter(&mut plan, &mut view.bytes[start..]);
        plan.repeats = self.finder.find(&view, &plan, start);

        let mut coder = RangeEncoder::new();
        self.engine.code(&mut coder, &mut view, start, &plan, &[], progress)?;
        let stored = engine::gather(view.bytes, &plan, start, Form::Stored);
        let mut frame = Vec::new();
        leb128::write::unsigned(&mut frame, stored.len() as u64 + 1)
            .expect("a vector takes any bytes");
        frame.extend(stored);
        frame.extend(coder.finish());

        if self.engine.has_lost_bits || frame.len() > len + len / 32 + 64 {
            self.engine.reset();
            join(parts, &mut view.bytes[start..]);
            frame = [&[VERBATIM], &view.bytes[start..]].concat();
        }
        Ok(frame)
    }
}

fn join(parts: &[&[u8]], mut joined: &mut [u8]) {
    for part in parts {
        let own;
        (own, joined) = joined.split_at_mut(part.len());
        own.copy_from_slice(part);
    }
}

/// Reads the frames of one stream, in order.
pub struct Decoder {
    window: Window,
    engine: Engine,
    /// Of the last frame.
    plan: Plan,
}

impl Decoder {
    pub fn new(scale: u8) -> Result<Self, Error> {
        Ok(Self { window: Window::new(scale)?, engine: Engine::new(scale), plan: Plan::default() })
    }

    /// Decodes the next frame, which holds `len` bytes.
    pub fn decode(
        &mut self,
        mut coded: &[u8],
        len: usize,
        progress: Progress,
    ) -> Result<Vec<u8>, Error> {
        self.plan = Plan::default();
        if len == 0 {
            return Ok(Vec::new());
        }
        let head = leb128::read::unsigned(&mut coded).ok().filter(|_| len <= MAX_FRAME);
        let head = head.and_then(|head| usize::try_from(head).ok()).ok_or(Error::Malformed)?;
        let (mut view, start) = self.window.extend(len);
        if head == VERBATIM.into() {
            view.bytes[start..].copy_from_slice(coded.get(..len).ok_or(Error::Malformed)?);
            self.engine.reset();
            self.plan.segments.push(Segment { form: Form::Sorted, len, offset: 0 });
            engine::report(len, progress)?;
        } else {
            let (stored, coded) = coded.split_at_checked(head - 1).ok_or(Error::Malformed)?;
            let coder = &mut RangeDecoder::new(coded);
            self.plan = self.engine.code(coder, &mut view, start, &self.plan, stored, progress)?;
        }

        let mut bytes = view.bytes[start..].to_vec();
        for (segment, range) in self.plan.ranges(0) {
            if let Form::Mixed(kind) = segment.form {
                filter::run(kind, Direction::Undo, segment.offset as u32, &mut bytes[range]);
            }
        }
        Ok(bytes)
    }

    /// Divides `bytes`, which [`Self::decode`] has just returned, by what the encoder knew of them.
    pub fn pieces<'a>(&self, bytes: &'a [u8]) -> Vec<Piece<'a>> {
        let piece = |(segment, range): (&Segment, _)| {
            let content = match segment.form {
                Form::Stored => Content::Noise,
                Form::Media(format) => format.content(),
                Form::Sorted | Form::Mixed(_) | Form::Dna | Form::Numbers(_) => Content::Unknown,
            };
            Some(Piece { bytes: bytes.get(range)?, offset: segment.offset, content })
        };
        self.plan.ranges(0).map_while(piece).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::ops::ControlFlow::Continue;

    use super::numbers::Layout;
    use super::*;

    /// The coded size of `head` and then `numbers` in this layout, once they have come back.
    fn size_as(parameters: u32, head: &[u8], numbers: &[u8]) -> usize {
        let layout = Layout::from_parameters([parameters, 1, 0]).unwrap();
        let segments = [(Form::Stored, head.len()), (Form::Numbers(layout), numbers.len())];
        let segments = segments.map(|(form, len)| Segment { form, len, offset: 0 }).into();
        let (parts, progress) = ([head, numbers], &mut |_| Continue(()));
        let frame = Encoder::new(16).unwrap().encode_segments(&parts, segments, progress).unwrap();
        let bytes = parts.concat();
        assert!(Decoder::new(16).unwrap().decode(&frame, bytes.len(), progress).unwrap() == bytes);
        frame.len()
    }

    /// Smooth doubles whose low 29 bits are 0, as those of widened floats are.
    const WIDENED: u32 = 29 << 7 | 8;

    fn widened() -> Vec<u8> {
        (-500..500).flat_map(|step| f64::from(step as f32 / 7.0).to_le_bytes()).collect()
    }

    #[test]
    fn an_array_may_follow_bytes_that_have_the_low_bits_which_it_lacks() {
        for head in [[0; 8], [0xFF; 8], *b"header\r\n"] {
            assert!(size_as(WIDENED, &head, &widened()) < 2000);
        }
    }

    #[test]
    fn a_frame_is_stored_if_its_layout_would_lose_a_bit() {
        let mut numbers = widened();
        numbers[4000] |= 1;
        assert_eq!(size_as(WIDENED, b"head", &numbers), 1 + 4 + numbers.len());
    }
}
