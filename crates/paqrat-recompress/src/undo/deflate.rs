//! Deflate streams, bare or in gzip and zlib wrappers.

use std::ops::Range;

use flate2::{Decompress, FlushDecompress, Status};

use super::corrections;
use super::walk::{Checks, Host, Walker};
use super::writer::Writer;
use crate::detect::{Format, ZLIB_HEADER, gzip_header_len, gzip_level, is_zlib, zlib_level};
use crate::effort::Effort;
use crate::frozen::deflate::blocks::{Blocks, Coding, Edges};
use crate::frozen::deflate::primer::Level;
use crate::frozen::deflate::{Analysis, DICTIONARY, MAX_FIXED_STREAM};
use crate::frozen::program::{Section, Step, Trailer};

/// [`Effort::Quick`] leaves a stream that is shorter than this: setting preflate up would take most
/// of the time.
const QUICK_MIN_LEN: usize = 2048;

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
        let Self { stream, ref contents } = *self;
        let found = analyse(walker, stream, 0..8 * stream.len(), contents, 0)?;
        let again = || found.apply(contents, Edges::WHOLE, stream.len());
        (walker.checks == Checks::WholeFile || again().is_some_and(|it| it == stream))
            .then_some(found)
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
        walker.gained |= has_shrunk(self.stream, self.contents.len());
        write_analysis(analysis, &mut walker.out);
        inner(walker, self.contents);
        walker.out.step(Step::End);
    }
}

/// Whether deflate made `stream` clearly shorter than its `len` bytes of contents.
fn has_shrunk(stream: &[u8], len: usize) -> bool {
    len > stream.len() + stream.len() / 64
}

/// Analyses these `bits` of `stream`. The first `dictionary` bytes of `contents` came before them.
fn analyse(
    walker: &mut Walker,
    stream: &[u8],
    bits: Range<usize>,
    contents: &[u8],
    dictionary: usize,
) -> Option<Analysis<Vec<u8>>> {
    let gains_little = stream.len() < QUICK_MIN_LEN || contents.len() < 2 * stream.len();
    if walker.effort == Effort::Quick && gains_little {
        return None;
    }
    let (blocks, tokens) = Blocks::split(stream, bits, &contents[..dictionary], MAX_FIXED_STREAM)?;
    let corrections = corrections::find(&tokens, walker.level, walker.effort)?;
    walker.level = corrections::level(&corrections).unwrap_or(walker.level);
    Some(Analysis { corrections, blocks })
}

/// Some whole blocks of a stream that is too large for one window.
#[derive(Debug)]
pub struct Part {
    /// The overlap, and then what the blocks inflate to.
    pub contents: Vec<u8>,
    /// How many bytes of them earlier parts made. 0 for the first part.
    pub overlap: usize,
    /// Where the blocks are in the window. They may reach into `next_byte`.
    pub bits: Range<usize>,
    pub next_byte: u8,
    pub is_last: bool,
    pub level: Level,
    /// That of the whole stream's contents.
    pub format: Option<Format>,
}

/// Writes the step that makes `window`, which is this `part` of a stream.
pub fn walk_part(walker: &mut Walker, window: &[u8], part: &Part) -> Option<()> {
    let Part { ref contents, overlap, ref bits, .. } = *part;
    walker.take_room(contents.len())?;
    walker.gained = has_shrunk(window, contents.len() - overlap);
    let has_streams = || {
        let found = (0..contents.len()).filter_map(|at| Format::embedded(&contents[at..]));
        found.into_iter().any(|format| format != Format::Zlib)
    };
    if !walker.gained && !has_streams() {
        return None;
    }
    walker.level = part.level;
    let (stream, dictionary) = ([window, &[part.next_byte]].concat(), overlap.min(DICTIONARY));
    let analysis =
        analyse(walker, &stream, bits.clone(), &contents[overlap - dictionary..], dictionary)?;

    let lead = 1 << bits.start | usize::from(stream[0]) & ((1 << bits.start) - 1);
    walker.nest(Step::DeflatePart, &[overlap, lead, part.is_last.into()], |walker| {
        write_analysis(&analysis, &mut walker.out);
        if overlap == 0 { walker.member(contents) } else { walker.resume(contents, part.format) }
    });
    Some(())
}

/// Inflates the zlib stream at the start of `bytes`, and returns what follows its last block too.
pub fn inflate_zlib<'a>(walker: &mut Walker, bytes: &'a [u8]) -> Option<(Inflated<'a>, &'a [u8])> {
    let body = bytes.get(ZLIB_HEADER..).filter(|_| is_zlib(bytes))?;
    let inflated = inflate(walker, body)?;
    walker.level = zlib_level(bytes);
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
    walker.level = gzip_level(host.rest());
    host.commit(walker, header);
    Some(header + inflated.write(walker, Trailer::Gzip, after, member))
}

/// Writes contents that may be any kind of file.
pub fn member(walker: &mut Walker, contents: Vec<u8>) {
    walker.member(&contents);
}

fn write_analysis(analysis: &Analysis<Vec<u8>>, out: &mut Writer) {
    let Analysis { corrections, blocks } = analysis;
    corrections::write(corrections, out);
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
