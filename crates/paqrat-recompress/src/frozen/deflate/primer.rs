//! Primers: made-up chunks that tell preflate which level of zlib to expect.
//!
//! preflate guesses the compressor from a stream's first chunk, and there is no other way to tell
//! it. It mistakes zlib's lazy levels for greedy ones unless some match points into another of 258
//! bytes, and then needs about 5% of the stream in corrections. So a made-up chunk that shows all
//! the signs goes first. Under this guess every string is indexed, so any stream can follow.

use super::tokens::{FIXED_BLOCK, FixedWriter, Token};

/// A level of zlib that matches lazily, or [`Level::THOROUGH`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Level(usize);

/// How far down a hash chain each level searches.
const CHAINS: [u32; Level::COUNT] = [16, 32, 128, 256, 1024, 4096, 4096];
const LOWEST: usize = 4;

impl Level {
    pub const DEFAULT: Self = Self(6);
    pub const BEST: Self = Self(9);
    /// For compressors that, unlike zlib, use the window to its very end.
    pub const THOROUGH: Self = Self(10);
    pub const COUNT: usize = 7;

    pub fn new(number: usize) -> Option<Self> {
        (LOWEST..LOWEST + Self::COUNT).contains(&number).then_some(Self(number))
    }

    pub fn number(self) -> usize {
        self.0
    }

    /// Below [`Self::COUNT`].
    pub fn index(self) -> usize {
        self.0 - LOWEST
    }

    pub fn chain(self) -> u32 {
        CHAINS[self.index()]
    }

    /// The level that searches exactly this deep.
    pub fn with_chain(chain: u32) -> Option<Self> {
        CHAINS.iter().position(|&known| known == chain).map(|index| Self(LOWEST + index))
    }

    /// The start of a fixed stream, which ends on a byte and a block. Its bytes are
    /// rare in real data, which could otherwise be expected to match them.
    pub fn primer(self) -> Vec<u8> {
        const RUN: u8 = 0xf5;
        const FAR: [u8; 4] = [0xf6, 0xc1, 0xf9, 0xc0];
        const SHORT: [u8; 3] = [0xf7, 0xc1, 0xfa];
        // zlib takes no match of three bytes from further back than about this.
        const SHORT_REACH: u32 = 4095;
        let reach = if self == Self::THOROUGH { 32768 } else { 17000 };
        let literals = |bytes: &[u8]| Vec::from_iter(bytes.iter().copied().map(Token::Literal));
        let matched = |len, distance| vec![Token::Match { len, distance }];
        let run = |len: u32| {
            let matches = matched(258, 1).repeat((len as usize - 1) / 258);
            [literals(&[RUN]).repeat((len as usize - 1) % 258 + 1), matches].concat()
        };
        let tokens = [
            // preflate takes the length of a block for the next power of two, less one.
            literals(&[RUN; FIXED_BLOCK / 2 + 1]),
            literals(&FAR),
            run(reach - SHORT_REACH - 258 - 7),
            // In a run, a distance is a depth in the hash chain. It points into a long match too.
            matched(258, self.chain()),
            literals(&SHORT),
            run(SHORT_REACH - 3),
            matched(3, SHORT_REACH),
            matched(4, reach),
        ];
        let mut primer = FixedWriter::new();
        tokens.into_iter().flatten().for_each(|token| primer.push(token));
        while !primer.position().is_multiple_of(8) {
            primer.push(Token::Literal(RUN));
        }
        primer.finish(false)
    }
}

#[cfg(test)]
mod tests {
    use preflate_rs::{PreflateConfig, PreflateStreamProcessor};

    use super::*;

    #[test]
    fn the_primers_are_format_and_never_change() {
        let primers: Vec<u8> = (0..12).filter_map(Level::new).flat_map(Level::primer).collect();
        assert_eq!(crc32fast::hash(&primers), 1_131_226_994);
    }

    #[test]
    fn preflate_takes_each_primer_for_its_level() {
        for level in (0..12).filter_map(Level::new) {
            let mut processor = PreflateStreamProcessor::new(&PreflateConfig::default());
            let chunk = processor.decompress(&level.primer()).unwrap();
            assert_eq!(chunk.compressed_size, level.primer().len());
            let guess = chunk.parameters.unwrap();
            assert_eq!((guess.max_chain, guess.max_dist_3_matches), (level.chain(), 4095));
            assert_eq!((guess.zlib_compatible, guess.window_bits), (level != Level::THOROUGH, 15));
            assert_eq!(usize::from(guess.max_token_count), FIXED_BLOCK);
            let described = format!("{guess:?}");
            for sign in ["Static", "AddAll", "Lazy", "Zlib { hash_mask: 32767, hash_shift: 5 }"] {
                assert!(described.contains(sign), "{described}");
            }
        }
    }
}
