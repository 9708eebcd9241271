//! The cues of text: words, punctuation, brackets, lines and columns.

use std::hint::select_unpredictable as select;

use super::{Cue, Cues};
use crate::parts::fold;
use crate::parts::matcher::Window;
use crate::parts::table::Table;

/// `a` for small letters and all of UTF-8 beyond ASCII, `A` for capitals, `0` for digits, and
/// any other byte itself.
static CLASSES: [u8; 256] = {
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
    sequel: u32,
    gap: u32,
    shape: u64,
    marks: u32,
    /// The open brackets, the innermost lowest.
    brackets: u64,
    skeleton: u64,
    line: Line,
    line_before: Line,
    /// The position of the echoed byte, and a 1 for each time that it was right.
    echo: usize,
    echo_hits: u8,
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
        self.echo_hits = self.echo_hits << 1 | u8::from(window.at(self.echo) == byte);
        self.echo += 1;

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
            self.sequel = notes[(word >> 48) as usize];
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
        self.echo = notes[place] as usize;
        notes.set(place, window.end() as u32);
    }

    #[inline(always)]
    pub fn describe(&self, window: &Window, cues: &mut Cues) {
        let (line, before) = (&self.line, &self.line_before);
        [cues[Cue::Word], cues[Cue::Word1], cues[Cue::Word2], cues[Cue::Word3]] = self.words;
        [cues[Cue::Token], cues[Cue::Token1]] = self.tokens;
        cues[Cue::Sequel] = self.sequel.into();
        cues[Cue::Gap] = self.gap.into();
        cues[Cue::Shape2] = self.shape & 0xFFFF;
        cues[Cue::Shape4] = self.shape & 0xFFFF_FFFF;
        cues[Cue::Shape8] = self.shape;
        cues[Cue::Marks] = self.marks.into();
        cues[Cue::Bracket] = self.brackets & 0xFF;
        cues[Cue::Skeleton] = self.skeleton;
        cues[Cue::LineHead] = line.head.into();
        cues[Cue::LineBefore] = u64::from(before.indent) << 8 | u64::from(before.tail);
        cues[Cue::LineShape] = line.shape;
        cues[Cue::Line] = line.hash;
        cues[Cue::Column] = line.len.min(255) as u64;
        cues[Cue::Over] = select(line.len < before.len, window.back(before.len), 0).into();
        cues[Cue::Echo] = u64::from(self.echo_hits & 3) << 8 | u64::from(window.at(self.echo));
    }
}
