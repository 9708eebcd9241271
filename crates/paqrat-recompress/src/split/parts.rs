//! Cuts a deflate stream that is too large for a window into parts, between its blocks.

use super::inflate;
use super::limits::{Sizes, start_of_unit};
use crate::detect::{Format, HEAD};
use crate::effort::Effort;
use crate::frozen::deflate::DICTIONARY;
use crate::frozen::deflate::bits::BitReader;
use crate::frozen::deflate::blocks::MAX_BLOCKS;
use crate::frozen::deflate::primer::Level;
use crate::undo::{Part, Position};

/// A part that expands more than this is mostly runs. It is left as it is: it packs as well so,
/// and far faster.
const MAX_EXPANSION: usize = 256;
/// The most contents that a part repeats so as to hold a member from its start.
const MAX_OVERLAP: usize = 1 << 20;

/// What a stream's next part needs to know of those before.
#[derive(Debug)]
pub struct LargeStream {
    level: Level,
    /// The last of the contents so far.
    overlap: Vec<u8>,
    /// How many bits of the next byte the part before has used.
    first_bit: usize,
    /// That of the contents, once their start has been seen.
    format: Option<Format>,
}

/// The end of a block: in bits of the stream, and in bytes of contents.
#[derive(Clone, Copy)]
struct End {
    bit: usize,
    contents: usize,
    is_last: bool,
}

impl LargeStream {
    pub fn new(level: Level) -> Self {
        Self { level, overlap: Vec::new(), first_bit: 0, format: None }
    }

    /// The length and position of the part that `bytes` start with, and the stream after it unless
    /// it has ended. `None` if no whole block is there.
    pub fn next_part(self, bytes: &[u8], sizes: Sizes) -> Option<(usize, Position, Option<Self>)> {
        let Self { level, overlap: mut contents, first_bit, mut format } = self;
        let overlap = contents.len();
        let mut input = BitReader::new(bytes);
        input.read(first_bit as u32)?;
        let mut ends: Vec<End> = Vec::new();
        while contents.len() < overlap + sizes.part
            && ends.len() < MAX_BLOCKS
            && !ends.last().is_some_and(|end| end.is_last)
            && let Ok(is_last) = inflate::block(&mut input, &mut contents, sizes.usual_weight)
        {
            ends.push(End { bit: input.position, contents: contents.len(), is_last });
        }
        if overlap == 0 {
            format = Format::of(&contents[..contents.len().min(HEAD)], Effort::Normal);
        }

        // A member or attachment that would be cut in two is left to the next part, which repeats its start.
        let mut end = *ends.last()?;
        let mut next_start = end.contents;
        let member = start_of_unit(&contents, end.contents, format);
        if !end.is_last
            && let Some(&first) = ends.iter().find(|end| end.contents >= member)
            && member > overlap
            && first.contents - member <= MAX_OVERLAP
        {
            (end, next_start) = (first, member);
        }
        contents.truncate(end.contents);
        // Even, so that UTF-16 is cut between its code units.
        let next_start = next_start.min(end.contents.saturating_sub(DICTIONARY)) & !1;
        let rest = (!end.is_last).then(|| Self {
            level,
            overlap: contents[next_start..].to_vec(),
            first_bit: end.bit % 8,
            format,
        });

        let len = if end.is_last { end.bit.div_ceil(8) } else { end.bit / 8 };
        if contents.len() - overlap > MAX_EXPANSION * len {
            return Some((len, Position::Hopeless, rest));
        }
        let next_byte = bytes.get(len).copied().unwrap_or(0);
        let bits = first_bit..end.bit;
        let part = Part { contents, overlap, bits, is_last: end.is_last, next_byte, level, format };
        Some((len, Position::Part(part), rest))
    }
}
