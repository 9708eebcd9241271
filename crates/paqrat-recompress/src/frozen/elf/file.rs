//! Finds the sections and segments of an ELF file, and reads and writes its words.

use std::ops::Range;

use crate::fields::Fields;

const SECTION_HEADER: usize = 64;
const SEGMENT_HEADER: usize = 56;
const LOADED: u32 = 1;

/// Programs have about a dozen, and each pointer is looked for in all of them.
const MOST_SEGMENTS: usize = 32;

pub fn word(file: &[u8], at: usize) -> Option<u32> {
    file.field(at).map(u32::from_le_bytes)
}

pub fn long(file: &[u8], at: usize) -> Option<u64> {
    file.field(at).map(u64::from_le_bytes)
}

pub fn set_word(file: &mut [u8], at: usize, value: u32) -> Option<()> {
    file.get_mut(at..)?.first_chunk_mut().map(|it| *it = value.to_le_bytes())
}

/// XORs `value` into a word, which a second call undoes.
pub fn toggle_word(file: &mut [u8], at: usize, value: u32) -> Option<()> {
    set_word(file, at, word(file, at)? ^ value)
}

/// An offset or a length, which must be far too small to overflow.
fn size(file: &[u8], at: usize) -> Option<usize> {
    long(file, at).filter(|&size| size < 1 << 30).map(|size| size as usize)
}

/// Where the section headers end, which is most often the end of the file. `None` unless `head`
/// starts a 64-bit little-endian program or shared library that has any.
pub fn headers_end(head: &[u8]) -> Option<usize> {
    let is_linked = head.starts_with(b"\x7fELF\x02\x01") && matches!(head.le16(16), Some(2 | 3));
    let count = head.le16(60).filter(|&count| is_linked && count > 0)?;
    Some(size(head, 40)? + count * SECTION_HEADER)
}

/// Bytes of the file, and the address at which they are loaded.
pub struct Region {
    pub bytes: Range<usize>,
    pub address: u64,
}

impl Region {
    /// The one whose header has its address, offset and length at these places.
    fn read(file: &[u8], [address, offset, len]: [usize; 3]) -> Option<Self> {
        let start = size(file, offset)?;
        let bytes = start..start + size(file, len)?;
        (bytes.end <= file.len()).then_some(Self { bytes, address: long(file, address)? })
    }

    /// The low 32 bits of the address of the byte `at` this place in the file.
    pub fn address_of(&self, at: usize) -> u32 {
        (self.address as u32).wrapping_add((at - self.bytes.start) as u32)
    }

    /// Where its whole rows of `len` bytes start.
    pub fn rows(&self, len: usize) -> impl ExactSizeIterator<Item = usize> + use<> {
        let start = self.bytes.start;
        (0..self.bytes.len() / len).map(move |row| start + row * len)
    }
}

/// The first section that has this `name`.
pub fn section(file: &[u8], name: &str) -> Option<Region> {
    let first = size(file, 40)?;
    let header = |index: usize| first + index * SECTION_HEADER;
    let region = |at: usize| Region::read(file, [at + 16, at + 24, at + 32]);
    let names = &file[region(header(file.le16(62)?))?.bytes];
    let is_named = |&at: &usize| {
        let own = word(file, at).and_then(|start| names.get(start as usize..));
        own.and_then(|own| own.strip_prefix(name.as_bytes())?.first()) == Some(&0)
    };
    region((0..file.le16(60)?).map(header).find(is_named)?)
}

/// The segments that are loaded.
pub fn segments(file: &[u8]) -> Option<Vec<Region>> {
    let (first, count) = (size(file, 32)?, file.le16(56)?.min(MOST_SEGMENTS));
    let headers = (0..count).map(|index| first + index * SEGMENT_HEADER);
    let loaded = headers.filter(|&at| word(file, at) == Some(LOADED));
    loaded.map(|at| Region::read(file, [at + 16, at + 8, at + 32])).collect()
}
