//! Follows the bytes with the reader of their kind, and sets the context features.
//!
//! Records and machine code have the readers of version 1. Text has a lighter one, since it runs
//! for every byte of every long match.

use std::hint::select_unpredictable as select;

use crate::frozen::kind::{Kind, Period};
use crate::frozen::mixing::features::machine::Machine;
use crate::frozen::mixing::features::records::Records;
use crate::frozen::mixing::features::text::CLASSES;
use crate::frozen::mixing::features::{Feature, Features};
use crate::frozen::parts::fold;
use crate::frozen::parts::match_model::Window;
use crate::frozen::parts::table::{Checkpoint, OutOfMemory, Restorable, Table};

/// Words, tokens, and the shape of recent text. There is no branch to mispredict.
#[derive(Clone, Default)]
struct Words {
    /// Hashes of the current word, 0 if there is none, and of the one before.
    words: [u64; 2],
    tokens: [u64; 2],
    shape: u64,
    column: u32,
}

impl Words {
    /// Moves past `byte`, and says whether it is a mark: no part of any token.
    #[inline(always)]
    fn advance(&mut self, byte: u8) -> bool {
        let (class, wide) = (CLASSES[usize::from(byte)], u64::from(byte));
        let is_letter = class | 0x20 == b'a';
        let in_token = is_letter | (class == b'0') | (byte == b'_');
        let extend = |[current, before]: [u64; 2], goes_on: bool, value: u64| {
            let has_ended = !goes_on & (current != 0);
            [select(goes_on, fold(current, value), 0), select(has_ended, current, before)]
        };
        self.words = extend(self.words, is_letter, wide | u64::from(byte < 0x80) << 5);
        self.tokens = extend(self.tokens, in_token, wide);
        self.shape =
            select(class == self.shape as u8, self.shape, self.shape << 8 | u64::from(class));
        self.column = select(byte == b'\n', 0, self.column.wrapping_add(1));
        !in_token
    }

    #[inline(always)]
    fn describe(&self, features: &mut Features) {
        [features[Feature::Word], features[Feature::Word1]] = self.words;
        [features[Feature::Token], features[Feature::Token1]] = self.tokens;
        features[Feature::Shape2] = self.shape & 0xFFFF;
        features[Feature::Shape4] = self.shape & 0xFFFF_FFFF;
        features[Feature::Shape8] = self.shape;
        features[Feature::Column] = self.column.min(255).into();
    }
}

/// The fields of lines that resemble each other.
#[derive(Clone, Default)]
struct Fields {
    /// A hash of the punctuation of the line so far.
    line_shape: u64,
    skeleton: u64,
    /// The position of the same byte of the same field, in the last line of this shape.
    position: usize,
    /// A 1 for each time that the byte there was right.
    hits: u8,
}

impl Fields {
    #[inline(always)]
    fn advance(&mut self, window: &Window, notes: &mut Table<u32>, byte: u8, is_mark: bool) {
        let skeleton = self.skeleton << 4 ^ fold(0, byte.into());
        self.skeleton = select(byte.is_ascii_digit(), self.skeleton, skeleton);
        self.hits = self.hits << 1 | u8::from(window.at(self.position) == byte);
        self.position += 1;
        if is_mark {
            let shape =
                select(byte == window.back(2), self.line_shape, fold(self.line_shape, byte.into()));
            self.line_shape = select(byte == b'\n', 0, shape);
            let note = (self.line_shape >> 48) as usize;
            self.position = notes[note] as usize;
            notes.set(note, window.end() as u32);
        }
    }

    #[inline(always)]
    fn describe(&self, window: &Window, features: &mut Features) {
        features[Feature::LineShape] = self.line_shape;
        features[Feature::Skeleton] = self.skeleton;
        features[Feature::IndirectField] =
            u64::from(self.hits & 3) << 8 | u64::from(window.at(self.position));
    }
}

#[derive(Clone)]
enum State {
    Words(Words),
    Lines(Words, Fields),
    Records(Records),
    Machine(Machine),
}

#[derive(Clone)]
pub struct Reader {
    state: Restorable<State>,
    /// Positions that the reader of the current kind looks up by hash.
    notes: Table<u32>,
}

const NOTE_BITS: u8 = 16;

impl Reader {
    pub const BYTES: u64 = Table::<u32>::bytes(NOTE_BITS);

    pub fn new() -> Result<Self, OutOfMemory> {
        let state = Restorable::new(State::Words(Words::default()));
        Ok(Self { state, notes: Table::new(NOTE_BITS)? })
    }

    /// Starts on bytes of `kind`, at `offset` in their file.
    pub fn begin(&mut self, kind: Kind, offset: u32) {
        *self.state = match kind {
            Kind::Prose | Kind::Source => State::Words(Words::default()),
            Kind::Lines => State::Lines(Words::default(), Fields::default()),
            Kind::Binary | Kind::Arm64 => State::Records(Records::new(Period::WORDS, offset)),
            Kind::Records(period) => State::Records(Records::new(period, offset)),
            Kind::X86(mode) => State::Machine(Machine::new(mode, offset)),
        };
    }

    /// Moves past `byte`, which has just been pushed into `window`.
    #[inline(always)]
    pub fn advance(&mut self, window: &Window, byte: u8) {
        match &mut *self.state {
            State::Words(words) => _ = words.advance(byte),
            State::Lines(words, fields) => {
                fields.advance(window, &mut self.notes, byte, words.advance(byte));
            }
            State::Records(records) => records.advance(byte),
            State::Machine(machine) => machine.advance(window, &mut self.notes, byte),
        }
    }

    /// One cheap feature that says where in its structure the data is.
    #[inline(always)]
    pub fn situation(&self) -> u64 {
        match &*self.state {
            State::Words(words) => words.shape & 0xFFFF_FFFF,
            State::Lines(words, fields) => fields.line_shape ^ words.shape & 0xFFFF,
            State::Records(records) => records.situation(),
            State::Machine(machine) => machine.situation(),
        }
    }

    /// Sets the features of the current kind, and those of `recent`: the last 8 bytes.
    #[inline(always)]
    pub fn describe(&self, window: &Window, recent: u64, features: &mut Features) {
        let bytes = |skip: u32, len: u32| recent >> (8 * skip) & u64::MAX >> (64 - 8 * len);
        features[Feature::Order1] = bytes(0, 1);
        features[Feature::Order2] = bytes(0, 2);
        features[Feature::Order3] = bytes(0, 3);
        features[Feature::Order4] = bytes(0, 4);
        features[Feature::Order5] = bytes(0, 5);
        features[Feature::Order6] = bytes(0, 6);
        features[Feature::Order8] = recent;
        features[Feature::Sparse2] = bytes(1, 1);
        features[Feature::Sparse3] = bytes(2, 1);
        features[Feature::Sparse4] = bytes(3, 1);
        features[Feature::Sparse34] = bytes(2, 2);
        match &*self.state {
            State::Words(words) => words.describe(features),
            State::Lines(words, fields) => {
                words.describe(features);
                fields.describe(window, features);
            }
            State::Records(records) => records.describe(window, features),
            State::Machine(machine) => machine.describe(window, features),
        }
    }

    pub fn checkpoint(&mut self, step: Checkpoint) {
        self.state.checkpoint(step);
        self.notes.checkpoint(step);
    }
}
