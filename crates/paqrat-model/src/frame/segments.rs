//! The head of a frame: how its bytes divide into segments, and how each is coded.
//!
//! ```text
//! frame   = segment... stored-bytes [len sequences] coded-bytes
//! segment = tag [len] [offset] [parameters]
//! tag     = form | LAST | HAS_OFFSET | VERBATIM
//! ```
//!
//! Numbers are LEB128. The last segment takes the rest of the frame, and states no length.
//! `sequences` is one frame of `light`, with the bytes of all segments of that form, if any.
//! A form keeps its number for good. A new one takes a free number, and only new methods read it.

use std::ops::Range;

use super::MAX_FRAME;
use super::method::Forms;
use crate::frozen::kind::{Kind, Mode, Period};
use crate::frozen::media::MediaFormat;
use crate::strong::sqlite::PageSize;

const FORM: u8 = 0x1F;
const LAST: u8 = 0x20;
const HAS_OFFSET: u8 = 0x40;
const VERBATIM: u8 = 0x80;

/// The form of rows is this plus the logarithm of the page size: 24 to 31.
const ROWS: u8 = 15;

/// An encoder keeps well below this, and it bounds what a decoder allocates for a table.
const MOST_SEGMENTS: usize = MAX_FRAME / 16;

/// How a segment is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// By the stream's model, after the kind's filter.
    Mixed(Kind),
    /// Not at all.
    Stored,
    /// By the model for such pixels or samples.
    Media(MediaFormat),
    /// By the models for DNA and for arrays of numbers.
    Sequences,
    /// By the stream's model, with the contexts for columns and keys.
    Table,
    /// By the stream's model, after SQLite pages of this size have been rewritten as rows.
    Rows(PageSize),
}

impl Form {
    fn number_and_parameters(self) -> (u8, Option<[u32; 2]>) {
        match self {
            Self::Mixed(Kind::Prose) => (0, None),
            Self::Mixed(Kind::Source) => (1, None),
            Self::Mixed(Kind::Lines) => (2, None),
            Self::Mixed(Kind::Binary) => (3, None),
            Self::Mixed(Kind::X86(Mode::Bits32)) => (4, None),
            Self::Mixed(Kind::X86(Mode::Bits64)) => (5, None),
            Self::Mixed(Kind::Arm64) => (6, None),
            Self::Stored => (7, None),
            Self::Mixed(Kind::Records(Period { width, row })) => {
                (8, Some([width.into(), row.into()]))
            }
            Self::Media(format) => (9, Some(format.parameters())),
            Self::Sequences => (10, None),
            Self::Table => (11, None),
            Self::Rows(size) => (ROWS + size.bits(), None),
        }
    }

    fn read(number: u8, input: &mut &[u8]) -> Option<Self> {
        let length = |input: &mut &[u8]| take(input).filter(|&length| length > 0);
        let form = match number {
            0 => Self::Mixed(Kind::Prose),
            1 => Self::Mixed(Kind::Source),
            2 => Self::Mixed(Kind::Lines),
            3 => Self::Mixed(Kind::Binary),
            4 => Self::Mixed(Kind::X86(Mode::Bits32)),
            5 => Self::Mixed(Kind::X86(Mode::Bits64)),
            6 => Self::Mixed(Kind::Arm64),
            7 => Self::Stored,
            8 => Self::Mixed(Kind::Records(Period { width: length(input)?, row: length(input)? })),
            9 => Self::Media(MediaFormat::from_parameters([take(input)?, take(input)?])?),
            10 => Self::Sequences,
            11 => Self::Table,
            24.. => Self::Rows(PageSize::with_bits(number - ROWS)?),
            _ => return None,
        };
        Some(form)
    }

    /// Which methods can decode it.
    pub fn needs(self) -> Forms {
        match self {
            Self::Mixed(_) | Self::Stored => Forms::Plain,
            Self::Media(_) => Forms::Version1,
            Self::Sequences => Forms::Version2,
            Self::Table | Self::Rows(_) => Forms::Structured,
        }
    }

    /// Whether it matters where in their file the bytes are.
    pub fn has_offset(self) -> bool {
        !matches!(self, Self::Stored | Self::Sequences | Self::Table)
            && !matches!(self, Self::Mixed(kind) if kind.is_text())
    }
}

/// A run of bytes that is coded in one way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segment {
    pub form: Form,
    pub len: usize,
    /// Where the bytes start in their file or part, if the form cares; else 0.
    pub offset: u64,
}

/// The segments of one frame, in order.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct SegmentTable {
    pub segments: Vec<Segment>,
    /// Whether coding made the frame larger, so that every segment is stored instead.
    pub verbatim: bool,
}

impl SegmentTable {
    /// `len` bytes for a model that takes all bytes alike.
    pub fn plain(len: usize) -> Self {
        let segment = Segment { form: Form::Mixed(Kind::Prose), len, offset: 0 };
        Self { segments: Vec::from_iter((len > 0).then_some(segment)), verbatim: false }
    }

    /// Whether the segment's bytes stand in the frame as they are.
    pub fn stores(&self, segment: &Segment) -> bool {
        segment.form == Form::Stored || (self.verbatim && segment.form != Form::Sequences)
    }

    /// Each segment, with its place among the frame's bytes.
    pub fn ranges(&self) -> impl Iterator<Item = (&Segment, Range<usize>)> {
        self.segments.iter().scan(0, |end, segment| {
            *end += segment.len;
            Some((segment, *end - segment.len..*end))
        })
    }

    pub fn write(&self) -> Vec<u8> {
        let mut out = Vec::new();
        for (index, &Segment { form, len, offset }) in self.segments.iter().enumerate() {
            let (number, parameters) = form.number_and_parameters();
            let last = index + 1 == self.segments.len();
            let flags = [(LAST, last), (HAS_OFFSET, offset > 0), (VERBATIM, last && self.verbatim)];
            out.push(
                flags.iter().fold(number, |tag, &(flag, set)| if set { tag | flag } else { tag }),
            );
            let numbers = [(!last).then_some(len as u64), (offset > 0).then_some(offset)];
            let parameters = parameters.into_iter().flatten().map(u64::from);
            numbers.into_iter().flatten().chain(parameters).for_each(|value| put(&mut out, value));
        }
        out
    }

    /// Reads the table of a frame of `len` bytes from the front of `input`.
    pub fn read(input: &mut &[u8], len: usize) -> Option<Self> {
        let mut table = Self::default();
        let mut left = (len <= MAX_FRAME).then_some(len)?;
        while left > 0 {
            let tag = *input.split_off_first()?;
            let len = match tag & LAST {
                0 => take(input).filter(|len| (1..left).contains(len))?,
                _ => left,
            };
            let offset = if tag & HAS_OFFSET == 0 { 0 } else { take(input)? };
            table.segments.push(Segment { form: Form::read(tag & FORM, input)?, len, offset });
            table.verbatim = tag & VERBATIM != 0;
            left -= len;
            if table.segments.len() > MOST_SEGMENTS {
                return None;
            }
        }
        Some(table)
    }
}

pub fn put(out: &mut Vec<u8>, value: u64) {
    leb128::write::unsigned(out, value).expect("a vector takes any bytes");
}

pub fn take<T: TryFrom<u64>>(input: &mut &[u8]) -> Option<T> {
    leb128::read::unsigned(input).ok()?.try_into().ok()
}
