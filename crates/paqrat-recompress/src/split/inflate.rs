//! Inflates one block at a time, to find the places where a deflate stream can be cut. Libraries
//! do not tell where their blocks end.

use crate::frozen::deflate::bits::BitReader;
use crate::frozen::deflate::tokens::{DYNAMIC, FIXED, STORED, Token};
use crate::frozen::deflate::trees::Lengths;

/// Why a block could not be inflated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// The input ends within it.
    CutShort,
    TooLong,
    Invalid,
}

/// Appends the contents of the next block to `out`, which must hold all that it refers back to
/// and may grow to about `limit` bytes. Returns whether the block is the stream's last.
pub fn block(input: &mut BitReader, out: &mut Vec<u8>, limit: usize) -> Result<bool, Fault> {
    // A read fails without moving if too few bits are left, and none takes more than 16.
    let fault = |input: &BitReader| match input.clone().read(16) {
        Some(_) => Fault::Invalid,
        None => Fault::CutShort,
    };
    let head = input.read(3).ok_or(Fault::CutShort)?;
    let lengths = match head >> 1 {
        STORED => return stored(input, out).map(|()| head & 1 == 1),
        FIXED => Lengths::fixed(),
        DYNAMIC => Lengths::read_header(input).ok_or_else(|| fault(input))?,
        _ => return Err(Fault::Invalid),
    };
    let codes = lengths.decoders();
    while out.len() <= limit {
        match Token::read(input, &codes).ok_or_else(|| fault(input))? {
            Token::End => return Ok(head & 1 == 1),
            Token::Literal(byte) => out.push(byte),
            Token::Match { len, distance } => {
                let start = out.len().checked_sub(distance as usize).ok_or(Fault::Invalid)?;
                // A match that is longer than its distance repeats its own output.
                let end = out.len() + len as usize;
                while out.len() < end {
                    out.extend_from_within(start..out.len().min(start + end - out.len()));
                }
            }
        }
    }
    Err(Fault::TooLong)
}

fn stored(input: &mut BitReader, out: &mut Vec<u8>) -> Result<(), Fault> {
    input.align().ok_or(Fault::Invalid)?;
    let (len, complement) = input.read(16).zip(input.read(16)).ok_or(Fault::CutShort)?;
    if len ^ complement != 0xffff {
        return Err(Fault::Invalid);
    }
    out.extend(input.bytes(len as usize).ok_or(Fault::CutShort)?);
    Ok(())
}
