//! Finds the guess at a stream's compressor that needs the fewest corrections.

use preflate_rs::{PreflateStreamChunkResult, PreflateStreamProcessor};

use super::writer::Writer;
use crate::frozen::deflate::corrections::{
    Corrections, FirstChunk, Guess, INLINE, MAX_CHUNKS, MIN_CHUNK, keep_freed_memory, processor,
    section,
};
use crate::frozen::deflate::primer::Level;
use crate::frozen::program::Section;
use crate::panics::catch_panic;

/// The compressed bytes that a chunk is taken from.
const CHUNK_INPUT: usize = 128 << 10;

type Found = Corrections<Vec<u8>>;

/// A stream that preflate has followed part of the way.
struct Trial<'a> {
    processor: PreflateStreamProcessor,
    rest: &'a [u8],
    found: Found,
}

/// The blocks in the first `len` bytes of `stream`.
fn next_chunk(
    processor: &mut PreflateStreamProcessor,
    stream: &[u8],
    len: usize,
) -> Option<PreflateStreamChunkResult> {
    let chunk = catch_panic(|| processor.decompress(&stream[..stream.len().min(len)]).ok())?;
    Some(chunk).filter(|chunk| !chunk.blocks.is_empty())
}

impl<'a> Trial<'a> {
    /// Follows the first chunk of `stream` with preflate's own guess.
    fn own(stream: &'a [u8], len: usize) -> Option<Self> {
        let mut processor = processor();
        let chunk = next_chunk(&mut processor, stream, len)?;
        let (parameters, corrections) = bitcode::decode::<FirstChunk>(&chunk.corrections).ok()?;
        let found = Corrections { guess: Guess::Own(parameters), chunks: vec![(0, corrections)] };
        Some(Self { processor, rest: &stream[chunk.compressed_size..], found })
    }

    /// Follows the first chunk of `stream` as if zlib had written it.
    fn primed(stream: &'a [u8], level: Level) -> Option<Self> {
        let mut processor = processor();
        processor.decompress(&level.primer()).ok()?;
        let found = Corrections { guess: Guess::Zlib(level), chunks: Vec::new() };
        Self { processor, rest: stream, found }.advance()
    }

    fn advance(mut self) -> Option<Self> {
        self.processor.shrink_to_dictionary();
        let chunk = next_chunk(&mut self.processor, self.rest, CHUNK_INPUT)?;
        let len = self.processor.plain_text().len();
        self.found.chunks.push((len, chunk.corrections));
        self.rest = &self.rest[chunk.compressed_size..];
        (len >= MIN_CHUNK || self.processor.is_done()).then_some(self)
    }

    fn cost(&self) -> usize {
        cost(&self.found)
    }

    /// Follows the rest of `stream`. preflate's own guess starts again, to see all of it at once.
    fn finish(mut self, stream: &'a [u8]) -> Option<Found> {
        if matches!(self.found.guess, Guess::Own(_)) && !self.processor.is_done() {
            drop(self);
            self = Self::own(stream, stream.len()).filter(|whole| whole.processor.is_done())?;
        }
        while !self.processor.is_done() {
            self = self.advance()?;
        }
        (self.found.chunks.len() <= MAX_CHUNKS && self.rest.is_empty()).then_some(self.found)
    }

    /// The levels that may do better than preflate's own guess, going by what that found.
    fn levels(own: Option<&Self>) -> Vec<Level> {
        let Some(Guess::Own(guess)) = own.map(|own| own.found.guess) else { return Vec::new() };
        match Level::with_chain(guess.max_chain) {
            _ if guess.min_len > 3 => Vec::new(),
            _ if guess.very_far_matches_detected => vec![Level::THOROUGH],
            Some(level) if level.chain() >= Level::DEFAULT.chain() => vec![level],
            Some(level) => vec![level, Level::DEFAULT, Level::BEST],
            None if guess.max_chain < Level::DEFAULT.chain() => vec![Level::DEFAULT, Level::BEST],
            None => vec![Level::BEST],
        }
    }
}

/// `None` if preflate cannot follow `stream`, or needs so many corrections that the models
/// would not win them back. The `likely` level is tried first.
pub fn find(stream: &[u8], likely: Level) -> Option<Found> {
    keep_freed_memory();
    let good_enough = 8 + stream.len().min(CHUNK_INPUT) / 1024;
    let is_settled = |trials: &[Trial]| trials.iter().any(|trial| trial.cost() <= good_enough);
    let mut trials = Vec::from_iter(Trial::primed(stream, likely));
    if !is_settled(&trials) {
        let own = Trial::own(stream, CHUNK_INPUT);
        let levels = Trial::levels(own.as_ref());
        trials.extend(own);
        for level in levels.into_iter().filter(|&level| level != likely) {
            if !is_settled(&trials) {
                trials.extend(Trial::primed(stream, level));
                trials.sort_by_key(Trial::cost);
                trials.truncate(2);
            }
        }
    }
    trials.sort_by_key(Trial::cost);
    let found = (trials.into_iter().find_map(|trial| trial.finish(stream)))
        .or_else(|| Trial::primed(stream, Level::THOROUGH)?.finish(stream))?;
    (cost(&found) <= stream.len() / 5 + INLINE).then_some(found)
}

pub fn level(found: &Found) -> Option<Level> {
    if let Guess::Zlib(level) = found.guess { Some(level) } else { None }
}

fn cost(found: &Found) -> usize {
    found.chunks.iter().map(|(_, corrections)| corrections.len()).sum()
}

pub fn write(found: &Found, out: &mut Writer) {
    match found.guess {
        Guess::Zlib(level) => out.number(level.number()),
        Guess::Own(parameters) => {
            let bytes = bitcode::encode(&parameters);
            out.number(0);
            out.number(bytes.len());
            out.append(Section::Program, &bytes);
        }
    }
    for (index, (len, bytes)) in found.chunks.iter().enumerate() {
        out.number(if index + 1 == found.chunks.len() { 0 } else { *len });
        out.number(bytes.len());
        out.append(section(bytes.len()), bytes);
    }
}
