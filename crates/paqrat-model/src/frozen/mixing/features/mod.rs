//! Context features: the facts about the bytes so far that contexts are made of.
//!
//! A recipe names each context as a few features, which are hashed together. The general ones are
//! always there; those of text, records and machine code only within their kinds.

pub mod machine;
pub mod records;
pub mod text;
mod tracker;

use std::ops::{Index, IndexMut};

use bytemuck::{Pod, Zeroable};

pub use tracker::Tracker;

macro_rules! features {
    ($($group:ident { $($(#[$doc:meta])* $feature:ident = $number:literal,)* })*) => {
        /// One fact about the bytes so far. Its number seeds the hash of every context that has it,
        /// so the numbers are part of the format.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Feature {
            /// Always 0.
            #[default]
            Nothing = 0,
            $($($(#[$doc])* $feature = $number,)*)*
        }

        #[cfg(feature = "lab")]
        impl Feature {
            $(
                /// The features of one group.
                pub const $group: &[Self] = &[$(Self::$feature),*];
            )*
        }
    };
}

features! {
    GENERAL {
        /// The last byte.
        Order1 = 1,
        /// The last 2 bytes.
        Order2 = 2,
        /// The last 3 bytes.
        Order3 = 3,
        /// The last 4 bytes.
        Order4 = 4,
        /// The last 5 bytes.
        Order5 = 5,
        /// The last 6 bytes.
        Order6 = 6,
        /// The last 8 bytes.
        Order8 = 7,
        /// The last 12 bytes.
        Order12 = 8,
        /// The second byte back.
        Sparse2 = 9,
        /// The third byte back.
        Sparse3 = 10,
        /// The fourth byte back.
        Sparse4 = 11,
        /// The third and fourth bytes back.
        Sparse34 = 12,
        /// The fifth to eighth bytes back.
        Sparse5678 = 13,
        /// The high nibbles of the last 4 bytes.
        Coarse = 14,
        /// The byte that the best match predicts.
        Expected = 15,
        /// The byte that the last match model, which hashes fewest bytes, predicts.
        ShortExpected = 16,
        /// The best match's state: its length and recent misses.
        MatchState = 17,
        /// Which of the best match's last 8 predictions were wrong.
        Misses = 18,
        /// The predicted byte, plus the amount by which the last wrong prediction was out.
        Drifted = 19,
        /// The 2 bytes that last followed the last byte.
        Indirect1 = 20,
        /// The 2 bytes that last followed the last 2 bytes.
        Indirect2 = 21,
        /// The 4 bytes that last followed the last 2 bytes.
        Indirect2Long = 22,
    }
    TEXT {
        /// The letters of the current word, in lower case.
        Word = 23,
        /// The word before.
        Word1 = 24,
        /// The second word before.
        Word2 = 25,
        /// The third word before.
        Word3 = 26,
        /// The current run of letters, digits and underscores.
        Token = 27,
        /// The token before.
        Token1 = 28,
        /// What stands between the word before and this one.
        Gap = 29,
        /// The last 2 runs of capitals, small letters, digits or one other character.
        Shape2 = 30,
        /// The last 4 such runs.
        Shape4 = 31,
        /// The last 8 such runs.
        Shape8 = 32,
        /// The last 4 punctuation marks.
        Marks = 33,
        /// The innermost open bracket.
        Bracket = 34,
        /// The first character of the line that is not a space.
        LineHead = 35,
        /// The indentation and last character of the line before.
        LineBefore = 36,
        /// The punctuation of the line so far.
        LineShape = 37,
        /// The whole line so far.
        Line = 38,
        /// The bytes since the line began.
        Column = 39,
        /// The byte in this column of the line before.
        Over = 40,
        /// The last 16 or so characters, digits aside.
        Skeleton = 41,
        /// The byte at this point of the last line that had the same punctuation so far, and
        /// whether that predicted each of the last 2 bytes.
        IndirectField = 42,
        /// The word that last followed the word before.
        IndirectWord = 43,
    }
    RECORDS {
        /// The place within the record.
        Phase = 44,
        /// The record so far.
        Record = 45,
        /// The record before, whole.
        Record1 = 46,
        /// The first byte of the record before.
        Head1 = 47,
        /// The first byte of the second record before.
        Head2 = 48,
        /// The byte one record back.
        Above = 49,
        /// The byte two records back.
        Above2 = 50,
        /// The byte after `Above`.
        AboveNext = 51,
        /// The step from the last byte's own `Above` to the last byte.
        Step = 52,
        /// The line through `Above2` and `Above`, carried on.
        Trend = 53,
        /// This byte of the sum of the second and third 32-bit words back: in a table of lengths
        /// and offsets, about the next offset.
        Sum = 54,
        /// This byte of the second 32-bit word back, and the place in a 64-bit word.
        Pair = 55,
        /// The byte one row back.
        North = 56,
        /// The byte one record after `North`.
        NorthEast = 57,
        /// `Above` plus `North`, less the byte one record before `North`.
        Plane = 58,
        /// This byte of a weighted mean of the 16-bit samples around.
        Mean = 59,
        /// `Mean` without its 3 low bits.
        RoughMean = 60,
        /// How far those samples differ, as a logarithm.
        Activity = 61,
    }
    MACHINE {
        /// The field of the instruction, and the place within it.
        Field = 62,
        /// `Field`, and the opcode if it has passed.
        Opcode = 63,
        /// `Opcode`, and the ModRM byte if it has passed.
        Operands = 64,
        /// The instruction so far.
        Instruction = 65,
        /// The bytes of the current displacement or immediate so far.
        Value = 66,
        /// The opcode of the instruction before.
        Opcode1 = 67,
        /// The opcodes of the 2 instructions before.
        Opcodes2 = 68,
        /// The opcodes of the 4 instructions before.
        Opcodes4 = 69,
        /// The instruction before, without its displacement and immediate.
        Form1 = 70,
        /// The second instruction before, likewise.
        Form2 = 71,
        /// The third instruction before, likewise.
        Form3 = 72,
        /// The instruction before, whole.
        Instruction1 = 73,
        /// The byte at this place in the last instruction that began the same way.
        Precedent = 74,
        /// This byte of the last displacement from the same register. In a jump, this byte of the
        /// distance to the last target.
        LastValue = 75,
        /// This byte of that displacement, moved on by its last step; or of the distance to the
        /// target before.
        NextValue = 76,
        /// What bears most on the current field: padding and jumps' targets on an opcode, earlier
        /// registers on an operand, the last target on a jump, and else `Value`.
        Guide = 77,
    }
}

/// The value of every feature.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(transparent)]
pub struct Features([u64; 128]);

impl Default for Features {
    fn default() -> Self {
        Self([0; 128])
    }
}

impl Index<Feature> for Features {
    type Output = u64;

    #[inline(always)]
    fn index(&self, feature: Feature) -> &u64 {
        &self.0[feature as usize]
    }
}

impl IndexMut<Feature> for Features {
    #[inline(always)]
    fn index_mut(&mut self, feature: Feature) -> &mut u64 {
        &mut self.0[feature as usize]
    }
}
