//! Runs a program, which may be hostile. A step that has a nested sequence calls back in here.

use super::program::{Reader, Step};
use super::{
    MAX_INPUT, MAX_UNDONE, Malformed, Transform, deflate, elf, lepton, photo, png, text, type1, zip,
};
use crate::panics::catch_panic;

impl Transform {
    /// How deep sequences of steps may nest. A file in a file takes up to three levels, or four.
    fn max_nesting(self) -> usize {
        match self {
            Self::V1 => 24,
            Self::V2 => 32,
        }
    }

    /// The most bytes of contents that steps hold at once, for an undone form of `len` bytes. Text
    /// encodings make contents that are longer than the undone form.
    pub(crate) fn max_contents(self, len: u64) -> u64 {
        match self {
            Self::V1 => len,
            Self::V2 => (3 * len).min(MAX_UNDONE),
        }
    }
}

/// Makes the window of `len` bytes that `undone` came from. Any bytes may be given: time and memory
/// are bounded.
pub fn rebuild(transform: Transform, undone: &[u8], len: u64) -> Result<Vec<u8>, Malformed> {
    let run = || Rebuilder::new(transform, undone, len)?.run();
    catch_panic(|| run().ok()).ok_or(Malformed)
}

pub struct Rebuilder<'a> {
    pub input: Reader<'a>,
    /// The window so far, followed by the contents of each step that is under way.
    pub out: Vec<u8>,
    pub coefficients: lepton::Allowance,
    /// The bound on `out`.
    pub capacity: usize,
    pub transform: Transform,
    /// That of the window.
    len: usize,
    nesting: usize,
}

impl<'a> Rebuilder<'a> {
    pub fn new(transform: Transform, undone: &'a [u8], len: u64) -> Result<Self, Malformed> {
        if len > MAX_INPUT || undone.len() as u64 > MAX_UNDONE {
            return Err(Malformed);
        }
        Ok(Self {
            input: Reader::new(undone)?,
            out: Vec::new(),
            coefficients: lepton::Allowance::for_file(len as usize),
            capacity: (2 * len + transform.max_contents(undone.len() as u64) + (1 << 20)) as usize,
            transform,
            len: len as usize,
            nesting: 0,
        })
    }

    /// Runs the whole program, which must use up every section.
    pub fn run(&mut self) -> Result<Vec<u8>, Malformed> {
        self.sequence()?;
        if self.out.len() != self.len || !self.input.is_empty() {
            return Err(Malformed);
        }
        self.out.shrink_to_fit();
        Ok(std::mem::take(&mut self.out))
    }

    /// Runs steps up to the next `End`. Returns where their output starts in `out`.
    pub fn sequence(&mut self) -> Result<usize, Malformed> {
        if self.nesting == self.transform.max_nesting() {
            return Err(Malformed);
        }
        self.nesting += 1;
        let start = self.out.len();
        loop {
            match self.input.step()? {
                step if step.since() > self.transform => return Err(Malformed),
                Step::End => break,
                Step::Copy(section) => {
                    let len = self.input.number()?;
                    let bytes = self.input.take(section, len)?;
                    self.push(bytes)?;
                }
                Step::Deflate(trailer) => drop(deflate::rebuild(self, trailer)?),
                Step::Zip => zip::rebuild(self)?,
                Step::Lepton => lepton::rebuild(self)?,
                Step::PngChunks => png::rebuild_chunks(self)?,
                Step::FilterRows => png::rebuild_rows(self)?,
                Step::Eexec => type1::rebuild(self)?,
                Step::DeflatePart => deflate::rebuild_part(self)?,
                Step::Lines => text::rebuild_lines(self)?,
                Step::Base64(alphabet) => text::rebuild_base64(self, alphabet)?,
                Step::Ascii85(zeros) => text::rebuild_ascii85(self, zeros)?,
                Step::EscapeSlashes => text::rebuild_escapes(self)?,
                Step::Elf => elf::rebuild(self)?,
                Step::Photo => photo::rebuild(self)?,
                Step::Utf16(order) => text::rebuild_utf16(self, order)?,
            }
        }
        self.nesting -= 1;
        Ok(start)
    }

    /// Fails unless `out` may grow by `len` bytes.
    pub fn check_room(&self, len: usize) -> Result<(), Malformed> {
        if len <= self.capacity - self.out.len() { Ok(()) } else { Err(Malformed) }
    }

    pub fn push(&mut self, bytes: &[u8]) -> Result<(), Malformed> {
        self.check_room(bytes.len())?;
        self.out.extend(bytes);
        Ok(())
    }

    /// Puts a step's result in the place of its contents, which begin at `start`.
    pub fn replace(&mut self, start: usize, bytes: &[u8]) -> Result<(), Malformed> {
        self.out.truncate(start);
        self.push(bytes)
    }
}
