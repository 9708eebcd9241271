//! Cues: the facts about the bytes so far that contexts are made of.
//!
//! A recipe names each context as a few cues, which are hashed together. The general cues are
//! always there; those of text, records and machine code only within their kinds.

mod machine;
mod records;
mod text;

use std::ops::{Index, IndexMut};

use crate::kind::{Kind, Period};
use crate::parts::fold;
use crate::parts::matcher::Window;
use crate::parts::table::{OutOfMemory, Rehearsal, Restorable, Table};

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
        /// This byte of the last displacement from the same register.
        LastValue,
        /// This byte of that displacement, moved on by its last step.
        NextValue,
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

#[derive(Clone)]
enum Reader {
    Text(text::Text),
    Records(records::Records),
    Machine(machine::Machine),
}

#[derive(Clone)]
struct State {
    /// The last 16 bytes, the latest lowest.
    recent: u128,
    reader: Reader,
}

/// Follows the bytes, and works out the cues when they are wanted.
#[derive(Clone)]
pub struct Tracker {
    state: Restorable<State>,
    /// The bytes that followed each byte, and each pair of bytes.
    followers: Table<u32>,
    follows: bool,
    /// What the reader of the current kind remembers, by hash.
    notes: Table<u32>,
}

const FOLLOWER_BITS: u8 = 17;
const NOTE_BITS: u8 = 16;

impl Tracker {
    pub const BYTES: u64 = Table::<u32>::bytes(FOLLOWER_BITS) + Table::<u32>::bytes(NOTE_BITS);

    /// A tracker that keeps the `Follow` cues only if `follows`, as they cost cache space.
    pub fn new(follows: bool) -> Result<Self, OutOfMemory> {
        Ok(Self {
            state: Restorable::new(State { recent: 0, reader: Reader::Text(Default::default()) }),
            followers: Table::new(FOLLOWER_BITS)?,
            follows,
            notes: Table::new(NOTE_BITS)?,
        })
    }

    /// Starts on bytes of `kind`, at `offset` in their file.
    pub fn begin(&mut self, kind: Kind, offset: u32) {
        let records = |period| Reader::Records(records::Records::new(period, offset));
        self.state.reader = match kind {
            Kind::Prose | Kind::Source | Kind::Lines => Reader::Text(Default::default()),
            Kind::Binary | Kind::Arm64 => records(Period::WORDS),
            Kind::Records(period) => records(period),
            Kind::X86(mode) => Reader::Machine(machine::Machine::new(mode)),
        };
    }

    /// The last 8 bytes, the latest lowest.
    #[inline(always)]
    pub fn recent(&self) -> u64 {
        self.state.recent as u64
    }

    /// One cheap cue that says where in its structure the data is.
    #[inline(always)]
    pub fn situation(&self) -> u64 {
        match &self.state.reader {
            Reader::Text(text) => text.situation(),
            Reader::Records(records) => records.situation(),
            Reader::Machine(machine) => machine.situation(),
        }
    }

    #[inline(always)]
    fn follower_places(&self) -> [usize; 2] {
        let recent = self.recent() as usize;
        [1 << 16 | recent & 0xFF, recent & 0xFFFF]
    }

    /// Moves past `byte`, which has just been pushed into `window`.
    #[inline(always)]
    pub fn advance(&mut self, window: &Window, byte: u8) {
        if self.follows {
            let places = self.follower_places();
            self.followers.will_change(places);
            for place in places {
                self.followers[place] = self.followers[place] << 8 | u32::from(byte);
            }
        }
        let state = &mut *self.state;
        state.recent = state.recent << 8 | u128::from(byte);
        match &mut state.reader {
            Reader::Text(text) => text.advance(window, &mut self.notes, byte),
            Reader::Records(records) => records.advance(byte),
            Reader::Machine(machine) => machine.advance(window, &mut self.notes, byte),
        }
    }

    /// Sets every cue that does not come from a match.
    #[inline(always)]
    pub fn describe(&self, window: &Window, cues: &mut Cues) {
        let recent = self.recent();
        let bytes = |skip: u32, len: u32| recent >> (8 * skip) & u64::MAX >> (64 - 8 * len);
        cues[Cue::Order1] = bytes(0, 1);
        cues[Cue::Order2] = bytes(0, 2);
        cues[Cue::Order3] = bytes(0, 3);
        cues[Cue::Order4] = bytes(0, 4);
        cues[Cue::Order5] = bytes(0, 5);
        cues[Cue::Order6] = bytes(0, 6);
        cues[Cue::Order8] = recent;
        cues[Cue::Order12] = fold(recent, 0) ^ (self.state.recent >> 64) as u32 as u64;
        cues[Cue::Back2] = bytes(1, 1);
        cues[Cue::Back3] = bytes(2, 1);
        cues[Cue::Back4] = bytes(3, 1);
        cues[Cue::Back34] = bytes(2, 2);
        cues[Cue::Back5678] = bytes(4, 4);
        cues[Cue::Coarse] = recent & 0xF0F0_F0F0;
        if self.follows {
            let [after_one, after_two] = self.follower_places().map(|place| self.followers[place]);
            cues[Cue::Follow1] = (after_one & 0xFFFF).into();
            cues[Cue::Follow2] = (after_two & 0xFFFF).into();
            cues[Cue::Follow2Long] = after_two.into();
        }
        match &self.state.reader {
            Reader::Text(text) => text.describe(window, cues),
            Reader::Records(records) => records.describe(window, cues),
            Reader::Machine(machine) => machine.describe(window, cues),
        }
    }

    pub fn rehearse(&mut self, step: Rehearsal) {
        self.state.rehearse(step);
        self.followers.rehearse(step);
        self.notes.rehearse(step);
    }
}
