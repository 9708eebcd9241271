//! How to get from some contents to exactly the tokens of a plain stream, through preflate.
//!
//! preflate guesses at the compressor and records where its guess is wrong. It works a chunk of
//! whole blocks at a time, which bounds what it holds in memory. When a later chunk has a match
//! that the guess cannot express, it prints to standard output; so a guess of its own serves for
//! one chunk only, and longer streams follow a [primer](super::primer).

use std::sync::{Once, OnceLock};

use cabac::CabacReader;
use cabac::vp8::{VP8Context, VP8Reader};
use preflate_rs::{
    CodecCorrection, PreflateConfig, PreflateStreamChunkResult, PreflateStreamProcessor,
    RecreateStreamProcessor, TokenPredictorParameters,
};

use super::primer::Level;
use crate::transform::layout::{Lane, Reader, Writer};
use crate::transform::{Malformed, guard};

/// The most contents in a chunk.
const MAX_CHUNK: usize = 16 << 20;
/// The least contents in a chunk that another follows: preflate indexes strings across the seam.
const MIN_CHUNK: usize = 4;
/// The fewest tokens that preflate ever expects in a block.
const LEAST_BLOCK: usize = 127;
const MAX_CHUNKS: usize = 4096;
/// Corrections shorter than this are much alike, so they stay in the recipe to be modelled.
const INLINE: usize = 32;
/// The compressed bytes that a chunk is taken from.
const WINDOW: usize = 128 << 10;

/// What preflate holds for a stream with at most `len` bytes of contents: a chunk of them for each
/// trial, a token of four bytes for each byte of one, and its compressed form.
pub fn memory(len: u64) -> u64 {
    8 * len.min(MAX_CHUNK as u64)
}

/// What preflate gives, and wants, as the corrections of a first chunk.
type FirstChunk = (TokenPredictorParameters, Vec<u8>);

#[derive(Clone, Copy)]
enum Guess {
    Own(TokenPredictorParameters),
    Zlib(Level),
}

pub struct Corrections<B> {
    guess: Guess,
    /// Each chunk's length in contents, and its corrections. The last chunk takes what is left.
    chunks: Vec<(usize, B)>,
}

/// A stream that preflate has followed part of the way.
struct Trial<'a> {
    processor: PreflateStreamProcessor,
    rest: &'a [u8],
    found: Corrections<Vec<u8>>,
}

/// preflate takes and frees 4 MiB of tables for every stream, and glibc would hand them back to
/// the system each time, which triples the time for small streams. It stops doing so once it has
/// seen a larger block freed.
fn keep_freed_memory() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| drop(std::hint::black_box(Vec::<u8>::with_capacity(6 << 20))));
}

fn processor() -> PreflateStreamProcessor {
    PreflateStreamProcessor::new(&PreflateConfig {
        max_chain_length: Level::BEST.chain(),
        plain_text_limit: MAX_CHUNK,
        verify_compression: false,
    })
}

/// The blocks in the first `window` bytes of `stream`.
fn next_chunk(
    processor: &mut PreflateStreamProcessor,
    stream: &[u8],
    window: usize,
) -> Option<PreflateStreamChunkResult> {
    let chunk = guard::quietly(|| processor.decompress(&stream[..stream.len().min(window)]).ok())?;
    Some(chunk).filter(|chunk| !chunk.blocks.is_empty())
}

/// Whether `corrections` leave the blocks as the guess has them, so that each uses up contents.
/// They begin with a flag for each kind of correction, and preflate reads no kind that is not
/// flagged.
fn only_correct_tokens(corrections: &[u8]) -> bool {
    use CodecCorrection::*;
    let allowed = [
        LenCorrection,
        DistOnlyCorrection,
        DistAfterLenCorrection,
        LiteralPredictionWrong,
        ReferencePredictionWrong,
        Last,
    ];
    let mut context = VP8Context::default();
    VP8Reader::new(corrections).is_ok_and(|mut reader| {
        (0..MAX as usize).all(|kind| {
            reader
                .get(&mut context)
                .is_ok_and(|is_used| !is_used || allowed.map(|it| it as usize).contains(&kind))
        })
    })
}

impl<'a> Trial<'a> {
    /// Follows the first chunk of `stream` with preflate's own guess.
    fn own(stream: &'a [u8], window: usize) -> Option<Self> {
        let mut processor = processor();
        let chunk = next_chunk(&mut processor, stream, window)?;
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
        let chunk = next_chunk(&mut self.processor, self.rest, WINDOW)?;
        let len = self.processor.plain_text().len();
        self.found.chunks.push((len, chunk.corrections));
        self.rest = &self.rest[chunk.compressed_size..];
        (len >= MIN_CHUNK || self.processor.is_done()).then_some(self)
    }

    fn cost(&self) -> usize {
        self.found.len()
    }

    /// Follows the rest of `stream`. preflate's own guess starts again, to see all of it at once.
    fn finish(mut self, stream: &'a [u8]) -> Option<Corrections<Vec<u8>>> {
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

impl Corrections<Vec<u8>> {
    /// `None` if preflate cannot follow `stream`, or needs so many corrections that the models
    /// would not win them back. The `likely` level is tried first.
    pub fn find(stream: &[u8], likely: Level) -> Option<Self> {
        keep_freed_memory();
        let good_enough = 8 + stream.len().min(WINDOW) / 1024;
        let is_settled = |trials: &[Trial]| trials.iter().any(|trial| trial.cost() <= good_enough);
        let mut trials = Vec::from_iter(Trial::primed(stream, likely));
        if !is_settled(&trials) {
            let own = Trial::own(stream, WINDOW);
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
        (found.len() <= stream.len() / 5 + INLINE).then_some(found)
    }

    pub fn level(&self) -> Option<Level> {
        if let Guess::Zlib(level) = self.guess { Some(level) } else { None }
    }

    fn len(&self) -> usize {
        self.chunks.iter().map(|(_, corrections)| corrections.len()).sum()
    }

    pub fn write(&self, out: &mut Writer) {
        match self.guess {
            Guess::Zlib(level) => out.number(level.number()),
            Guess::Own(parameters) => {
                let bytes = bitcode::encode(&parameters);
                out.number(0);
                out.number(bytes.len());
                out.append(Lane::Recipe, &bytes);
            }
        }
        for (index, (len, bytes)) in self.chunks.iter().enumerate() {
            out.number(if index + 1 == self.chunks.len() { 0 } else { *len });
            out.number(bytes.len());
            out.append(lane(bytes.len()), bytes);
        }
    }
}

fn lane(corrections: usize) -> Lane {
    if corrections < INLINE { Lane::Recipe } else { Lane::Noise }
}

impl<'a> Corrections<&'a [u8]> {
    pub fn read(input: &mut Reader<'a>) -> Result<Self, Malformed> {
        let guess = match input.number()? {
            0 => {
                let len = input.number()?;
                let own: TokenPredictorParameters =
                    bitcode::decode(input.take(Lane::Recipe, len)?).map_err(|_| Malformed)?;
                // preflate trusts these, and would write empty blocks or search without end.
                let plain = primer_chunk(Level::DEFAULT).ok_or(Malformed)?.parameters;
                let is_sound = own.block_type_strategy == plain.block_type_strategy
                    && usize::from(own.max_token_count) >= LEAST_BLOCK
                    && own.max_chain <= Level::BEST.chain();
                is_sound.then_some(Guess::Own(own))
            }
            level => Level::new(level).map(Guess::Zlib),
        };
        let mut found = Self { guess: guess.ok_or(Malformed)?, chunks: Vec::new() };
        loop {
            let (plain_len, len) = (input.number()?, input.number()?);
            let may_go_on = matches!(found.guess, Guess::Zlib(_))
                && plain_len >= MIN_CHUNK
                && found.chunks.len() + 1 < MAX_CHUNKS;
            if plain_len > 0 && !may_go_on {
                return Err(Malformed);
            }
            found.chunks.push((plain_len, input.take(lane(len), len)?));
            if plain_len == 0 {
                return Ok(found);
            }
        }
    }
}

/// What preflate makes of a primer.
struct PrimerChunk {
    contents: Vec<u8>,
    corrections: Vec<u8>,
    parameters: TokenPredictorParameters,
}

fn primer_chunk(level: Level) -> Option<&'static PrimerChunk> {
    static CHUNKS: [OnceLock<Option<PrimerChunk>>; Level::COUNT] = [const { OnceLock::new() }; _];
    let analyse = || {
        let mut processor = processor();
        let chunk = processor.decompress(&level.primer()).ok()?;
        let contents = processor.plain_text().text().to_vec();
        Some(PrimerChunk {
            contents,
            corrections: chunk.corrections,
            parameters: chunk.parameters?,
        })
    };
    CHUNKS[level.index()].get_or_init(analyse).as_ref()
}

impl<B: AsRef<[u8]>> Corrections<B> {
    /// The plain stream for `contents`, unless it grows past `limit` bytes.
    pub fn apply(&self, mut contents: &[u8], limit: usize) -> Option<Vec<u8>> {
        keep_freed_memory();
        let mut processor = RecreateStreamProcessor::new();
        if let Guess::Zlib(level) = self.guess {
            let PrimerChunk { contents, corrections, .. } = primer_chunk(level)?;
            processor.recompress(&mut &contents[..], corrections).ok()?;
        }
        let mut stream = Vec::new();
        for (index, (len, corrections)) in self.chunks.iter().enumerate() {
            let len = if index + 1 == self.chunks.len() { contents.len() } else { *len };
            let mut chunk = contents.split_off(..len).filter(|chunk| chunk.len() <= MAX_CHUNK)?;
            let mut corrections =
                Some(corrections.as_ref()).filter(|it| only_correct_tokens(it))?.to_vec();
            if let Guess::Own(parameters) = self.guess {
                corrections = bitcode::encode::<FirstChunk>(&(parameters, corrections));
            }
            stream
                .extend(guard::quietly(|| processor.recompress(&mut chunk, &corrections).ok())?.0);
            if stream.len() > limit {
                return None;
            }
        }
        Some(stream)
    }
}
