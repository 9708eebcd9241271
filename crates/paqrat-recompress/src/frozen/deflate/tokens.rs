//! Tokens, which are literals and matches, and the *fixed stream*: the same tokens as deflate in
//! the fixed Huffman code, in blocks of one length. It is all that preflate sees of a stream.

use super::bits::{BitReader, BitWriter};
use super::huffman::{Decoder, Encoder};
use super::trees::{Counts, Lengths, Pair};

/// The tokens in every block of a fixed stream but its last.
pub const FIXED_BLOCK: usize = 1023;
/// The two bits that give a block's type.
pub const STORED: u32 = 0;
pub const FIXED: u32 = 1;
pub const DYNAMIC: u32 = 2;

const END: usize = 256;
const LONGEST: usize = 285;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Token {
    Literal(u8),
    Match {
        len: u32,
        distance: u32,
    },
    /// Ends a block.
    End,
}

/// A symbol, and the extra bits that follow it.
#[derive(Clone, Copy)]
struct Symbol {
    index: usize,
    extra: u32,
    extra_len: u32,
}

impl Symbol {
    /// Deflate codes a number as a float: `precision` bits and the exponent make its symbol.
    #[inline]
    fn of(number: u32, precision: u32) -> Self {
        let extra_len = (number | 1 << precision).ilog2() - precision;
        let index = ((extra_len << precision) + (number >> extra_len)) as usize;
        Self { index, extra: number & ((1 << extra_len) - 1), extra_len }
    }

    #[inline]
    fn read_number(input: &mut BitReader, index: usize, precision: u32) -> Option<u32> {
        let extra_len = (index as u32 >> precision).saturating_sub(1);
        Some((index as u32 - (extra_len << precision)) << extra_len | input.read(extra_len)?)
    }

    #[inline]
    fn write(self, out: &mut BitWriter, encoder: &Encoder) -> Option<()> {
        encoder.write(out, self.index).map(|()| out.write(self.extra, self.extra_len))
    }
}

impl Token {
    #[inline]
    fn symbols(self) -> (Symbol, Option<Symbol>) {
        let bare = |index| Symbol { index, extra: 0, extra_len: 0 };
        match self {
            Self::Literal(byte) => (bare(byte.into()), None),
            Self::End => (bare(END), None),
            Self::Match { len, distance } => {
                let short = Symbol::of(len - 3, 2);
                let len = if len == 258 {
                    bare(LONGEST)
                } else {
                    Symbol { index: END + 1 + short.index, ..short }
                };
                (len, Some(Symbol::of(distance - 1, 1)))
            }
        }
    }

    /// Refuses the second way to write a length of 258, which could not be told from the first.
    #[inline]
    pub fn read(input: &mut BitReader, codes: &Pair<Decoder>) -> Option<Self> {
        let len = match codes.literals.read(input)? {
            byte @ ..END => return Some(Self::Literal(byte as u8)),
            END => return Some(Self::End),
            LONGEST => 258,
            index => 3 + Symbol::read_number(input, index - END - 1, 2).filter(|&len| len < 255)?,
        };
        let index = codes.distances.read(input).filter(|&index| index < 30)?;
        Some(Self::Match { len, distance: 1 + Symbol::read_number(input, index, 1)? })
    }

    #[inline]
    pub fn write(self, out: &mut BitWriter, codes: &Pair<Encoder>) -> Option<()> {
        let (first, distance) = self.symbols();
        first.write(out, &codes.literals)?;
        distance.map_or(Some(()), |distance| distance.write(out, &codes.distances))
    }
}

impl Counts {
    /// The counts of an empty block.
    pub fn new() -> Self {
        let mut counts = Self { literals: vec![0; LONGEST + 1], distances: vec![0; 30] };
        counts.add(Token::End);
        counts
    }

    #[inline]
    pub fn add(&mut self, token: Token) {
        let (first, distance) = token.symbols();
        self.literals[first.index] += 1;
        distance.inspect(|distance| self.distances[distance.index] += 1);
    }
}

/// Writes a fixed stream: deflate in the fixed code, [`FIXED_BLOCK`] tokens to a block.
pub struct FixedWriter {
    out: BitWriter,
    codes: Pair<Encoder>,
    /// Where the open block starts, in bits, and how many tokens it has.
    block: (usize, usize),
}

impl FixedWriter {
    pub fn new() -> Self {
        let mut out = BitWriter::default();
        out.write(FIXED << 1, 3);
        Self { out, codes: Lengths::fixed().encoders(), block: (0, 0) }
    }

    /// In bits, if it were to end now.
    pub fn position(&self) -> usize {
        self.out.position() + 7
    }

    #[inline]
    fn put(&mut self, token: Token) {
        token.write(&mut self.out, &self.codes).expect("the fixed code has every symbol");
    }

    #[inline]
    pub fn push(&mut self, token: Token) {
        if self.block.1 == FIXED_BLOCK {
            self.put(Token::End);
            self.block = (self.out.position(), 0);
            self.out.write(FIXED << 1, 3);
        }
        self.put(token);
        self.block.1 += 1;
    }

    /// Ends the open block, as the stream's last or not.
    pub fn finish(mut self, is_last: bool) -> Vec<u8> {
        self.put(Token::End);
        let mut bytes = self.out.finish();
        bytes[self.block.0 / 8] |= u8::from(is_last) << (self.block.0 % 8);
        bytes
    }
}

/// The tokens of a fixed stream. Stops early at anything else.
#[derive(Clone)]
pub struct FixedReader<'a> {
    input: BitReader<'a>,
    codes: &'a Pair<Decoder>,
    /// Whether the open block is the last. `None` between blocks.
    is_last: Option<bool>,
}

impl<'a> FixedReader<'a> {
    pub fn new(stream: &'a [u8], fixed: &'a Pair<Decoder>) -> Self {
        Self { input: BitReader::new(stream), codes: fixed, is_last: None }
    }
}

impl Iterator for FixedReader<'_> {
    type Item = Token;

    #[inline]
    fn next(&mut self) -> Option<Token> {
        loop {
            if self.is_last.is_none() {
                self.is_last = Some(self.input.read(3).filter(|it| it >> 1 == FIXED)? & 1 == 1);
            }
            match Token::read(&mut self.input, self.codes)? {
                Token::End if self.is_last == Some(true) => self.input = BitReader::new(&[]),
                Token::End => self.is_last = None,
                token => return Some(token),
            }
        }
    }
}
