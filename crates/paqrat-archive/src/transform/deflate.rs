//! Deflate streams, bare or in gzip and zlib wrappers.
//!
//! preflate guesses which compressor wrote a stream and records where its guess is wrong. It works
//! a chunk of whole blocks at a time, which bounds what it holds in memory.

use flate2::{Decompress, FlushDecompress, Status};
use preflate_rs::{
    ExitCode, PreflateConfig, PreflateStreamProcessor, RecreateStreamProcessor,
    TokenPredictorParameters,
};

use super::layout::{Fields, Lane, Step, Trailer};
use super::rebuild::Builder;
use super::walk::{Checks, Host, Walker};
use super::{Malformed, guard};

/// The most contents in a chunk, and so in a block.
const MAX_CHUNK: usize = 24 << 20;
/// The most corrections for a chunk.
const MAX_CORRECTIONS: usize = 64 << 10;
/// Corrections shorter than this are much alike, so they stay in the recipe to be modelled.
const INLINE_CORRECTIONS: usize = 32;
/// How far down a hash chain a match may lie. zlib's deepest search.
const MAX_CHAIN: u32 = 4096;
/// Compressed bytes to a chunk. The first chunk decides the guess, so a long one is tried first.
const WINDOWS: [usize; 2] = [1 << 20, 128 << 10];

/// What preflate holds for a chunk of a stream with at most `len` bytes of contents: those, a
/// token of four bytes for each, and the compressed form.
pub fn memory(len: u64) -> u64 {
    7 * len.min(MAX_CHUNK as u64)
}

/// A valid deflate stream and its contents.
pub struct Inflated<'a> {
    pub stream: &'a [u8],
    pub plain: Vec<u8>,
}

/// Inflates the stream at the start of `bytes`, if there is one and room for it.
pub fn inflate<'a>(walker: &mut Walker, bytes: &'a [u8]) -> Option<Inflated<'a>> {
    let mut inflater = Decompress::new(false);
    let (mut plain, mut read) = (Vec::new(), 0);
    while plain.len() < walker.room {
        plain.reserve_exact(plain.len().max(4096).min(walker.room - plain.len()));
        let status = inflater.decompress_vec(&bytes[read..], &mut plain, FlushDecompress::None);
        read = inflater.total_in() as usize;
        match status {
            Ok(Status::StreamEnd) => {
                walker.room = walker.room.saturating_sub(plain.len());
                return Some(Inflated { stream: &bytes[..read], plain });
            }
            Ok(_) if plain.len() == plain.capacity() => {}
            _ => break,
        }
    }
    walker.wasted(read + plain.len());
    None
}

/// How to compress some contents into exactly the stream they came from.
pub struct Corrections<B> {
    /// The guess at the compressor, as bitcode encodes it.
    parameters: B,
    /// Each chunk's length in contents, and its corrections. The last chunk takes what is left.
    chunks: Vec<(usize, B)>,
}

impl Inflated<'_> {
    /// `None` if preflate cannot follow the stream, or needs so many corrections that the models
    /// would not win them back.
    pub fn analyse(&self, walker: &Walker) -> Option<Corrections<Vec<u8>>> {
        let tries = if self.stream.len() > MAX_CORRECTIONS { &WINDOWS[..] } else { &WINDOWS[..1] };
        let found = tries.iter().find_map(|&window| guard::quietly(|| self.predict(window)))?;
        let cost: usize = found.chunks.iter().map(|(_, corrections)| corrections.len()).sum();
        let comes_back = || {
            guard::quietly(|| found.apply(&self.plain, self.stream.len()))
                .is_some_and(|stream| stream == self.stream)
        };
        let pays = cost <= self.stream.len() / 4 + INLINE_CORRECTIONS;
        (pays && (walker.checks == Checks::WholeFile || comes_back())).then_some(found)
    }

    fn predict(&self, window: usize) -> Option<Corrections<Vec<u8>>> {
        let mut processor = PreflateStreamProcessor::new(&PreflateConfig {
            max_chain_length: MAX_CHAIN,
            plain_text_limit: MAX_CHUNK,
            verify_compression: false,
        });
        let mut found = Corrections { parameters: Vec::new(), chunks: Vec::new() };
        let (mut rest, mut reach) = (self.stream, window);
        while !processor.is_done() {
            let chunk = match processor.decompress(&rest[..rest.len().min(reach)]) {
                Ok(chunk) if !chunk.blocks.is_empty() => chunk,
                Err(error) if error.exit_code() == ExitCode::ShortRead && reach < rest.len() => {
                    reach *= 2;
                    continue;
                }
                _ => return None,
            };
            let mut corrections = chunk.corrections;
            if let Some(parameters) = chunk.parameters {
                found.parameters = bitcode::encode(&parameters);
                corrections = bitcode::decode::<FirstChunk>(&corrections).ok()?.1;
            }
            if corrections.len() > MAX_CORRECTIONS {
                return None;
            }
            found.chunks.push((processor.plain_text().len(), corrections));
            processor.shrink_to_dictionary();
            (rest, reach) = (&rest[chunk.compressed_size..], window);
        }
        rest.is_empty().then_some(found)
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
        let Some(corrections) = self.analyse(walker) else {
            walker.noise(self.stream);
            return len;
        };
        let (trailer, trailer_len) = match trailer.of(&self.plain) {
            expected if after.starts_with(&expected) => (trailer, expected.len()),
            _ => (Trailer::None, 0),
        };
        walker.out.step(Step::Deflate(trailer));
        self.write_operands(walker, &corrections, inner);
        len + trailer_len
    }

    /// Writes what [`rebuild`] reads.
    pub fn write_operands(
        self,
        walker: &mut Walker,
        corrections: &Corrections<Vec<u8>>,
        inner: impl FnOnce(&mut Walker, Vec<u8>),
    ) {
        walker.gained |= self.plain.len() > self.stream.len() + self.stream.len() / 64;
        let out = &mut walker.out;
        out.number(corrections.parameters.len());
        out.append(Lane::Recipe, &corrections.parameters);
        for (index, (len, bytes)) in corrections.chunks.iter().enumerate() {
            out.number(if index + 1 == corrections.chunks.len() { 0 } else { len + 1 });
            out.number(bytes.len());
            out.append(corrections_lane(bytes.len()), bytes);
        }
        inner(walker, self.plain);
        walker.out.step(Step::End);
    }
}

/// What preflate gives, and wants, as the corrections of a first chunk.
type FirstChunk = (TokenPredictorParameters, Vec<u8>);

fn corrections_lane(len: usize) -> Lane {
    if len < INLINE_CORRECTIONS { Lane::Recipe } else { Lane::Noise }
}

impl<B: AsRef<[u8]>> Corrections<B> {
    /// The stream for `plain`, unless it grows past `limit` bytes.
    fn apply(&self, mut plain: &[u8], limit: usize) -> Option<Vec<u8>> {
        let parameters: TokenPredictorParameters =
            bitcode::decode(self.parameters.as_ref()).ok()?;
        // preflate trusts these, and would write empty blocks or search chains without end.
        if parameters.max_token_count == 0 || parameters.max_chain > MAX_CHAIN {
            return None;
        }
        let mut processor = RecreateStreamProcessor::new();
        let mut stream = Vec::new();
        for (index, (len, corrections)) in self.chunks.iter().enumerate() {
            let len = if index + 1 == self.chunks.len() { plain.len() } else { *len };
            let mut contents = plain.split_off(..len).filter(|chunk| chunk.len() <= MAX_CHUNK)?;
            let mut corrections = corrections.as_ref().to_vec();
            if index == 0 {
                corrections = bitcode::encode::<FirstChunk>(&(parameters, corrections));
            }
            stream.extend(processor.recompress(&mut contents, &corrections).ok()?.0);
            if stream.len() > limit {
                return None;
            }
        }
        Some(stream)
    }
}

impl Trailer {
    fn of(self, plain: &[u8]) -> Vec<u8> {
        match self {
            Self::None => Vec::new(),
            Self::Zlib => adler2::adler32_slice(plain).to_be_bytes().into(),
            Self::Gzip => {
                [crc32fast::hash(plain), plain.len() as u32].map(u32::to_le_bytes).concat()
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
    pub fn of(plain: &[u8]) -> Self {
        Self { crc: crc32fast::hash(plain), len: plain.len() }
    }
}

pub fn rebuild(builder: &mut Builder, trailer: Trailer) -> Result<Digest, Malformed> {
    let input = &mut builder.input;
    let len = input.number()?;
    let mut found = Corrections { parameters: input.take(Lane::Recipe, len)?, chunks: Vec::new() };
    loop {
        let (plain_len, len) = (input.number()?, input.number()?);
        // A chunk that is not the last fills most of a window, or has all the contents it may.
        if len > MAX_CORRECTIONS || found.chunks.len() > 4096 {
            return Err(Malformed);
        }
        found.chunks.push((plain_len.saturating_sub(1), input.take(corrections_lane(len), len)?));
        if plain_len == 0 {
            break;
        }
    }
    let start = builder.sequence()?;
    let plain = &builder.out[start..];
    let digest = Digest::of(plain);
    let mut stream = found.apply(plain, builder.capacity).ok_or(Malformed)?;
    stream.extend(trailer.of(plain));
    builder.replace(start, &stream)?;
    Ok(digest)
}

pub const ZLIB_HEADER: usize = 2;

/// Whether `bytes` begin with the header of a zlib stream that needs no dictionary.
pub fn is_zlib(bytes: &[u8]) -> bool {
    bytes.be16(0).is_some_and(|header| header & 0x8f20 == 0x0800 && header.is_multiple_of(31))
}

/// Walks a zlib stream that nothing announces. Its checksum is the only proof that it is one.
pub fn walk_zlib(walker: &mut Walker, host: &Host) -> Option<usize> {
    let body = host.rest().get(ZLIB_HEADER..).filter(|_| is_zlib(host.rest()))?;
    let inflated = inflate(walker, body)?;
    let after = &body[inflated.stream.len()..];
    if !after.starts_with(&Trailer::Zlib.of(&inflated.plain)) {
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
    host.commit(walker, header);
    Some(header + inflated.write(walker, Trailer::Gzip, after, member))
}

/// Writes contents that may be any kind of file.
pub fn member(walker: &mut Walker, plain: Vec<u8>) {
    walker.member(&plain);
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
