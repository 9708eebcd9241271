//! Deflate streams, bare or in gzip and zlib wrappers.

mod bits;
mod blocks;
mod corrections;
mod huffman;
mod primer;
mod tokens;
mod trees;

use flate2::{Decompress, FlushDecompress, Status};

use super::Malformed;
use super::layout::{Fields, Step, Trailer};
use super::rebuild::Builder;
use super::walk::{Checks, Host, Walker};
use blocks::Blocks;
use corrections::Corrections;
pub use primer::Level;

/// The most bytes that a stream's tokens may take as a plain stream.
const MAX_PLAIN_STREAM: usize = 96 << 20;

/// What undoing or redoing a stream takes, beside its `len` bytes of contents.
pub fn memory(len: u64) -> u64 {
    // A literal takes nine bits at most, and a match of three bytes 25.
    corrections::memory(len) + (len + len / 4).min(MAX_PLAIN_STREAM as u64)
}

/// A valid deflate stream and its contents.
pub struct Inflated<'a> {
    pub stream: &'a [u8],
    pub contents: Vec<u8>,
}

/// Inflates the stream at the start of `bytes`, if there is one and room for it.
pub fn inflate<'a>(walker: &mut Walker, bytes: &'a [u8]) -> Option<Inflated<'a>> {
    let mut inflater = Decompress::new(false);
    let (mut contents, mut read) = (Vec::new(), 0);
    while contents.len() < walker.room {
        contents.reserve_exact(contents.len().max(4096).min(walker.room - contents.len()));
        let status = inflater.decompress_vec(&bytes[read..], &mut contents, FlushDecompress::None);
        read = inflater.total_in() as usize;
        match status {
            Ok(Status::StreamEnd) => {
                walker.room = walker.room.saturating_sub(contents.len());
                return Some(Inflated { stream: &bytes[..read], contents });
            }
            Ok(_) if contents.len() == contents.capacity() => {}
            _ => break,
        }
    }
    walker.wasted(read + contents.len());
    None
}

/// How to compress some contents into exactly the stream that they came from.
pub struct Analysis<B> {
    corrections: Corrections<B>,
    blocks: Blocks<B>,
}

impl<B: AsRef<[u8]>> Analysis<B> {
    /// The stream for `contents`, unless it grows past `limit` bytes.
    fn apply(&self, contents: &[u8], limit: usize) -> Option<Vec<u8>> {
        self.blocks.join(&self.corrections.apply(contents, MAX_PLAIN_STREAM + 8)?, limit)
    }
}

impl Inflated<'_> {
    /// How to make the stream again, if that is possible and pays.
    pub fn analyse(&self, walker: &mut Walker) -> Option<Analysis<Vec<u8>>> {
        let (blocks, tokens) = Blocks::part(self.stream, MAX_PLAIN_STREAM)?;
        let corrections = Corrections::find(&tokens, walker.level)?;
        drop(tokens);
        walker.level = corrections.level().unwrap_or(walker.level);
        let found = Analysis { corrections, blocks };
        let comes_back =
            || found.apply(&self.contents, self.stream.len()).is_some_and(|it| it == self.stream);
        (walker.checks == Checks::WholeFile || comes_back()).then_some(found)
    }

    /// Writes a step for the stream and the `trailer` that it has in `after`, or copies it if it
    /// cannot be undone. `inner` writes the steps for its contents. Returns the bytes covered.
    pub fn write(
        self,
        walker: &mut Walker,
        trailer: Trailer,
        after: &[u8],
        inner: impl FnOnce(&mut Walker, Vec<u8>),
    ) -> usize {
        let len = self.stream.len();
        let Some(analysis) = self.analyse(walker) else {
            walker.noise(self.stream);
            return len;
        };
        let (trailer, trailer_len) = match trailer.of(&self.contents) {
            expected if after.starts_with(&expected) => (trailer, expected.len()),
            _ => (Trailer::None, 0),
        };
        walker.out.step(Step::Deflate(trailer));
        self.write_operands(walker, &analysis, inner);
        len + trailer_len
    }

    /// Writes what [`rebuild`] reads.
    pub fn write_operands(
        self,
        walker: &mut Walker,
        analysis: &Analysis<Vec<u8>>,
        inner: impl FnOnce(&mut Walker, Vec<u8>),
    ) {
        walker.gained |= self.contents.len() > self.stream.len() + self.stream.len() / 64;
        analysis.corrections.write(&mut walker.out);
        analysis.blocks.write(&mut walker.out);
        inner(walker, self.contents);
        walker.out.step(Step::End);
    }
}

impl Trailer {
    fn of(self, contents: &[u8]) -> Vec<u8> {
        match self {
            Self::None => Vec::new(),
            Self::Zlib => adler2::adler32_slice(contents).to_be_bytes().into(),
            Self::Gzip => {
                [crc32fast::hash(contents), contents.len() as u32].map(u32::to_le_bytes).concat()
            }
        }
    }
}

/// The CRC-32 and length of a stream's contents.
#[derive(Clone, Copy)]
pub struct Digest {
    pub crc: u32,
    pub len: usize,
}

impl Digest {
    pub fn of(contents: &[u8]) -> Self {
        Self { crc: crc32fast::hash(contents), len: contents.len() }
    }
}

pub fn rebuild(builder: &mut Builder, trailer: Trailer) -> Result<Digest, Malformed> {
    let corrections = Corrections::read(&mut builder.input)?;
    let found = Analysis { corrections, blocks: Blocks::read(&mut builder.input)? };
    let start = builder.sequence()?;
    let contents = &builder.out[start..];
    let digest = Digest::of(contents);
    let mut stream = found.apply(contents, builder.capacity).ok_or(Malformed)?;
    stream.extend(trailer.of(contents));
    builder.replace(start, &stream)?;
    Ok(digest)
}

pub const ZLIB_HEADER: usize = 2;

/// Whether `bytes` begin with the header of a zlib stream that needs no dictionary.
#[inline]
pub fn is_zlib(bytes: &[u8]) -> bool {
    bytes.be16(0).is_some_and(|header| header & 0x8f20 == 0x0800 && header.is_multiple_of(31))
}

/// Inflates the zlib stream at the start of `bytes`, and returns what follows its last block too.
pub fn inflate_zlib<'a>(walker: &mut Walker, bytes: &'a [u8]) -> Option<(Inflated<'a>, &'a [u8])> {
    let body = bytes.get(ZLIB_HEADER..).filter(|_| is_zlib(bytes))?;
    let inflated = inflate(walker, body)?;
    walker.level = if bytes[1] >> 6 == 3 { Level::BEST } else { Level::DEFAULT };
    let after = &body[inflated.stream.len()..];
    Some((inflated, after))
}

/// Walks a zlib stream that nothing announces. Its checksum is the only proof that it is one.
pub fn walk_zlib(walker: &mut Walker, host: &Host) -> Option<usize> {
    let (inflated, after) = inflate_zlib(walker, host.rest())?;
    if !after.starts_with(&Trailer::Zlib.of(&inflated.contents)) {
        walker.wasted(inflated.stream.len());
        return None;
    }
    host.commit(walker, ZLIB_HEADER);
    Some(ZLIB_HEADER + inflated.write(walker, Trailer::Zlib, after, member))
}

/// Walks one member of a gzip file.
pub fn walk_gzip(walker: &mut Walker, host: &Host) -> Option<usize> {
    let header = gzip_header_len(host.rest())?;
    let body = host.rest().get(header..)?;
    let inflated = inflate(walker, body)?;
    let after = &body[inflated.stream.len()..];
    walker.level = if host.rest()[8] == 2 { Level::BEST } else { Level::DEFAULT };
    host.commit(walker, header);
    Some(header + inflated.write(walker, Trailer::Gzip, after, member))
}

/// Writes contents that may be any kind of file.
pub fn member(walker: &mut Walker, contents: Vec<u8>) {
    walker.member(&contents);
}

fn gzip_header_len(bytes: &[u8]) -> Option<usize> {
    const HEADER_CRC: u8 = 2;
    const EXTRA: u8 = 4;
    const NAME: u8 = 8;
    const COMMENT: u8 = 16;
    const MAX_TEXT: usize = 1024;
    let flags = *bytes.get(3).filter(|&&flags| flags < 32)?;
    let mut len = 10;
    if flags & EXTRA != 0 {
        len += 2 + bytes.le16(len)?;
    }
    for text in [NAME, COMMENT] {
        if flags & text != 0 {
            len += 1 + bytes.get(len..)?.iter().take(MAX_TEXT).position(|&byte| byte == 0)?;
        }
    }
    Some(len + if flags & HEADER_CRC != 0 { 2 } else { 0 })
}
