//! Deflate streams, bare or in gzip and zlib wrappers.

use flate2::{Decompress, FlushDecompress, Status};

use super::corrections;
use super::walk::{Checks, Host, Walker};
use super::writer::Writer;
use crate::detect::{ZLIB_HEADER, gzip_header_len, is_zlib};
use crate::frozen::deflate::blocks::{Blocks, Coding};
use crate::frozen::deflate::primer::Level;
use crate::frozen::deflate::{Analysis, MAX_FIXED_STREAM};
use crate::frozen::program::{Section, Step, Trailer};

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

impl Inflated<'_> {
    /// How to make the stream again, if that is possible and pays.
    pub fn analyse(&self, walker: &mut Walker) -> Option<Analysis<Vec<u8>>> {
        let (blocks, tokens) = Blocks::split(self.stream, MAX_FIXED_STREAM)?;
        let corrections = corrections::find(&tokens, walker.level)?;
        drop(tokens);
        walker.level = corrections::level(&corrections).unwrap_or(walker.level);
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

    /// Writes the operands of a deflate step, and the steps for its contents.
    pub fn write_operands(
        self,
        walker: &mut Walker,
        analysis: &Analysis<Vec<u8>>,
        inner: impl FnOnce(&mut Walker, Vec<u8>),
    ) {
        walker.gained |= self.contents.len() > self.stream.len() + self.stream.len() / 64;
        corrections::write(&analysis.corrections, &mut walker.out);
        write_blocks(&analysis.blocks, &mut walker.out);
        inner(walker, self.contents);
        walker.out.step(Step::End);
    }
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

fn write_blocks(blocks: &Blocks<Vec<u8>>, out: &mut Writer) {
    for (index, block) in blocks.0.iter().enumerate() {
        out.number(if index + 1 == blocks.0.len() { 0 } else { block.tokens + 1 });
        match &block.coding {
            Coding::Stored => out.number(0),
            Coding::Fixed => out.number(1),
            Coding::Zlib => out.number(2),
            Coding::Other(header) => {
                out.number(2 + header.len());
                out.append(Section::Noise, header);
            }
        }
    }
}
