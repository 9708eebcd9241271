//! How to get from some contents to exactly the tokens of a fixed stream, through preflate.
//!
//! preflate predicts each token from a guess at the compressor, and corrections record where it is
//! wrong. It works on a chunk of whole blocks at a time, which bounds its memory. When a later
//! chunk has a match that the guess cannot express, it prints to standard output; so a guess of
//! its own serves for one chunk only, and longer streams follow a [primer](super::primer).

use std::sync::{Once, OnceLock};

use cabac::CabacReader;
use cabac::vp8::{VP8Context, VP8Reader};
use preflate_rs::{
    CodecCorrection, PreflateConfig, PreflateStreamProcessor, RecreateStreamProcessor,
    TokenPredictorParameters,
};

use super::primer::Level;
use crate::frozen::program::{Reader, Section};
use crate::frozen::{Malformed, Transform};
use crate::panics::catch_panic;

/// The most contents in a chunk.
const MAX_CHUNK: usize = 16 << 20;
/// The least contents in a chunk that another follows: preflate indexes strings across the seam.
pub const MIN_CHUNK: usize = 4;
/// The fewest tokens that preflate ever expects in a block.
const LEAST_BLOCK: usize = 127;
pub const MAX_CHUNKS: usize = 4096;
/// Corrections shorter than this are much alike, so they stay in the program to be modelled.
pub const INLINE: usize = 32;

/// What preflate holds for a stream with at most `len` bytes of contents: a chunk of them for each
/// trial, a token of four bytes for each byte of one, and its compressed form.
pub fn memory(len: u64) -> u64 {
    8 * len.min(MAX_CHUNK as u64)
}

/// What preflate gives, and wants, as the corrections of a first chunk.
pub type FirstChunk = (TokenPredictorParameters, Vec<u8>);

#[derive(Clone, Copy)]
pub enum Guess {
    /// What preflate estimated from the stream itself.
    Own(TokenPredictorParameters),
    /// What it estimates from the primer of this level.
    Zlib(Level),
}

pub struct Corrections<B> {
    pub guess: Guess,
    /// Each chunk's length in contents, and its corrections. The last chunk takes what is left.
    pub chunks: Vec<(usize, B)>,
}

/// preflate takes and frees 4 MiB of tables for every stream, and glibc would hand them back to
/// the system each time, which triples the time for small streams. It stops doing so once it has
/// seen a larger block freed.
pub fn keep_freed_memory() {
    static ONCE: Once = Once::new();
    ONCE.call_once(|| drop(std::hint::black_box(Vec::<u8>::with_capacity(6 << 20))));
}

pub fn processor() -> PreflateStreamProcessor {
    PreflateStreamProcessor::new(&PreflateConfig {
        max_chain_length: Level::BEST.chain(),
        plain_text_limit: MAX_CHUNK,
        verify_compression: false,
    })
}

/// Whether `corrections` change only tokens. One that changed blocks could make preflate write
/// empty ones without end. They begin with a flag for each kind of correction, and preflate reads
/// no kind that is not flagged.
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

/// Where corrections of this length are stored.
pub fn section(corrections: usize) -> Section {
    if corrections < INLINE { Section::Program } else { Section::Noise }
}

impl<'a> Corrections<&'a [u8]> {
    pub fn read(input: &mut Reader<'a>, transform: Transform) -> Result<Self, Malformed> {
        let guess = match input.number()? {
            0 => {
                let len = input.number()?;
                let own: TokenPredictorParameters =
                    bitcode::decode(input.take(Section::Program, len)?).map_err(|_| Malformed)?;
                // preflate trusts these, and would write empty blocks or search without end.
                let plain = primer_chunk(Level::DEFAULT).ok_or(Malformed)?.parameters;
                let is_sound = own.block_type_strategy == plain.block_type_strategy
                    && usize::from(own.max_token_count) >= LEAST_BLOCK
                    && own.max_chain <= Level::BEST.chain();
                is_sound.then_some(Guess::Own(own))
            }
            level => Level::new(level)
                .filter(|level| transform >= Transform::V2 || level.longest_indexed().is_none())
                .map(Guess::Zlib),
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
            found.chunks.push((plain_len, input.take(section(len), len)?));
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
    /// The fixed stream for `contents`, unless it grows past `limit` bytes.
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
            stream.extend(catch_panic(|| processor.recompress(&mut chunk, &corrections).ok())?.0);
            if stream.len() > limit {
                return None;
            }
        }
        Some(stream)
    }
}
