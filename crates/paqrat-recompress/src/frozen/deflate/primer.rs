//! Primers: made-up chunks that tell preflate which level of zlib to expect.
//!
//! preflate guesses the compressor from a stream's first chunk, and there is no other way to tell
//! it. It mistakes zlib's lazy levels for greedy ones unless some match points into another of 258
//! bytes, and then needs about 5% of the stream in corrections. So a made-up chunk that shows all
//! the signs goes first. Under a lazy level every string is indexed, so any stream can follow.
//!
//! preflate does recognise the greedy levels, but not in a part of a stream, whose dictionary has
//! strings indexed that the compressor left out. So transform 2 has primers for those too.

use super::tokens::{FIXED_BLOCK, FixedWriter, Token};

/// A level of zlib, or [`Level::THOROUGH`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Level(usize);

/// How far down a hash chain each level searches.
const CHAINS: [u32; Level::COUNT] = [4, 8, 32, 16, 32, 128, 256, 1024, 4096, 4096];
const LOWEST: usize = 1;
/// Below this level zlib is greedy: it takes the first match that it finds.
const LOWEST_LAZY: usize = 4;
/// The byte that primers are filled with.
const RUN: u8 = 0xf5;

impl Level {
    pub const DEFAULT: Self = Self(6);
    pub const BEST: Self = Self(9);
    /// For compressors that, unlike zlib, use the window to its very end.
    pub const THOROUGH: Self = Self(10);
    pub const COUNT: usize = 10;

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

    /// If it is greedy, the longest match whose every string it indexes. Of a longer one it indexes
    /// only the first.
    pub fn longest_indexed(self) -> Option<u32> {
        (self.0 < LOWEST_LAZY).then_some(self.0 as u32 + 3)
    }

    /// The lazy level that searches exactly this deep.
    pub fn with_chain(chain: u32) -> Option<Self> {
        (LOWEST_LAZY..).map_while(Self::new).find(|level| level.chain() == chain)
    }

    /// The start of a fixed stream, which ends on a byte and a block. Its bytes are
    /// rare in real data, which could otherwise be expected to match them.
    pub fn primer(self) -> Vec<u8> {
        let tokens =
            self.longest_indexed().map_or_else(|| self.lazy_tokens(), |it| self.greedy_tokens(it));
        let mut primer = FixedWriter::new();
        tokens.into_iter().for_each(|token| primer.push(token));
        while !primer.position().is_multiple_of(8) {
            primer.push(Token::Literal(RUN));
        }
        primer.finish(false)
    }

    fn lazy_tokens(self) -> Vec<Token> {
        const FAR: [u8; 4] = [0xf6, 0xc1, 0xf9, 0xc0];
        const SHORT: [u8; 3] = [0xf7, 0xc1, 0xfa];
        // zlib takes no match of three bytes from further back than about this.
        const SHORT_REACH: u32 = 4095;
        let reach = if self == Self::THOROUGH { 32768 } else { 17000 };
        let run = |len: u32| {
            let matches = matched(258, 1).repeat((len as usize - 1) / 258);
            [literals(&[RUN]).repeat((len as usize - 1) % 258 + 1), matches].concat()
        };
        [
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
        ]
        .concat()
    }

    fn greedy_tokens(self, longest_indexed: u32) -> Vec<Token> {
        const FAR: [u8; 3] = [0xf7, 0xc1, 0xfa];
        // As far as zlib reaches.
        const REACH: u32 = 32506;
        const REPEATS: u32 = 123;
        let chain = self.chain();
        // No three bytes of it come twice. With it, the block is more than half of a fixed one.
        let pattern = Vec::from_iter((0..=255).flat_map(|it: u8| [0xf8 + it / 64, 0x80 + it % 64]));
        let signs = chain + 2 + 1 + 3 + longest_indexed + 3;
        let filler = REACH - 3 - 512 - 258 * REPEATS - signs;
        [
            literals(&[RUN]),
            literals(&FAR),
            literals(&pattern),
            // Each points to the start of the one before, and so into none.
            matched(258, 258).repeat(REPEATS as usize),
            matched(filler, 258),
            // The first of these strings is at the end of the hash chain.
            literals(&[RUN]).repeat(chain as usize + 2),
            literals(&[0xf6]),
            matched(3, chain + 3),
            // A match points into one that is just short enough to be indexed.
            matched(longest_indexed, REACH - 3 - longest_indexed - 3),
            matched(3, longest_indexed - 1),
            matched(3, REACH),
        ]
        .concat()
    }
}

fn literals(bytes: &[u8]) -> Vec<Token> {
    bytes.iter().copied().map(Token::Literal).collect()
}

fn matched(len: u32, distance: u32) -> Vec<Token> {
    vec![Token::Match { len, distance }]
}

#[cfg(test)]
mod tests {
    use preflate_rs::{PreflateConfig, PreflateStreamProcessor};

    use super::*;

    #[test]
    fn the_primers_are_format_and_never_change() {
        for (levels, crc) in [(4..12, 1_131_226_994), (0..4, 2_045_689_562)] {
            let primers: Vec<u8> = levels.filter_map(Level::new).flat_map(Level::primer).collect();
            assert_eq!(crc32fast::hash(&primers), crc);
        }
    }

    #[test]
    fn preflate_takes_each_primer_for_its_level() {
        for level in (0..12).filter_map(Level::new) {
            let mut processor = PreflateStreamProcessor::new(&PreflateConfig::default());
            let chunk = processor.decompress(&level.primer()).unwrap();
            assert_eq!(chunk.compressed_size, level.primer().len());
            let guess = chunk.parameters.unwrap();
            let (reach, indexed, matching) = match level.longest_indexed() {
                Some(len) => (32506, format!("AddFirst({len})"), "Greedy"),
                None => (4095, "AddAll".into(), "Lazy"),
            };
            assert_eq!(
                (guess.max_chain, guess.max_dist_3_matches),
                (level.chain(), reach),
                "{guess:?}"
            );
            assert_eq!((guess.zlib_compatible, guess.window_bits), (level != Level::THOROUGH, 15));
            assert_eq!(usize::from(guess.max_token_count), FIXED_BLOCK);
            let described = format!("{guess:?}");
            for sign in ["Static", &indexed, matching, "Zlib { hash_mask: 32767, hash_shift: 5 }"] {
                assert!(described.contains(sign), "{described}");
            }
        }
    }
}
