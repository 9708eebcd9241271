//! Deflate streams, rebuilt from their contents: corrections give the tokens, and a list of blocks
//! gives the Huffman codes that they were written in.

pub mod bits;
pub mod blocks;
pub mod corrections;
mod huffman;
pub mod primer;
pub mod tokens;
pub mod trees;

use super::Malformed;
use super::program::Trailer;
use super::rebuild::Rebuilder;
use blocks::{Blocks, Edges};
use corrections::Corrections;

/// How far back a match may reach.
pub const DICTIONARY: usize = 32 << 10;
/// The most bytes that a stream's tokens may take as a fixed stream.
pub const MAX_FIXED_STREAM: usize = 96 << 20;

/// What undoing or redoing a stream takes, beside its `len` bytes of contents.
pub fn memory(len: u64) -> u64 {
    // A literal takes nine bits at most, and a match of three bytes 25.
    corrections::memory(len) + (len + len / 4).min(MAX_FIXED_STREAM as u64)
}

/// How to compress some contents into exactly the stream that they came from.
pub struct Analysis<B> {
    pub corrections: Corrections<B>,
    pub blocks: Blocks<B>,
}

impl<'a> Analysis<&'a [u8]> {
    fn read(rebuilder: &mut Rebuilder<'a>) -> Result<Self, Malformed> {
        let corrections = Corrections::read(&mut rebuilder.input, rebuilder.transform)?;
        Ok(Self { corrections, blocks: Blocks::read(&mut rebuilder.input)? })
    }
}

impl<B: AsRef<[u8]>> Analysis<B> {
    /// The stream for `contents`, unless it grows past `limit` bytes.
    pub fn apply(&self, contents: &[u8], edges: Edges, limit: usize) -> Option<Vec<u8>> {
        self.blocks.join(&self.corrections.apply(contents, MAX_FIXED_STREAM + 8)?, edges, limit)
    }
}

/// The CRC-32 and length of a stream's contents.
#[derive(Clone, Copy)]
pub struct Checksum {
    pub crc: u32,
    pub len: usize,
}

impl Checksum {
    pub fn of(contents: &[u8]) -> Self {
        Self { crc: crc32fast::hash(contents), len: contents.len() }
    }
}

/// Runs a deflate step, and returns the checksum of its contents.
pub fn rebuild(rebuilder: &mut Rebuilder, trailer: Trailer) -> Result<Checksum, Malformed> {
    let found = Analysis::read(rebuilder)?;
    let start = rebuilder.sequence()?;
    let contents = &rebuilder.out[start..];
    let checksum = Checksum::of(contents);
    let mut stream = found.apply(contents, Edges::WHOLE, rebuilder.capacity).ok_or(Malformed)?;
    stream.extend(trailer.of(contents));
    rebuilder.replace(start, &stream)?;
    Ok(checksum)
}

/// Runs the step for some of the blocks of a stream. Its contents begin with an overlap, which
/// earlier blocks made and which these may refer to.
pub fn rebuild_part(rebuilder: &mut Rebuilder) -> Result<(), Malformed> {
    let input = &mut rebuilder.input;
    let (overlap, lead, is_last) = (input.number()?, input.number()?, input.number()?);
    let lead = u8::try_from(lead).ok().filter(|&lead| lead > 0 && is_last <= 1).ok_or(Malformed)?;
    let edges = Edges { dictionary: overlap.min(DICTIONARY), lead, is_last: is_last == 1 };
    let found = Analysis::read(rebuilder)?;
    let start = rebuilder.sequence()?;
    let contents = rebuilder.out.get(start + overlap - edges.dictionary..).ok_or(Malformed)?;
    let part = found.apply(contents, edges, rebuilder.capacity).ok_or(Malformed)?;
    rebuilder.replace(start, &part)
}
