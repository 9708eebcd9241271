//! Finds the values in database pages that have been rewritten as rows (see `sqlite`).

use super::fields::{Column, Fields};
use crate::frozen::parts::fold;
use crate::frozen::parts::match_model::Window;
use crate::frozen::parts::table::Table;
use crate::strong::sqlite::{HEADER_LEN, PageSize, tag, value_len};

/// The headings of the parts of a page that are in no column.
const HEADER: u64 = 1 << 32;
const ASIDE: u64 = 2 << 32;

/// What the next byte is part of.
#[derive(Clone, Copy)]
enum Part {
    /// Text, which any tag ends.
    Text,
    /// A value of known length, with this many bytes to come.
    Value(u64),
    /// The same, for bytes that are in no column.
    Aside(u64),
    /// The serial type of a value, with the bits so far.
    SerialType(u64),
    RowId,
    /// The length of a whole cell, with its first byte if that has passed.
    CellLen(Option<u8>),
    Tag,
}

/// A value starts with its tag. That tag also ends the text before, and is predicted as part of it.
#[derive(Clone)]
pub struct Rows {
    pub fields: Fields,
    page_len: usize,
    /// The bytes of this page that have passed.
    place: usize,
    part: Part,
    column: u64,
    /// How many columns the row before had, which mostly tells one table from another.
    table: u64,
}

impl Rows {
    pub fn new(size: PageSize) -> Self {
        let (page_len, part) = (size.bytes(), Part::Aside(HEADER_LEN as u64));
        Self { fields: Fields::default(), page_len, place: 0, part, column: 0, table: 0 }
    }

    #[inline(always)]
    pub fn advance(&mut self, window: &Window, columns: &mut Table<Column>, byte: u8) {
        self.place += 1;
        if self.place == self.page_len {
            (self.place, self.column, self.part) = (0, 0, Part::Aside(HEADER_LEN as u64));
            return self.fields.begin(window, columns, 0, fold(0, HEADER));
        }
        if matches!(self.part, Part::Text) && tag::is_tag(byte) {
            self.end_value(window, columns, 1);
            self.part = Part::Tag;
        }
        self.fields.push(window, byte);
        self.part = match self.part {
            Part::Text => Part::Text,
            Part::Value(left) => Part::Value(left - 1),
            Part::Aside(left) => Part::Aside(left - 1),
            Part::SerialType(high) if byte >= 0x80 => {
                Part::SerialType(high << 7 | u64::from(byte & 0x7F))
            }
            Part::SerialType(high) => Part::Value(value_len(high << 7 | u64::from(byte))),
            Part::RowId if byte >= 0x80 => Part::RowId,
            Part::RowId => Part::Aside(0),
            Part::CellLen(None) => Part::CellLen(Some(byte)),
            Part::CellLen(Some(high)) => Part::Aside(u16::from_be_bytes([high, byte]).into()),
            Part::Tag => self.after_tag(window, columns, byte),
        };
        match self.part {
            Part::Value(0) => self.end_value(window, columns, 0),
            Part::Aside(0) => self.begin_value(window, columns, 0),
            _ => return,
        }
        self.part = Part::Tag;
    }

    fn after_tag(&mut self, window: &Window, columns: &Table<Column>, byte: u8) -> Part {
        let aside = match byte {
            tag::TEXT | tag::DECIMAL => return Part::Text,
            tag::OTHER => return Part::SerialType(0),
            tag::FIXED..=tag::LAST_FIXED => {
                return Part::Value(value_len((byte - tag::FIXED).into()));
            }
            tag::END_ROW => {
                self.table = std::mem::take(&mut self.column);
                return Part::Aside(0);
            }
            tag::MOVED => Part::Aside(2),
            tag::ROW_ID => Part::RowId,
            tag::WHOLE_CELL => Part::CellLen(None),
            _ => Part::Aside(u64::MAX),
        };
        self.fields.begin(window, columns, 0, fold(0, ASIDE | u64::from(byte)));
        aside
    }

    /// `passed` bytes of the next value are in the window already.
    fn end_value(&mut self, window: &Window, columns: &mut Table<Column>, passed: usize) {
        self.fields.end(window, columns);
        self.column += 1;
        self.begin_value(window, columns, passed);
    }

    fn begin_value(&mut self, window: &Window, columns: &Table<Column>, passed: usize) {
        self.fields.begin(window, columns, passed, fold(fold(2, self.table), self.column));
    }
}
