//! Finds the values and columns in CSV, JSON, SQL dumps and logs.

use super::fields::{Column, Fields};
use crate::frozen::parts::fold;
use crate::frozen::parts::match_model::Window;
use crate::frozen::parts::table::Table;

/// Brackets nested deeper than this count as text.
const DEPTH: usize = 8;

/// Later elements of an array share a column, since most long arrays hold one kind of thing.
const ARRAY_COLUMNS: u32 = 3;

/// A line, or what is inside a pair of brackets.
#[derive(Clone, Copy, Default)]
struct Level {
    bracket: u8,
    /// What the headings at this level are derived from.
    base: u64,
    /// The values that have ended.
    index: u32,
}

/// Finds the values in text. A column is known by its JSON key, or else by its place in its line,
/// array or parentheses.
#[derive(Clone, Default)]
pub struct TextFields {
    pub fields: Fields,
    levels: [Level; DEPTH],
    depth: usize,
    /// The quotation mark that is open, or 0.
    quote: u8,
    last: u8,
    /// Whether the value so far is white space at most.
    is_blank: bool,
    /// The separators in this line, other than blanks.
    separators: u32,
    /// Whether the line before had so few that blanks are taken for separators, as in a log.
    splits_at_blanks: bool,
}

impl TextFields {
    #[inline(always)]
    pub fn advance(&mut self, window: &Window, columns: &mut Table<Column>, byte: u8) {
        let last = std::mem::replace(&mut self.last, byte);
        if byte.is_ascii_alphanumeric() || self.quote != 0 && byte != self.quote && byte != b'\n' {
            self.fields.push(window, byte);
            self.is_blank = false;
        } else {
            self.advance_past_mark(window, columns, last, byte);
        }
    }

    fn advance_past_mark(
        &mut self,
        window: &Window,
        columns: &mut Table<Column>,
        last: u8,
        mark: u8,
    ) {
        let level = self.levels[self.depth];
        let in_json = matches!(level.bracket, b'[' | b'{');
        let is_blank = std::mem::replace(&mut self.is_blank, false);
        let heading = match mark {
            b'\n' if !in_json || self.quote != 0 => {
                self.fields.end(window, columns);
                self.splits_at_blanks = self.separators < 2;
                (self.depth, self.quote, self.separators) = (0, 0, 0);
                self.levels[0] = Level::default();
                0
            }
            b'"' | b'\'' => {
                if self.quote == mark && last != b'\\' {
                    self.quote = 0;
                } else if self.quote == 0 && (is_blank || last == mark || mark == b'"' && in_json) {
                    self.quote = mark;
                }
                return self.fields.push(window, mark);
            }
            b':' if last == b'"' => {
                // A key shows an object, even if its start was not seen.
                self.levels[self.depth].bracket = b'{';
                fold(1, self.fields.hash)
            }
            b'\t' if in_json => {
                self.is_blank = is_blank;
                return self.fields.push(window, mark);
            }
            b',' | b'\t' | b';' | b'|' => {
                self.separators = self.separators.saturating_add(1);
                self.next_value(window, columns)
            }
            b' ' if self.splits_at_blanks && level.bracket == 0 && !is_blank => {
                self.next_value(window, columns)
            }
            b' ' | b'\n' | b'\r' if is_blank => {
                self.is_blank = true;
                return self.fields.push(window, mark);
            }
            b'{' | b'['
                if is_blank
                    && (in_json || mark == b'{' || self.fields.heading == 0)
                    && self.depth + 1 < DEPTH =>
            {
                self.open(mark, self.fields.heading)
            }
            b'(' if self.depth == 0 && self.separators == 0 && last.is_ascii_uppercase() => {
                // An SQL statement: the text so far names the table.
                self.open(mark, self.fields.hash)
            }
            b'}' | b']' | b')' if mark.wrapping_sub(level.bracket) <= 2 => {
                if !is_blank {
                    self.fields.end(window, columns);
                }
                self.depth = self.depth.saturating_sub(1);
                fold(level.base, mark.into())
            }
            _ => return self.fields.push(window, mark),
        };
        self.fields.begin(window, columns, 0, heading);
        self.is_blank = true;
    }

    /// Ends a value, and returns the heading of what follows.
    fn next_value(&mut self, window: &Window, columns: &mut Table<Column>) -> u64 {
        let level = &mut self.levels[self.depth];
        if self.fields.len > 0 || !matches!(level.bracket, b'[' | b'{') {
            self.fields.end(window, columns);
        }
        level.index = level.index.saturating_add(1);
        match level.bracket {
            b'{' => fold(self.fields.heading, 1),
            b'[' => fold(level.base, level.index.min(ARRAY_COLUMNS).into()),
            _ => fold(level.base, level.index.into()),
        }
    }

    fn open(&mut self, bracket: u8, name: u64) -> u64 {
        // The elements of an array are alike, whatever their places in it.
        let outer = self.levels[self.depth];
        let base = fold(if outer.bracket == b'[' { outer.base } else { name }, bracket.into());
        self.depth += 1;
        self.levels[self.depth] = Level { bracket, base, index: 0 };
        fold(base, 0)
    }
}
