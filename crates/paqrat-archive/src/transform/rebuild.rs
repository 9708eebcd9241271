//! Runs a recipe, which may be hostile.

use super::layout::{Reader, Step};
use super::{MAX_INPUT, MAX_UNPACKED, Malformed, deflate, guard, jpeg, png, rows, type1, zip};

/// How deep sequences of steps may nest. Each file in a file takes at most three levels.
const MAX_NESTING: usize = 24;

/// Makes the file of `len` bytes that `unpacked` came from.
pub(crate) fn rebuild(unpacked: &[u8], len: u64) -> Result<Vec<u8>, Malformed> {
    guard::quietly(|| run(unpacked, len).ok()).ok_or(Malformed)
}

pub fn run(unpacked: &[u8], len: u64) -> Result<Vec<u8>, Malformed> {
    if len > MAX_INPUT || unpacked.len() as u64 > MAX_UNPACKED {
        return Err(Malformed);
    }
    let len = len as usize;
    let mut builder = Builder {
        input: Reader::new(unpacked)?,
        out: Vec::new(),
        coefficients: jpeg::Allowance::for_file(len),
        capacity: 2 * len + unpacked.len() + (1 << 20),
        nesting: 0,
    };
    builder.sequence()?;
    if builder.out.len() != len || !builder.input.is_empty() {
        return Err(Malformed);
    }
    builder.out.shrink_to_fit();
    Ok(builder.out)
}

pub struct Builder<'a> {
    pub input: Reader<'a>,
    /// The file so far, followed by the contents of each step that is under way.
    pub out: Vec<u8>,
    pub coefficients: jpeg::Allowance,
    /// The bound on `out`.
    pub capacity: usize,
    nesting: usize,
}

impl Builder<'_> {
    /// Runs steps up to the next `End`. Returns where their output starts in `out`.
    pub fn sequence(&mut self) -> Result<usize, Malformed> {
        if self.nesting == MAX_NESTING {
            return Err(Malformed);
        }
        self.nesting += 1;
        let start = self.out.len();
        loop {
            match self.input.step()? {
                Step::End => break,
                Step::Copy(lane) => {
                    let len = self.input.number()?;
                    let bytes = self.input.take(lane, len)?;
                    self.push(bytes)?;
                }
                Step::Deflate(trailer) => drop(deflate::rebuild(self, trailer)?),
                Step::Zip => zip::rebuild(self)?,
                Step::Jpeg => jpeg::rebuild(self)?,
                Step::PngChunks => png::rebuild(self)?,
                Step::FilterRows => rows::rebuild(self)?,
                Step::Eexec => type1::rebuild(self)?,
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
