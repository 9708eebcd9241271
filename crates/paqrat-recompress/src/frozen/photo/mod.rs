//! JPEG photographs, through a model of our own.
//!
//! | Part | Job |
//! | --- | --- |
//! | [`syntax`] | a file to its quantised coefficients, and back bit for bit |
//! | [`context`] | the order of the coefficients, and what is known when each comes |
//! | [`model`] | from that knowledge to probabilities and coded bytes |
//!
//! All of it is format, down to the order of additions and the trained weights.

mod context;
mod kernel;
mod model;
mod picture;
mod syntax;
#[cfg(test)]
mod tests;
#[cfg(any(test, feature = "lab"))]
pub mod training;
mod vector;

pub use model::Learning;
#[cfg(fuzzing)]
pub use syntax::fuzz_jpeg_syntax;
use syntax::{Jpeg, Quirks, coefficient_bytes};

use super::Malformed;
use super::lepton::Frame;
use super::program::Section;
use super::rebuild::Rebuilder;

/// A JPEG with its Huffman coding undone.
pub struct Coded {
    /// All that is not the data of a scan: tables and metadata, for the general models.
    pub headers: Vec<u8>,
    /// The coded coefficients, behind the numbers that say how to decode and write them.
    pub body: Vec<u8>,
}

/// `None` if `jpeg` could not be written back as it is, or if its coefficients would take more than
/// `max_memory` bytes.
pub fn encode(jpeg: &[u8], learning: Learning, max_memory: usize) -> Option<Coded> {
    coefficient_bytes(jpeg).filter(|&bytes| bytes <= max_memory)?;
    let Jpeg { skeleton, quirks, mut planes } = Jpeg::read(jpeg)?;
    let mut body = vec![learning as u8, quirks.pads_with_zeros.into()];
    let mut last = 0;
    let distances = quirks.odd_runs.iter().map(|&run| run - std::mem::replace(&mut last, run));
    for number in std::iter::once(quirks.odd_runs.len() as u32).chain(distances) {
        leb128::write::unsigned(&mut body, number.into()).ok()?;
    }
    body.extend(model::encode(&mut planes, learning));
    Some(Coded { headers: skeleton, body })
}

/// The JPEG of `len` bytes that [`encode`] took apart. The arguments may be hostile.
pub fn decode(headers: &[u8], body: &[u8], len: usize, max_memory: usize) -> Option<Vec<u8>> {
    coefficient_bytes(headers).filter(|&bytes| bytes <= max_memory)?;
    let (&[learning, padding @ 0..=1], mut body) = body.split_first_chunk()? else {
        return None;
    };
    let learning = Learning::ALL.into_iter().find(|&known| known as u8 == learning)?;
    let mut number = || u32::try_from(leb128::read::unsigned(&mut body).ok()?).ok();
    let count = number().filter(|&count| count as usize <= Quirks::MAX_ODD_RUNS)?;
    let mut odd_runs: Vec<u32> = Vec::new();
    for _ in 0..count {
        odd_runs.push(number()?.checked_add(*odd_runs.last().unwrap_or(&0))?);
    }
    let quirks = Quirks { pads_with_zeros: padding == 1, odd_runs };
    let mut jpeg = Jpeg::blank(headers.into(), quirks)?;
    model::decode(&mut jpeg.planes, learning, body)?;
    jpeg.write(len).filter(|file| file.len() == len)
}

/// Runs the step: its operands are the JPEG's length and the body's, and its sequence the headers.
pub fn rebuild(rebuilder: &mut Rebuilder) -> Result<(), Malformed> {
    let input = &mut rebuilder.input;
    let (len, body_len) = (input.number()?, input.number()?);
    let body = input.take(Section::Noise, body_len)?;
    rebuilder.check_room(len)?;
    let start = rebuilder.sequence()?;
    let headers = &rebuilder.out[start..];
    let (frame, _) = headers.get(2..).and_then(Frame::find).ok_or(Malformed)?;
    rebuilder.coefficients.spend(frame).ok_or(Malformed)?;
    let jpeg = decode(headers, body, len, frame.coefficients).ok_or(Malformed)?;
    rebuilder.replace(start, &jpeg)
}
