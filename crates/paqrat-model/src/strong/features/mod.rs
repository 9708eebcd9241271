//! The context features that version 2 adds to those of version 1.
//!
//! A recipe draws on both kinds, so each is named by its number: version 1's are below 128.

mod fields;
mod instructions;
mod rows;
mod text_fields;
mod words;

use std::ops::{Index, IndexMut};

use bytemuck::{Pod, Zeroable, must_cast_ref};

use crate::frozen::mixing::features::Features as Inherited;
pub use fields::{Column, Fields};
pub use instructions::Instructions;
pub use rows::Rows;
pub use text_fields::TextFields;
pub use words::Words;

/// One fact about the bytes so far. Its number seeds the hash of every context that has it, so the
/// numbers are part of the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Feature {
    /// The last 16 bytes.
    Order16 = 128,
    /// The 2 bytes that last followed the last 3 bytes.
    Indirect3 = 129,
    /// The byte that the realigning match predicts.
    Realigned = 131,
    /// The predicted byte, plus the amount by which the prediction of that byte was out in its time.
    Extrapolated = 132,
    /// That amount.
    Residual = 133,
    /// The byte that came when the predicted byte was last predicted wrongly.
    Substitute = 134,
    /// The last wrong prediction, and the byte that came in its place.
    LastMiss = 135,
    /// The LZP model's chance of a miss, as a logarithm.
    Confidence = 136,
    /// Which matches predict the same byte as the best one.
    Consensus = 137,
    /// The start of the token that the best match predicted, when the current token began.
    Foretold = 138,

    /// The first 4 letters of the word before.
    Stem1 = 144,
    /// Its last 2 letters, which hint at its part of speech.
    Suffix1 = 145,
    /// The letters in the current word.
    WordLen = 146,
    /// The last 4 characters, without case, and with any white space as one blank.
    Flow4 = 147,
    /// The last 7 such characters.
    Flow7 = 148,
    /// The last word of 6 letters or more.
    Topic = 149,
    /// The first word of the sentence.
    Opener = 150,
    /// Which of the last 8 characters were vowels, consonants, blanks or something else.
    Vowels = 151,
    /// The current part of a name in camel case or snake case, without case.
    Subword = 152,
    /// The part before.
    Subword1 = 153,
    /// The second token before.
    Token2 = 154,
    /// The token before the innermost open bracket, and the commas since.
    Callee = 155,
    /// The token before the brackets that closed last.
    Closed = 156,
    /// The first token of the line before.
    LineToken1 = 158,
    /// The last 6 tokens and marks, with all but short tokens alike.
    Syntax = 160,
    /// While a line is blank, its length against the indentation of the line before and of the line
    /// with the innermost open bracket.
    Indent = 161,
    /// The next byte of the latest token that began like this one, or of the XML tag to be closed.
    Recalled = 162,

    /// Which column or key the current value belongs to.
    Heading = 176,
    /// `Heading`, and the value so far.
    Entry = 177,
    /// The value so far, whatever its column.
    Bare = 178,
    /// `Heading`, and the length of the value so far.
    Spot = 179,
    /// The value before, whole.
    Left1 = 180,
    /// The second value before.
    Left2 = 181,
    /// The third value before.
    Left3 = 182,
    /// The fifth value before.
    Left5 = 184,
    /// The last value of this column, whole.
    Upper = 185,
    /// The byte at this place in that value, and how the value so far compares with it.
    UpperByte = 186,
    /// The 2 bytes after that one, which foretell a carry.
    UpperNext = 187,
    /// As `UpperByte`, for the last value of this column that was different.
    OlderByte = 188,
    /// As `UpperByte`, for the value before.
    LeftByte = 189,
    /// Which of the last 4 values equalled the last of their columns.
    Unchanged = 190,
    /// How the value so far compares with the last of this column.
    Ordering = 191,
    /// As `UpperByte`, for the value in this row that this column has of late begun like.
    PartnerByte = 192,
    /// The first 2 bytes and the length of the value before: about its size, if it is a number.
    RoughLeft = 193,
    /// The last value of the column after this one.
    UpperRight = 194,
    /// The step between the last byte and the same place in the last value of this column.
    UpperStep = 195,

    /// The byte at this place in the near twin: the instruction that followed when the last 3
    /// opcodes were last seen.
    Twin = 208,
    /// Which of that twin's last 6 bytes were right.
    TwinHits = 209,
    /// `Twin`, plus the amount by which it was last out in this field.
    TwinDrifted = 210,
    /// `Twin`, plus the amount by which that byte differed from its own twin.
    TwinExtrapolated = 211,
    /// As `Twin`, for the last 8 opcodes.
    FarTwin = 212,
    /// As `TwinHits`.
    FarTwinHits = 213,
    /// As `TwinDrifted`.
    FarTwinDrifted = 214,
    /// The registers of the last ModRM byte, and the prefix that widens them.
    Registers1 = 215,
    /// Where the last call went.
    LastCall = 217,
    /// In a jump, the next byte of the distance to a recent target that fits the bytes so far.
    /// Elsewhere, whether a jump lands on this instruction.
    Target = 218,
    /// The last displacement or immediate, whole.
    LastOperand = 219,
}

/// The value of every feature of both versions.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Features {
    pub inherited: Inherited,
    added: [u64; 128],
}

impl Features {
    /// The value of the feature with this number.
    #[inline(always)]
    pub fn get(&self, number: u8) -> u64 {
        must_cast_ref::<_, [u64; 256]>(self)[usize::from(number)]
    }
}

impl Index<Feature> for Features {
    type Output = u64;

    #[inline(always)]
    fn index(&self, feature: Feature) -> &u64 {
        &self.added[feature as usize - 128]
    }
}

impl IndexMut<Feature> for Features {
    #[inline(always)]
    fn index_mut(&mut self, feature: Feature) -> &mut u64 {
        &mut self.added[feature as usize - 128]
    }
}
