//! Splits a deflate stream into its tokens and the blocks that they were written in, and joins
//! them again.
//!
//! preflate could take the blocks too, but altered corrections can make it write empty ones
//! without end. So it sees only the tokens, as a fixed stream.

use std::iter;
use std::ops::Range;

use super::bits::{BitReader, BitWriter};
use super::tokens::{DYNAMIC, FIXED, FixedReader, FixedWriter, STORED, Token};
use super::trees::{Counts, Lengths};
use crate::frozen::Malformed;
use crate::frozen::program::{Reader, Section};

pub const MAX_BLOCKS: usize = 1 << 18;

/// How some blocks meet the rest of their stream. Blocks end on any bit, and a byte that two parts
/// share belongs to the later one.
#[derive(Clone, Copy)]
pub struct Edges {
    /// How many literals of the fixed stream come before the blocks. They are the contents that
    /// the blocks may refer back to.
    pub dictionary: usize,
    /// The bits of the first byte that come before the blocks, below a marker bit. Never 0.
    pub lead: u8,
    /// Whether the blocks end their stream.
    pub is_last: bool,
}

impl Edges {
    pub const WHOLE: Self = Self { dictionary: 0, lead: 1, is_last: true };
}

pub enum Coding<B> {
    Stored,
    Fixed,
    /// With the header that zlib would write for its tokens.
    Zlib,
    /// With this header, padded to whole bytes.
    Other(B),
}

pub struct Block<B> {
    pub coding: Coding<B>,
    /// A stored byte counts as a literal. The last block takes what is left.
    pub tokens: usize,
}

pub struct Blocks<B>(pub Vec<Block<B>>);

impl Blocks<Vec<u8>> {
    /// The blocks in these `bits` of `stream`, and a fixed stream of about `limit` bytes at most:
    /// the `dictionary` as literals, and then their tokens.
    pub fn split(
        stream: &[u8],
        bits: Range<usize>,
        dictionary: &[u8],
        limit: usize,
    ) -> Option<(Self, Vec<u8>)> {
        let (mut input, mut fixed) = (BitReader::new(stream), FixedWriter::new());
        let (mut blocks, mut is_last) = (Vec::new(), false);
        input.position = bits.start;
        dictionary.iter().for_each(|&byte| fixed.push(Token::Literal(byte)));
        while !is_last && input.position < bits.end {
            is_last = input.read(1).filter(|_| blocks.len() < MAX_BLOCKS)? == 1;
            let (mut counts, mut tokens) = (Counts::new(), 0);
            let mut keep = |token| {
                fixed.push(token);
                counts.add(token);
                tokens += 1;
                (fixed.position() / 8 <= limit).then_some(())
            };
            let (kind, start) = (input.read(2)?, input.clone());
            let coding = if kind == STORED {
                input.align()?;
                let (len, _complement) = (input.read(16)?, input.read(16)?);
                (0..len).try_for_each(|_| keep(Token::Literal(input.read(8)? as u8)))?;
                Coding::Stored
            } else {
                let lengths = if kind == FIXED {
                    Lengths::fixed()
                } else {
                    Lengths::read_header(&mut input)?
                };
                let (codes, header_end) = (lengths.decoders(), input.position);
                while let token @ (Token::Literal(_) | Token::Match { .. }) =
                    Token::read(&mut input, &codes)?
                {
                    keep(token)?;
                }
                if kind == FIXED {
                    Coding::Fixed
                } else {
                    Coding::dynamic(start, header_end, &counts)?
                }
            };
            blocks.push(Block { coding, tokens });
        }
        if is_last {
            input.align()?;
        }
        Some((Self(blocks), fixed.finish(true)))
    }
}

impl Coding<Vec<u8>> {
    /// The coding of a block whose header lies between `start` and `end`.
    fn dynamic(start: BitReader, end: usize, counts: &Counts) -> Option<Self> {
        let [mut actual, mut expected] = [(); 2].map(|()| BitWriter::default());
        actual.copy(start, end)?;
        Lengths::write_as_zlib(&mut expected, counts)?;
        let header = actual.finish();
        Some(if header == expected.finish() { Self::Zlib } else { Self::Other(header) })
    }
}

impl<'a> Blocks<&'a [u8]> {
    pub fn read(input: &mut Reader<'a>) -> Result<Self, Malformed> {
        let mut blocks = Vec::new();
        while blocks.len() < MAX_BLOCKS {
            let tokens = input.number()?.checked_sub(1);
            let coding = match input.number()? {
                0 => Coding::Stored,
                1 => Coding::Fixed,
                2 => Coding::Zlib,
                len => Coding::Other(input.take(Section::Noise, len - 2)?),
            };
            blocks.push(Block { coding, tokens: tokens.unwrap_or(0) });
            if tokens.is_none() {
                return Ok(Self(blocks));
            }
        }
        Err(Malformed)
    }
}

impl<B: AsRef<[u8]>> Blocks<B> {
    /// Writes the tokens of a fixed stream in these blocks, unless that passes `limit` bytes.
    pub fn join(&self, tokens: &[u8], edges: Edges, limit: usize) -> Option<Vec<u8>> {
        let fixed = Lengths::fixed().decoders();
        let (mut input, mut out) = (FixedReader::new(tokens, &fixed), BitWriter::default());
        input.by_ref().take(edges.dictionary).for_each(drop);
        let lead_len = edges.lead.ilog2();
        out.write(u32::from(edges.lead) ^ 1 << lead_len, lead_len);
        for (index, block) in self.0.iter().enumerate() {
            let is_last = index + 1 == self.0.len();
            let count = if is_last { usize::MAX } else { block.tokens };
            let kind = match block.coding {
                Coding::Stored => STORED,
                Coding::Fixed => FIXED,
                Coding::Zlib | Coding::Other(_) => DYNAMIC,
            };
            out.write(kind << 1 | u32::from(is_last && edges.is_last), 3);
            let lengths = match &block.coding {
                Coding::Stored => {
                    write_stored(&mut out, input.by_ref().take(count))?;
                    continue;
                }
                Coding::Fixed => Lengths::fixed(),
                Coding::Zlib => {
                    let mut counts = Counts::new();
                    input.clone().take(count).for_each(|token| counts.add(token));
                    Lengths::write_as_zlib(&mut out, &counts)?
                }
                Coding::Other(header) => {
                    let mut bits = BitReader::new(header.as_ref());
                    let lengths = Lengths::read_header(&mut bits)?;
                    out.copy(BitReader::new(header.as_ref()), bits.position)?;
                    lengths
                }
            };
            let codes = lengths.encoders();
            for token in input.by_ref().take(count).chain(iter::once(Token::End)) {
                token.write(&mut out, &codes).filter(|()| out.position() / 8 <= limit)?;
            }
        }
        let whole_bytes = out.position() / 8;
        let mut bytes = out.finish();
        if !edges.is_last {
            bytes.truncate(whole_bytes);
        }
        Some(bytes)
    }
}

fn write_stored(out: &mut BitWriter, tokens: impl Iterator<Item = Token>) -> Option<()> {
    let literal = |token| if let Token::Literal(byte) = token { Some(byte) } else { None };
    let bytes: Vec<u8> = tokens.take(1 << 16).map(literal).collect::<Option<_>>()?;
    let len = u16::try_from(bytes.len()).ok()?;
    out.align();
    out.write(len.into(), 16);
    out.write((!len).into(), 16);
    bytes.into_iter().for_each(|byte| out.write(byte.into(), 8));
    Some(())
}
