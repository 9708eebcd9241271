//! Cues: the facts about the bytes so far that contexts are made of.
//!
//! A recipe names each context as a few cues, which are hashed together. The general cues are
//! always there; those of text, records and machine code only within their kinds.

mod jumps;
mod machine;
mod records;
mod text;
mod tracker;

use std::ops::{Index, IndexMut};

pub use tracker::Tracker;

macro_rules! cues {
    ($($group:ident { $($(#[$doc:meta])* $cue:ident,)* })*) => {
        /// One fact about the bytes so far.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
        pub enum Cue {
            /// Always 0.
            #[default]
            Nothing,
            $($($(#[$doc])* $cue,)*)*
        }

        #[cfg(feature = "lab")]
        impl Cue {
            $(
                /// The cues of one group.
                pub const $group: &[Self] = &[$(Self::$cue),*];
            )*
        }
    };
}

cues! {
    GENERAL {
        /// The last byte.
        Order1,
        /// The last 2 bytes.
        Order2,
        /// The last 3 bytes.
        Order3,
        /// The last 4 bytes.
        Order4,
        /// The last 5 bytes.
        Order5,
        /// The last 6 bytes.
        Order6,
        /// The last 8 bytes.
        Order8,
        /// The last 12 bytes.
        Order12,
        /// The second byte back.
        Back2,
        /// The third byte back.
        Back3,
        /// The fourth byte back.
        Back4,
        /// The third and fourth bytes back.
        Back34,
        /// The fifth to eighth bytes back.
        Back5678,
        /// The high nibbles of the last 4 bytes.
        Coarse,
        /// The byte that the best match predicts.
        Expected,
        /// The byte that the last matcher predicts.
        Runner,
        /// The best match's length and record.
        Grade,
        /// Which of the best match's last 8 predictions were wrong.
        Misses,
        /// The predicted byte, plus the amount by which the last wrong prediction was out.
        Drifted,
        /// The 2 bytes that last followed the last byte.
        Follow1,
        /// The 2 bytes that last followed the last 2 bytes.
        Follow2,
        /// The 4 bytes that last followed the last 2 bytes.
        Follow2Long,
    }
    TEXT {
        /// The letters of the current word, in lower case.
        Word,
        /// The word before.
        Word1,
        /// The second word before.
        Word2,
        /// The third word before.
        Word3,
        /// The current run of letters, digits and underscores.
        Token,
        /// The token before.
        Token1,
        /// What stands between the word before and this one.
        Gap,
        /// The last 2 runs of capitals, small letters, digits or one other character.
        Shape2,
        /// The last 4 such runs.
        Shape4,
        /// The last 8 such runs.
        Shape8,
        /// The last 4 punctuation marks.
        Marks,
        /// The innermost open bracket.
        Bracket,
        /// The first character of the line that is not a space.
        LineHead,
        /// The indentation and last character of the line before.
        LineBefore,
        /// The punctuation of the line so far.
        LineShape,
        /// The whole line so far.
        Line,
        /// The bytes since the line began.
        Column,
        /// The byte in this column of the line before.
        Over,
        /// The last 16 or so characters, digits aside.
        Skeleton,
        /// What came at this point when the line last had this shape, and whether that was right
        /// of the last 2 bytes.
        Echo,
        /// The word that last followed the word before.
        Sequel,
    }
    RECORDS {
        /// The place within the record.
        Phase,
        /// The record so far.
        Record,
        /// The record before, whole.
        Record1,
        /// The first byte of the record before.
        Head1,
        /// The first byte of the second record before.
        Head2,
        /// The byte one record back.
        Above,
        /// The byte two records back.
        Above2,
        /// The byte after `Above`.
        AboveNext,
        /// The step from the last byte's own `Above` to the last byte.
        Step,
        /// The line through `Above2` and `Above`, carried on.
        Trend,
        /// This byte of the sum of the second and third 32-bit words back: in a table of lengths
        /// and offsets, about the next offset.
        Sum,
        /// This byte of the second 32-bit word back, and the place in a 64-bit word.
        Pair,
        /// The byte one row back.
        North,
        /// The byte one record after `North`.
        NorthEast,
        /// `Above` plus `North`, less the byte one record before `North`.
        Plane,
        /// This byte of a weighted mean of the 16-bit samples around.
        Mean,
        /// `Mean` without its 3 low bits.
        RoughMean,
        /// How far those samples differ, as a logarithm.
        Activity,
    }
    MACHINE {
        /// The field of the instruction, and the place within it.
        Field,
        /// `Field`, and the opcode if it has passed.
        Opcode,
        /// `Opcode`, and the ModRM byte if it has passed.
        Operands,
        /// The instruction so far.
        Instruction,
        /// The bytes of the current displacement or immediate so far.
        Value,
        /// The opcode of the instruction before.
        Opcode1,
        /// The opcodes of the 2 instructions before.
        Opcodes2,
        /// The opcodes of the 4 instructions before.
        Opcodes4,
        /// The instruction before, without its displacement and immediate.
        Form1,
        /// The second instruction before, likewise.
        Form2,
        /// The third instruction before, likewise.
        Form3,
        /// The instruction before, whole.
        Instruction1,
        /// The byte at this place in the last instruction that began the same way.
        Precedent,
        /// This byte of the last displacement from the same register. In a jump, this byte of the
        /// distance to the last target.
        LastValue,
        /// This byte of that displacement, moved on by its last step; or of the distance to the
        /// target before.
        NextValue,
        /// What bears most on the current field: padding and jumps' targets on an opcode, earlier
        /// registers on an operand, the last target on a jump, and else `Value`.
        Guide,
    }
}

/// The value of every cue.
#[derive(Clone)]
pub struct Cues([u64; 128]);

impl Default for Cues {
    fn default() -> Self {
        Self([0; 128])
    }
}

impl Index<Cue> for Cues {
    type Output = u64;

    #[inline(always)]
    fn index(&self, cue: Cue) -> &u64 {
        &self.0[cue as usize]
    }
}

impl IndexMut<Cue> for Cues {
    #[inline(always)]
    fn index_mut(&mut self, cue: Cue) -> &mut u64 {
        &mut self.0[cue as usize]
    }
}
