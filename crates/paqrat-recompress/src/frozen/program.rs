//! The layout of an undone form: a program, and sections of data that keep like bytes together.

use std::io::Read;

use super::Malformed;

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
}

impl Step {
    const CODES: [(usize, Self); 14] = [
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
    ];

    pub fn code(self) -> usize {
        let known = Self::CODES.iter().find(|(_, step)| *step == self);
        known.expect("no step copies from the program").0
    }
}

/// What is left of each section.
pub struct Reader<'a>([&'a [u8]; Section::ALL.len()]);

impl<'a> Reader<'a> {
    pub fn new(undone: &'a [u8]) -> Result<Self, Malformed> {
        let mut whole = Self([undone; Section::ALL.len()]);
        let mut lens = [0; Section::ALL.len() - 1];
        for len in &mut lens {
            *len = whole.number()?;
        }
        let mut sections = [&[][..]; Section::ALL.len()];
        for (section, len) in sections.iter_mut().zip(lens) {
            *section = whole.take(Section::Program, len)?;
        }
        sections[lens.len()] = whole.0[Section::Program as usize];
        Ok(Self(sections))
    }

    pub fn step(&mut self) -> Result<Step, Malformed> {
        let code = self.number()?;
        Step::CODES.iter().find(|known| known.0 == code).map(|known| known.1).ok_or(Malformed)
    }

    /// A number of at most four bytes, so that sums of a few cannot overflow.
    pub fn number(&mut self) -> Result<usize, Malformed> {
        let mut field = Read::take(&mut self.0[Section::Program as usize], 4);
        leb128::read::unsigned(&mut field).map(|number| number as usize).map_err(|_| Malformed)
    }

    pub fn take(&mut self, section: Section, len: usize) -> Result<&'a [u8], Malformed> {
        self.0[section as usize].split_off(..len).ok_or(Malformed)
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|section| section.is_empty())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_has_at_most_four_bytes() {
        let read = |bytes: &[u8]| Reader([bytes; Section::ALL.len()]).number();
        assert_eq!(read(b"\xff\xff\xff\x7f"), Ok((1 << 28) - 1));
        assert_eq!(read(b"\x80\x80\x80\x80\x00"), Err(Malformed));
    }
}
