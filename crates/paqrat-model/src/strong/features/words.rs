//! The features of language and of source code: stems, parts of names, calls and indentation.

use std::hint::select_unpredictable as select;
use std::ops::RangeInclusive;

use super::{Feature, Features};
use crate::frozen::parts::fold;
use crate::frozen::parts::match_model::Window;
use crate::frozen::parts::table::Table;

/// Brackets and tags nested deeper than this take the places of the outermost.
const DEPTH: usize = 16;

/// Tokens this short are mostly keywords, so [`Feature::Syntax`] tells them apart.
const KEYWORD_LEN: u32 = 3;

#[derive(Clone, Copy, Default)]
struct Bracket {
    callee: u32,
    commas: u8,
    indent: u8,
}

#[derive(Clone, Default)]
struct Language {
    /// The last 8 letters of the current word, and how many it has.
    letters: u64,
    len: u32,
    stem: u32,
    stem_before: u32,
    suffix: u16,
    topic: u64,
    opener: u64,
    flow: u64,
    vowels: u16,
}

#[derive(Clone, Default)]
pub struct Words {
    language: Language,
    reads_language: bool,
    reads_syntax: bool,
    last: u8,
    subwords: [u64; 2],
    /// Hashes of the current token, 0 if there is none, and of the two before it.
    tokens: [u64; 3],
    token_len: u32,
    line_tokens: [u64; 2],
    syntax: u64,
    /// The blanks at the start of this line and of the one before.
    indents: [u8; 2],
    line_is_blank: bool,
    brackets: [Bracket; DEPTH],
    depth: usize,
    closed: u32,
    /// Where the names of the open XML tags are.
    tags: [u32; DEPTH],
    tag_depth: usize,
    in_closing_tag: bool,
    recalled: usize,
}

#[inline(always)]
fn is_in_name(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() | (byte >= 0x80)
}

impl Language {
    #[inline(always)]
    fn advance(&mut self, byte: u8) {
        let lower = byte.to_ascii_lowercase();
        let plain = select(byte <= b' ', b' ', lower);
        if plain != b' ' || self.flow as u8 != b' ' {
            self.flow = self.flow << 8 | u64::from(plain);
        }
        if lower.is_ascii_lowercase() | (byte >= 0x80) {
            let vowel = matches!(lower, b'a' | b'e' | b'i' | b'o' | b'u' | b'y');
            self.vowels = self.vowels << 2 | 2 | u16::from(vowel);
            self.letters = self.letters << 8 | u64::from(lower);
            self.len = self.len.saturating_add(1);
            self.stem = select(self.len <= 4, self.letters as u32, self.stem);
            return;
        }
        self.vowels = self.vowels << 2 | u16::from(plain == b' ');
        if self.len > 0 {
            self.stem_before = self.stem;
            self.suffix = self.letters as u16;
            self.topic = select(self.len >= 6, self.letters, self.topic);
            self.opener = select(self.opener == 0, self.letters, self.opener);
            (self.letters, self.len) = (0, 0);
        }
        self.opener = select(matches!(byte, b'.' | b'?' | b'!'), 0, self.opener);
    }
}

impl Words {
    pub const FEATURES: RangeInclusive<u8> = Feature::Stem1 as u8..=Feature::Recalled as u8;
    pub const LANGUAGE: RangeInclusive<u8> = Feature::Stem1 as u8..=Feature::Vowels as u8;
    /// Those that [`Self::skim`] does not keep up.
    pub const SYNTAX: RangeInclusive<u8> = Feature::Token2 as u8..=Feature::Recalled as u8;

    pub fn new(reads_language: bool, reads_syntax: bool) -> Self {
        Self { reads_language, reads_syntax, ..Self::default() }
    }

    /// Follows only the parts of names.
    #[inline(always)]
    pub fn skim(&mut self, byte: u8) {
        let last = std::mem::replace(&mut self.last, byte);
        let hump = byte.is_ascii_uppercase() & last.is_ascii_lowercase();
        let [subword, before] = self.subwords;
        let longer = fold(select(hump, 0, subword), byte.to_ascii_lowercase().into());
        let ended = (hump | !is_in_name(byte)) & (subword != 0);
        self.subwords = [select(is_in_name(byte), longer, 0), select(ended, subword, before)];
    }

    #[inline(always)]
    pub fn advance(&mut self, window: &Window, notes: &mut Table<u32>, byte: u8) {
        if self.reads_language {
            self.language.advance(byte);
        }
        let (last, in_name) = (self.last, is_in_name(byte));
        self.skim(byte);
        if !self.reads_syntax {
            return;
        }
        self.recalled += 1;
        self.line_is_blank &= byte <= b' ';

        if in_name | (byte == b'_') {
            if last == b'<' {
                self.tag_depth = self.tag_depth.wrapping_add(1);
                self.tags[self.tag_depth % DEPTH] = window.end().wrapping_sub(1) as u32;
            }
            self.tokens[0] = fold(self.tokens[0], byte.into());
            self.token_len = self.token_len.saturating_add(1);
            let place = (self.tokens[0] >> 40) as usize;
            self.recalled = select(self.in_closing_tag, self.recalled, notes[place] as usize);
            notes.set(place, window.end() as u32);
        } else {
            self.advance_past_mark(last, byte);
        }
    }

    #[inline(always)]
    fn advance_past_mark(&mut self, last: u8, mark: u8) {
        let [token, before, _] = self.tokens;
        if token != 0 {
            let lexeme = select(self.token_len <= KEYWORD_LEN, token >> 56 | 0x80, 1);
            self.syntax = self.syntax << 8 | lexeme;
            self.line_tokens[0] = select(self.line_tokens[0] == 0, token, self.line_tokens[0]);
            (self.tokens, self.token_len) = ([0, token, before], 0);
        }
        self.syntax = select(mark > b' ', self.syntax << 8 | u64::from(mark), self.syntax);
        match mark {
            b' ' | b'\t' => {
                self.indents[0] = self.indents[0].saturating_add(self.line_is_blank.into());
            }
            b'\n' if self.line_is_blank => self.indents[0] = 0,
            b'\n' => {
                self.indents = [0, self.indents[0]];
                self.line_tokens = [0, self.line_tokens[0]];
                self.line_is_blank = true;
            }
            b'(' | b'[' | b'{' => {
                self.depth = self.depth.wrapping_add(1);
                let callee = (fold(self.tokens[1], mark.into()) >> 32) as u32;
                self.brackets[self.depth % DEPTH] =
                    Bracket { callee, commas: 0, indent: self.indents[0] };
            }
            b')' | b']' | b'}' => {
                self.closed = self.brackets[self.depth % DEPTH].callee;
                self.depth = self.depth.wrapping_sub(1);
            }
            b',' => {
                let commas = &mut self.brackets[self.depth % DEPTH].commas;
                *commas = (*commas + 1).min(7);
            }
            b'/' if last == b'<' => {
                self.recalled = self.tags[self.tag_depth % DEPTH] as usize;
                self.in_closing_tag = true;
            }
            b'>' if self.in_closing_tag || last == b'/' => {
                self.tag_depth = self.tag_depth.wrapping_sub(1);
                self.in_closing_tag = false;
            }
            _ => {}
        }
    }

    #[inline(always)]
    pub fn describe(&self, window: &Window, features: &mut Features) {
        let (language, bracket) = (&self.language, self.brackets[self.depth % DEPTH]);
        features[Feature::Stem1] = language.stem_before.into();
        features[Feature::Suffix1] = language.suffix.into();
        features[Feature::WordLen] = language.len.min(15).into();
        features[Feature::Flow4] = language.flow & 0xFFFF_FFFF;
        features[Feature::Flow7] = language.flow << 8;
        features[Feature::Topic] = language.topic;
        features[Feature::Opener] = language.opener;
        features[Feature::Vowels] = language.vowels.into();
        [features[Feature::Subword], features[Feature::Subword1]] = self.subwords;
        features[Feature::Token2] = self.tokens[2];
        features[Feature::Callee] = u64::from(bracket.callee) << 8 | u64::from(bracket.commas);
        features[Feature::Closed] = self.closed.into();
        features[Feature::LineToken1] = self.line_tokens[1];
        features[Feature::Syntax] = self.syntax << 16;
        features[Feature::Recalled] = window.at(self.recalled).into();
        let beyond = |indent: u8| u64::from(self.indents[0].wrapping_sub(indent));
        let indent = 1 << 16 | beyond(self.indents[1]) << 8 | beyond(bracket.indent);
        features[Feature::Indent] = select(self.line_is_blank, indent, 0);
    }
}
