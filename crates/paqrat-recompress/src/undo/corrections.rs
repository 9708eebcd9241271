//! Finds the guess at a stream's compressor that needs the fewest corrections.

use preflate_rs::{PreflateStreamChunkResult, PreflateStreamProcessor};

use super::writer::Writer;
use crate::effort::Effort;
use crate::frozen::deflate::DICTIONARY;
use crate::frozen::deflate::corrections::{
    Corrections, FirstChunk, Guess, INLINE, MAX_CHUNKS, MIN_CHUNK, keep_freed_memory, processor,
    section,
};
use crate::frozen::deflate::primer::Level;
use crate::frozen::deflate::tokens::{FixedReader, Token};
use crate::frozen::deflate::trees::Lengths;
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
pub fn find(stream: &[u8], likely: Level, effort: Effort) -> Option<Found> {
    keep_freed_memory();
    let good_enough = 8 + stream.len().min(CHUNK_INPUT) / 1024;
    let is_settled = |trials: &[Trial]| trials.iter().any(|trial| trial.cost() <= good_enough);
    // On a short stream preflate's own guess does as well.
    let may_be_greedy = effort != Effort::Compatible && stream.len() > DICTIONARY;
    let greedy = may_be_greedy.then(|| greedy_level(stream)).flatten();
    let mut trials = Vec::from_iter(Trial::primed(stream, greedy.unwrap_or(likely)));
    if !is_settled(&trials) {
        let own = Trial::own(stream, CHUNK_INPUT);
        let levels = Trial::levels(own.as_ref());
        trials.extend(own);
        for level in levels.into_iter().filter(|&level| level != greedy.unwrap_or(likely)) {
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

/// The lowest greedy level that indexes every string which `stream` matches. No other may be tried:
/// preflate prints to standard output when it meets a match that is not indexed.
fn greedy_level(stream: &[u8]) -> Option<Level> {
    let mut levels = (1..).map_while(Level::new).filter(|level| level.longest_indexed().is_some());
    let mut level = levels.next()?;
    // For each recent byte that is inside a match and not its first, the length of that match.
    let (mut inside, mut at) = (vec![0; DICTIONARY], 0_usize);
    for token in FixedReader::new(stream, &Lengths::fixed().decoders()) {
        let mut len = 1;
        if let Token::Match { len: matched, distance } = token {
            while Some(inside[at.wrapping_sub(distance as usize) % DICTIONARY])
                > level.longest_indexed()
            {
                level = levels.next()?;
            }
            len = matched as usize;
        }
        (0..len).for_each(|offset| {
            inside[(at + offset) % DICTIONARY] = if offset == 0 { 0 } else { len as u32 }
        });
        at += len;
    }
    Some(level)
}

/// The level to try first on the next stream, if `found` tells one that any stream can follow.
pub fn level(found: &Found) -> Option<Level> {
    let Guess::Zlib(level) = found.guess else { return None };
    level.longest_indexed().is_none().then_some(level)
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::frozen::deflate::tokens::FixedWriter;

    /// A stream with a match of `len` bytes, and then one that points `offset` bytes into it.
    fn pointing_into(len: u32, offset: u32) -> Vec<u8> {
        let mut stream = FixedWriter::new();
        (0..=255).map(Token::Literal).for_each(|token| stream.push(token));
        stream.push(Token::Match { len, distance: 100 });
        (0..9).map(Token::Literal).for_each(|token| stream.push(token));
        stream.push(Token::Match { len: 3, distance: 9 + len - offset });
        stream.finish(true)
    }

    #[test]
    fn a_greedy_level_is_tried_only_if_it_indexes_every_match() {
        let level = |len, offset| greedy_level(&pointing_into(len, offset)).map(Level::number);
        assert_eq!(
            [3, 4, 5, 6, 7].map(|len| level(len, 1)),
            [Some(1), Some(1), Some(2), Some(3), None]
        );
        assert_eq!([0, 1, 49, 50].map(|offset| level(50, offset)), [Some(1), None, None, Some(1)]);
        for len in 4..=6 {
            let stream = pointing_into(len, len - 1);
            assert!(Trial::primed(&stream, greedy_level(&stream).unwrap()).is_some());
        }
    }
}
