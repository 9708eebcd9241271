//! The layout of an undone form: a program, and sections of data that keep like bytes together.

use std::io::Read;

use super::{Malformed, Transform};

/// A part of the undone form. Steps read each from its start.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Section {
    Program,
    /// What containers put around their members.
    Headers,
    Text,
    Binary,
    /// Pixels and samples.
    Media,
    /// The output of entropy coders.
    Noise,
}

impl Section {
    /// In the order in which they are stored.
    pub const ALL: [Self; 6] =
        [Self::Program, Self::Headers, Self::Text, Self::Binary, Self::Media, Self::Noise];
}

/// What follows a deflate stream, computed from its contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Trailer {
    None,
    Zlib,
    Gzip,
}

impl Trailer {
    pub fn of(self, contents: &[u8]) -> Vec<u8> {
        match self {
            Self::None => Vec::new(),
            Self::Zlib => adler2::adler32_slice(contents).to_be_bytes().into(),
            Self::Gzip => {
                [crc32fast::hash(contents), contents.len() as u32].map(u32::to_le_bytes).concat()
            }
        }
    }
}

/// The last two digits of base64.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alphabet {
    /// `+` and `/`.
    Standard,
    /// `-` and `_`.
    UrlSafe,
}

/// How ASCII85 writes four bytes of zero.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Zeros {
    /// As `z`.
    Abbreviated,
    /// As five digits, like any others.
    Written,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ByteOrder {
    Little,
    Big,
}

/// One instruction of a program. All but the first two encode the output of a nested sequence
/// of steps.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    End,
    Copy(Section),
    Deflate(Trailer),
    Zip,
    Lepton,
    PngChunks,
    FilterRows,
    Eexec,
    DeflatePart,
    Lines,
    Base64(Alphabet),
    Ascii85(Zeros),
    Utf16(ByteOrder),
    Photo,
    EscapeSlashes,
    Elf,
}

impl Step {
    const CODES: [(usize, Self); 25] = [
        (0, Self::End),
        (1, Self::Copy(Section::Headers)),
        (2, Self::Copy(Section::Text)),
        (3, Self::Copy(Section::Binary)),
        (4, Self::Copy(Section::Media)),
        (5, Self::Copy(Section::Noise)),
        (6, Self::Deflate(Trailer::None)),
        (7, Self::Deflate(Trailer::Zlib)),
        (8, Self::Deflate(Trailer::Gzip)),
        (9, Self::Zip),
        (10, Self::Lepton),
        (11, Self::PngChunks),
        (12, Self::FilterRows),
        (13, Self::Eexec),
        (14, Self::DeflatePart),
        (15, Self::Lines),
        (16, Self::Base64(Alphabet::Standard)),
        (17, Self::Base64(Alphabet::UrlSafe)),
        (18, Self::Ascii85(Zeros::Abbreviated)),
        (19, Self::Ascii85(Zeros::Written)),
        (20, Self::Utf16(ByteOrder::Little)),
        (21, Self::Utf16(ByteOrder::Big)),
        (22, Self::Photo),
        (23, Self::EscapeSlashes),
        (24, Self::Elf),
    ];

    /// The first transform that has it.
    pub fn since(self) -> Transform {
        if self.code() <= Self::Eexec.code() { Transform::V1 } else { Transform::V2 }
    }

    pub fn code(self) -> usize {
        let known = Self::CODES.iter().find(|(_, step)| *step == self);
        known.expect("no step copies from the program").0
    }
}

pub struct Reader<'a> {
    /// What is left of each section.
    sections: [&'a [u8]; Section::ALL.len()],
    /// If present, it is given what steps take from any section but the program and the headers.
    pub log: Option<Vec<(Section, &'a [u8])>>,
}

impl<'a> Reader<'a> {
    pub fn new(undone: &'a [u8]) -> Result<Self, Malformed> {
        let mut whole = Self { sections: [undone; _], log: None };
        let mut lens = [0; Section::ALL.len() - 1];
        for len in &mut lens {
            *len = whole.number()?;
        }
        let mut sections = [&[][..]; Section::ALL.len()];
        for (section, len) in sections.iter_mut().zip(lens) {
            *section = whole.take(Section::Program, len)?;
        }
        sections[lens.len()] = whole.sections[Section::Program as usize];
        Ok(Self { sections, log: None })
    }

    pub fn step(&mut self) -> Result<Step, Malformed> {
        let code = self.number()?;
        Step::CODES.iter().find(|known| known.0 == code).map(|known| known.1).ok_or(Malformed)
    }

    /// A number of at most four bytes, so that sums of a few cannot overflow.
    pub fn number(&mut self) -> Result<usize, Malformed> {
        let mut field = Read::take(&mut self.sections[Section::Program as usize], 4);
        leb128::read::unsigned(&mut field).map(|number| number as usize).map_err(|_| Malformed)
    }

    pub fn take(&mut self, section: Section, len: usize) -> Result<&'a [u8], Malformed> {
        const MAX_LOGGED: usize = 1 << 20;
        let bytes = self.sections[section as usize].split_off(..len).ok_or(Malformed)?;
        if let Some(log) = self.log.as_mut().filter(|log| log.len() < MAX_LOGGED)
            && !matches!(section, Section::Program | Section::Headers)
        {
            log.push((section, bytes));
        }
        Ok(bytes)
    }

    pub fn rest_of(&self, section: Section) -> &'a [u8] {
        self.sections[section as usize]
    }

    pub fn is_empty(&self) -> bool {
        self.sections.iter().all(|section| section.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_has_at_most_four_bytes() {
        let read = |bytes: &[u8]| Reader { sections: [bytes; _], log: None }.number();
        assert_eq!(read(b"\xff\xff\xff\x7f"), Ok((1 << 28) - 1));
        assert_eq!(read(b"\x80\x80\x80\x80\x00"), Err(Malformed));
    }
}
