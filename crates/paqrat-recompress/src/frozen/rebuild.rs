//! Runs a program, which may be hostile. A step that has a nested sequence calls back in here.

use super::program::{Reader, Step};
use super::{MAX_INPUT, MAX_UNDONE, Malformed, deflate, lepton, png, type1, zip};
use crate::panics::catch_panic;

/// How deep sequences of steps may nest. Each file in a file takes at most three levels.
const MAX_NESTING: usize = 24;

/// Makes the file of `len` bytes that `undone` came from. Any bytes may be given: time and memory
/// are bounded.
pub fn rebuild(undone: &[u8], len: u64) -> Result<Vec<u8>, Malformed> {
    catch_panic(|| run(undone, len).ok()).ok_or(Malformed)
}

pub fn run(undone: &[u8], len: u64) -> Result<Vec<u8>, Malformed> {
    if len > MAX_INPUT || undone.len() as u64 > MAX_UNDONE {
        return Err(Malformed);
    }
    let len = len as usize;
    let mut rebuilder = Rebuilder {
        input: Reader::new(undone)?,
        out: Vec::new(),
        coefficients: lepton::Allowance::for_file(len),
        capacity: 2 * len + undone.len() + (1 << 20),
        nesting: 0,
    };
    rebuilder.sequence()?;
    if rebuilder.out.len() != len || !rebuilder.input.is_empty() {
        return Err(Malformed);
    }
    rebuilder.out.shrink_to_fit();
    Ok(rebuilder.out)
}

pub struct Rebuilder<'a> {
    pub input: Reader<'a>,
    /// The file so far, followed by the contents of each step that is under way.
    pub out: Vec<u8>,
    pub coefficients: lepton::Allowance,
    /// The bound on `out`.
    pub capacity: usize,
    nesting: usize,
}

impl Rebuilder<'_> {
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
