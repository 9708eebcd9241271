//! The features of text: words, punctuation, brackets, lines and columns.

use std::hint::select_unpredictable as select;

use super::{Feature, Features};
use crate::frozen::parts::fold;
use crate::frozen::parts::match_model::Window;
use crate::frozen::parts::table::Table;

/// `a` for small letters and all of UTF-8 beyond ASCII, `A` for capitals, `0` for digits, and
/// any other byte itself.
pub static CLASSES: [u8; 256] = {
    let (mut classes, mut byte) = ([0; 256], 0);
    while byte < 256 {
        classes[byte] = match byte as u8 {
            b'a'..=b'z' | 0x80.. => b'a',
            b'A'..=b'Z' => b'A',
            b'0'..=b'9' => b'0',
            other => other,
        };
        byte += 1;
    }
    classes
};

#[derive(Clone, Default)]
pub struct Text {
    /// Hashes of the current word, 0 if there is none, and of the three before it.
    words: [u64; 4],
    tokens: [u64; 2],
    next_word: u32,
    gap: u32,
    shape: u64,
    marks: u32,
    /// The open brackets, the innermost lowest.
    brackets: u64,
    skeleton: u64,
    line: Line,
    line_before: Line,
    /// The position of the byte that `Feature::IndirectField` gives, and a 1 for each time that it was right.
    field: usize,
    field_hits: u8,
}

#[derive(Clone, Copy, Default)]
struct Line {
    len: usize,
    indent: u8,
    head: u8,
    tail: u8,
    shape: u64,
    hash: u64,
}

impl Text {
    #[inline(always)]
    pub fn situation(&self) -> u64 {
        self.line.shape ^ self.shape & 0xFFFF
    }

    #[inline(always)]
    pub fn advance(&mut self, window: &Window, notes: &mut Table<u32>, byte: u8) {
        let (class, wide) = (CLASSES[usize::from(byte)], u64::from(byte));
        let letter = class | 0x20 == b'a';
        let new_run = class != self.shape as u8;
        self.shape = select(new_run, self.shape << 8 | u64::from(class), self.shape);
        self.skeleton = select(class == b'0', self.skeleton, self.skeleton << 4 ^ fold(0, wide));
        self.field_hits = self.field_hits << 1 | u8::from(window.at(self.field) == byte);
        self.field += 1;

        let line = &mut self.line;
        line.len += 1;
        line.hash = fold(line.hash, wide);
        line.indent = select(line.head == 0, line.len as u8, line.indent);
        line.head = select((line.head == 0) & (byte > b' '), byte, line.head);
        line.tail = select(byte > b' ', class, line.tail);

        if letter {
            self.words[0] = fold(self.words[0], wide | u64::from(class == b'A') << 5);
            self.tokens[0] = fold(self.tokens[0], wide);
            return;
        }
        if self.words[0] != 0 {
            let [word, before, second, _] = self.words;
            notes.set((before >> 48) as usize, (word >> 32) as u32);
            self.next_word = notes[(word >> 48) as usize];
            self.words = [0, word, before, second];
            self.gap = 0;
        }
        self.gap = self.gap << 8 | u32::from(class);
        if class == b'0' || byte == b'_' {
            self.tokens[0] = fold(self.tokens[0], wide);
        } else {
            self.advance_past_mark(window, notes, byte, new_run);
        }
    }

    #[inline(always)]
    fn advance_past_mark(&mut self, window: &Window, notes: &mut Table<u32>, mark: u8, new: bool) {
        self.tokens = [0, select(self.tokens[0] == 0, self.tokens[1], self.tokens[0])];
        self.line.shape = select(new, fold(self.line.shape, mark.into()), self.line.shape);
        if mark != b' ' {
            self.marks = self.marks << 8 | u32::from(mark);
            match mark {
                b'"' if self.brackets as u8 == b'"' => self.brackets >>= 8,
                b'(' | b'[' | b'{' | b'<' | b'"' => {
                    self.brackets = self.brackets << 8 | u64::from(mark);
                }
                b')' | b']' | b'}' | b'>' if mark.wrapping_sub(self.brackets as u8) <= 2 => {
                    self.brackets >>= 8;
                }
                b'\n' => self.line_before = std::mem::take(&mut self.line),
                _ => {}
            }
        }
        let place = (self.line.shape >> 48) as usize;
        self.field = notes[place] as usize;
        notes.set(place, window.end() as u32);
    }

    #[inline(always)]
    pub fn describe(&self, window: &Window, features: &mut Features) {
        let (line, before) = (&self.line, &self.line_before);
        [
            features[Feature::Word],
            features[Feature::Word1],
            features[Feature::Word2],
            features[Feature::Word3],
        ] = self.words;
        [features[Feature::Token], features[Feature::Token1]] = self.tokens;
        features[Feature::IndirectWord] = self.next_word.into();
        features[Feature::Gap] = self.gap.into();
        features[Feature::Shape2] = self.shape & 0xFFFF;
        features[Feature::Shape4] = self.shape & 0xFFFF_FFFF;
        features[Feature::Shape8] = self.shape;
        features[Feature::Marks] = self.marks.into();
        features[Feature::Bracket] = self.brackets & 0xFF;
        features[Feature::Skeleton] = self.skeleton;
        features[Feature::LineHead] = line.head.into();
        features[Feature::LineBefore] = u64::from(before.indent) << 8 | u64::from(before.tail);
        features[Feature::LineShape] = line.shape;
        features[Feature::Line] = line.hash;
        features[Feature::Column] = line.len.min(255) as u64;
        features[Feature::Over] = select(line.len < before.len, window.back(before.len), 0).into();
        features[Feature::IndirectField] =
            u64::from(self.field_hits & 3) << 8 | u64::from(window.at(self.field));
    }
}
