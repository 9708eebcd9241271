//! Snippets: copies of an archive's headers and small records, kept together.
//!
//! Opening an archive reads a few bytes in many places, which over a network is a round trip each.
//! With snippets at hand those reads need none. They are only a cache: a reader checks them as it
//! checks the bytes that they stand for, and can do without them.

use std::collections::BTreeMap;
use std::ops::Range;

use super::wire::{Put, Reader};
use crate::error::Result;
use crate::limits;

/// Runs of bytes, by their offsets in the archive.
#[derive(Clone, Default)]
pub struct Snippets(BTreeMap<u64, Vec<u8>>);

impl Snippets {
    pub fn add(&mut self, offset: u64, bytes: &[u8]) {
        match self.0.range_mut(..=offset).next_back() {
            Some((&start, run)) if start + run.len() as u64 >= offset => run.extend(
                bytes.get((start + run.len() as u64 - offset) as usize..).unwrap_or_default(),
            ),
            _ => _ = self.0.insert(offset, bytes.into()),
        }
    }

    /// Adds the bytes of `other` that lie in `range`.
    pub fn add_part(&mut self, other: &Self, range: Range<u64>) {
        let before = other.0.range(..range.start).next_back();
        for (&start, run) in before.into_iter().chain(other.0.range(range.clone())) {
            let [from, to] =
                [range.start, range.end].map(|it| it.saturating_sub(start).min(run.len() as u64));
            if from < to {
                self.add(start + from, &run[from as usize..to as usize]);
            }
        }
    }

    /// The offset of its first byte.
    pub fn start(&self) -> Option<u64> {
        self.0.keys().next().copied()
    }

    /// Fills `buffer` from `offset`, and tells whether it has all of those bytes.
    pub fn read_at(&self, buffer: &mut [u8], offset: u64) -> bool {
        let run = self.0.range(..=offset).next_back();
        let bytes =
            run.and_then(|(start, run)| run.get((offset - start) as usize..)?.get(..buffer.len()));
        bytes.map(|bytes| buffer.copy_from_slice(bytes)).is_some()
    }

    /// Writes the runs, as far as they fit in about `most` bytes.
    pub fn write(&self, out: &mut Vec<u8>, most: usize) {
        let (limit, mut end) = (out.len() + most, 0);
        for (&start, run) in &self.0 {
            if start >= end && out.len() + run.len() <= limit {
                out.put_number(start - end);
                out.put_string(run);
                end = start + run.len() as u64;
            }
        }
    }

    /// Takes all that is left of `input`.
    pub fn read(input: &mut Reader) -> Result<Self> {
        let (mut snippets, mut end) = (Self::default(), 0_u64);
        while !input.is_empty() {
            let start = limits::ADDRESS.check(end.saturating_add(input.number()?))?;
            let run = input.string(limits::RECORD)?;
            // No snippet is shorter than a header, which bounds the memory for each byte read.
            input.require(run.len() >= super::record::HEADER_LEN)?;
            snippets.add(start, run);
            end = start + run.len() as u64;
        }
        Ok(snippets)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_join_and_come_back() {
        let mut snippets = Snippets::default();
        [(100, [1; 16]), (116, [2; 16]), (120, [2; 16]), (900, [3; 16])]
            .iter()
            .for_each(|(at, it)| snippets.add(*at, it));
        let mut payload = Vec::new();
        snippets.write(&mut payload, 999);
        let (read, mut buffer) =
            (Snippets::read(&mut Reader::new(&payload, "test")).unwrap(), [0; 4]);
        assert!(read.read_at(&mut buffer, 114) && buffer == [1, 1, 2, 2]);
        assert!(read.read_at(&mut buffer, 132) && !read.read_at(&mut buffer, 133));
        let mut part = Snippets::default();
        part.add_part(&read, 116..904);
        assert!(
            part.start() == Some(116)
                && part.read_at(&mut buffer, 900)
                && !part.read_at(&mut buffer, 901)
        );
    }
}
