//! Finds runs of base64 in text, whatever their lines are like.
//!
//! Only one byte in [`STRIDE`] is looked at until it proves to lie in a long word, so ordinary text
//! is passed over many times faster than any model codes it.

use std::ops::Range;

use memchr::{memchr, memchr_iter, memmem, memrchr};

use crate::frozen::program::Alphabet;
use crate::frozen::text::{Lines, MAX_SEPARATOR};

/// A shorter run gains less than its steps cost.
const MIN_CHARS: usize = 192;
/// A prime, so that the probes do not keep step with the lines.
const STRIDE: usize = 61;
/// A shorter word is tried only if it is a whole line.
const LONG_WORD: usize = 16;
/// A line that is longer than this was not broken on purpose, unless the next is as long.
const MAX_LONE_WIDTH: usize = 1024;

// The classes of bytes, as bits. Hexadecimal letters are apart, since they prove nothing.
const HEX_LETTER: u8 = 1;
const UPPER: u8 = 2;
const LOWER: u8 = 4;
const DIGIT: u8 = 8;
const STANDARD_SIGN: u8 = 16;
const URL_SIGN: u8 = 32;
/// Base64 has all of these. DNA, proteins, hexadecimal and long numbers do not.
const MIXED: u8 = UPPER | LOWER | DIGIT;

const CLASSES: [u8; 256] = {
    let (mut classes, mut byte) = ([0; 256], 0);
    while byte < 256 {
        classes[byte] = match byte as u8 {
            b'A'..=b'F' | b'a'..=b'f' => HEX_LETTER,
            b'G'..=b'Z' => UPPER,
            b'g'..=b'z' => LOWER,
            b'0'..=b'9' => DIGIT,
            b'+' | b'/' => STANDARD_SIGN,
            b'-' | b'_' => URL_SIGN,
            _ => 0,
        };
        byte += 1;
    }
    classes
};

/// Some base64, without its padding.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run<'a> {
    pub range: Range<usize>,
    pub alphabet: Alphabet,
    /// `None` if it is all on one line.
    pub lines: Option<Lines<'a>>,
    /// Its length without the separators.
    chars: usize,
}

impl Run<'_> {
    /// The last place where it can be cut so that what follows starts a group and a line.
    pub fn last_seam(&self) -> usize {
        let Some(lines) = self.lines else { return self.range.start + self.chars / 4 * 4 };
        let line_ends = (lines.first..self.chars).step_by(lines.width);
        let chars = line_ends.rev().find(|chars| chars.is_multiple_of(4));
        self.range.start + lines.wrapped_len(chars.unwrap_or(self.chars / 4 * 4))
    }
}

/// The runs of base64 in `text`, in order. The time is linear.
pub fn runs(text: &[u8]) -> impl Iterator<Item = Run<'_>> {
    // All before `floor` has been examined.
    let (mut floor, mut probe) = (0, 0);
    std::iter::from_fn(move || {
        while probe < text.len() {
            let (at, rest) = (probe - floor, &text[floor..]);
            probe += STRIDE;
            let standard = Scanner { text: rest, alphabet: Alphabet::Standard };
            let Some(word) = standard.promising_word(at) else { continue };
            let mut found = standard.run_around(word.start);
            let has_url_sign = |at: usize| rest.get(at).is_some_and(|&it| class(it) == URL_SIGN);
            let may_be_cut = word.len() < LONG_WORD || has_url_sign(word.start.wrapping_sub(1));
            if has_url_sign(found.run.range.end) || may_be_cut && found.run.chars < MIN_CHARS {
                let url_safe = Scanner { text: rest, alphabet: Alphabet::UrlSafe }.run_around(at);
                found = if url_safe.run.chars > found.run.chars { url_safe } else { found };
            }
            let range = floor + found.run.range.start..floor + found.run.range.end;
            probe = probe.max(range.end);
            if found.run.chars >= MIN_CHARS {
                floor = range.end;
                if found.classes & MIXED == MIXED && !is_symbol(&text[range.clone()]) {
                    return Some(Run { range, ..found.run });
                }
            }
        }
        None
    })
}

/// The strings in `text` that have base64, and `\/` for every slash, as PHP and Android write JSON.
/// Each comes with its place, and with those backslashes taken out. The time is linear.
pub fn escaped_strings(text: &[u8]) -> impl Iterator<Item = (Range<usize>, Vec<u8>)> {
    let (escapes, mut floor) = (memmem::Finder::new(b"\\/"), 0);
    std::iter::from_fn(move || {
        loop {
            let at = floor + escapes.find(&text[floor..])?;
            let start = memrchr(b'"', &text[floor..at]).map_or(floor, |quote| floor + quote + 1);
            floor = memchr(b'"', &text[at..]).map_or(text.len(), |quote| at + quote);
            let string = Some(&text[start..floor]).filter(|it| it.len() >= MIN_CHARS);
            if let Some(plain) = string.and_then(unescape).filter(|it| runs(it).next().is_some()) {
                return Some((start..floor, plain));
            }
        }
    })
}

/// `string` without the backslash before each slash, if every slash has one.
fn unescape(string: &[u8]) -> Option<Vec<u8>> {
    let (mut plain, mut from) = (Vec::with_capacity(string.len()), 0);
    for slash in memchr_iter(b'/', string) {
        plain.extend(string[from..slash].strip_suffix(b"\\")?);
        from = slash;
    }
    plain.extend(&string[from..]);
    Some(plain)
}

/// Whether `word` is a mangled name of C++ or Rust, which has all the marks of URL-safe base64.
fn is_symbol(word: &[u8]) -> bool {
    matches!(word, [b'_', b'Z' | b'R', ..] | [b'_', b'_', b'Z' | b'R', ..])
}

fn class(byte: u8) -> u8 {
    CLASSES[usize::from(byte)]
}

/// What may be a run.
struct Found<'a> {
    run: Run<'a>,
    /// The classes of the characters in its full lines.
    classes: u8,
}

#[derive(Clone, Copy)]
struct Scanner<'a> {
    text: &'a [u8],
    alphabet: Alphabet,
}

impl<'a> Scanner<'a> {
    fn is_char(self, byte: u8) -> bool {
        let sign = if self.alphabet == Alphabet::Standard { STANDARD_SIGN } else { URL_SIGN };
        class(byte) & (HEX_LETTER | MIXED | sign) != 0
    }

    /// The length of the word that starts at `start`, and the classes in it.
    fn word_from(self, start: usize) -> (usize, u8) {
        let chars = self.text[start..].iter().take_while(|&&byte| self.is_char(byte));
        chars.fold((0, 0), |(len, classes), &byte| (len + 1, classes | class(byte)))
    }

    /// Where the word starts that reaches up to `end`. The `n` of a `\n` is no part of it.
    fn word_start(self, end: usize) -> usize {
        match self.text[..end].iter().rposition(|&byte| !self.is_char(byte)) {
            Some(before) if self.text[before] == b'\\' => (before + 2).min(end),
            before => before.map_or(0, |before| before + 1),
        }
    }

    /// The word around `at`, if it is long or is a line of its own.
    fn promising_word(self, at: usize) -> Option<Range<usize>> {
        let at = at + usize::from(self.text[..at].ends_with(b"\\"));
        let word = self.word_start(at)..at + self.word_from(at).0;
        let is_line = || {
            matches!(self.text[..word.start], [.., b'\n'] | [.., b'\\', b'n'])
                && matches!(self.text[word.end..], [b'\n' | b'\r' | b'\\', ..])
        };
        (word.len() >= LONG_WORD || word.len() >= 4 && is_line()).then_some(word)
    }

    /// What breaks the line that ends at `at`: white space, escapes, character references, and the
    /// quotes and commas of a list of strings. Empty if there is no break in it.
    fn separator(self, at: usize) -> &'a [u8] {
        let rest = &self.text[at..self.text.len().min(at + MAX_SEPARATOR)];
        let (mut len, mut has_break) = (0, false);
        loop {
            let (step, is_break) = match &rest[len..] {
                [b'\n' | b'\r', ..] => (1, true),
                [b' ', ..] => (1, len == 0),
                [b'\t' | b'"' | b'\'' | b',' | b'>' | b'#', ..] => (1, false),
                [b'\\', b'n' | b'r' | b't' | b'\n' | b'\r', ..] => (2, true),
                [b'&', b'#', _, _, b';', ..] => (5, true),
                _ => return &rest[..if has_break { len } else { 0 }],
            };
            (len, has_break) = (len + step, has_break || is_break);
        }
    }

    /// The longest run of equal lines that has the word around `at`, with a shorter line before and
    /// after if they seem to belong to it.
    fn run_around(self, at: usize) -> Found<'a> {
        let mut start = self.word_start(at);
        let (width, mut classes) = self.word_from(start);
        let (mut end, mut chars) = (start + width, width);
        let separator = self.separator(end);
        let has_lines = width > 0 && !separator.is_empty();

        // The length of the line before `start`, if there is one.
        let line_before = |start: usize| {
            let end = self.text[..start].strip_suffix(separator).filter(|_| has_lines)?.len();
            let word = end - self.word_start(end);
            Some(word).filter(|&len| len > 0)
        };
        while line_before(start) == Some(width) {
            (start, chars) = (start - separator.len() - width, chars + width);
        }
        while has_lines && self.text[end..].starts_with(separator) {
            let (len, seen) = self.word_from(end + separator.len());
            let is_lone = chars == width && (width > MAX_LONE_WIDTH || separator[0] == b' ');
            if len == 0 || len > width || len < width && is_lone {
                break;
            }
            (end, chars) = (end + separator.len() + len, chars + len);
            if len < width {
                break;
            }
            classes |= seen;
        }

        // Base64 comes in groups of four characters, so its end tells where it may start.
        let after = self.text[end..].iter().take(separator.len() + 2);
        let padding = after.filter(|byte| !separator.contains(byte)).take_while(|&&it| it == b'=');
        let padding = padding.take(2).count();
        let excess = (chars + padding) % 4;
        let mut first = width;
        // A folded line, as in vCard and LDIF, starts after a name.
        let is_folded = separator.ends_with(b"\n ");
        match line_before(start).filter(|len| *len < width && (len + excess).is_multiple_of(4)) {
            Some(len) if excess > 0 || is_folded => {
                (start, first, chars) = (start - separator.len() - len, len, chars + len);
            }
            _ if padding > 0 && excess < width => {
                (start, first, chars) = (start + excess, width - excess, chars - excess);
            }
            _ => {}
        }
        let lines = (chars > first).then_some(Lines { first, width, separator });
        Found { run: Run { range: start..end, alphabet: self.alphabet, lines, chars }, classes }
    }
}
