//! Zip entries and their directory records.
//!
//! A field that can be computed is stored XORed with the computed value. It costs nothing when it
//! is right, and still comes back when it is wrong.

use super::Malformed;
use super::deflate::{self, Checksum};
use super::program::{Section, Trailer};
use super::rebuild::Rebuilder;
use crate::fields::Fields;

pub const LOCAL_SIGNATURE: &[u8] = b"PK\x03\x04";
pub const CENTRAL_SIGNATURE: &[u8] = b"PK\x01\x02";
pub const DESCRIPTOR_SIGNATURE: &[u8] = b"PK\x07\x08";
/// The fixed parts of a local header and of a central directory record.
pub const LOCAL: usize = 30;
pub const CENTRAL: usize = 46;
/// Where a local header has its CRC-32 and two sizes, and how long they are together.
const SUMS_AT: usize = 14;
const SUMS: usize = 12;

/// How the program announces an entry.
pub const NO_MORE: usize = 0;
pub const AS_IS: usize = 1;
pub const DEFLATED: usize = 2;

/// Where the parts of an entry are, from the start of the archive.
#[derive(Clone, Copy)]
pub struct Entry {
    pub header: usize,
    pub data: usize,
    pub descriptor: usize,
    pub end: usize,
}

impl Entry {
    /// Where the true CRC-32 and sizes are: in the data descriptor, if there is one.
    pub fn sums_at(self) -> usize {
        match self.end - self.descriptor {
            0 => self.header + SUMS_AT,
            12 | 20 => self.descriptor,
            _ => self.descriptor + DESCRIPTOR_SIGNATURE.len(),
        }
    }

    pub fn sums(self, contents: Checksum) -> Vec<u8> {
        let sums = [contents.crc, (self.descriptor - self.data) as u32, contents.len as u32];
        sums.map(u32::to_le_bytes).concat()
    }

    /// The fixed part of the directory record that goes with this entry, its name and its extra
    /// field.
    pub fn expected_record(self, zip: &[u8]) -> ([u8; CENTRAL], &[u8], &[u8]) {
        let header = &zip[self.header..self.data];
        let mut record = [0; CENTRAL];
        record[..4].copy_from_slice(CENTRAL_SIGNATURE);
        record[6..30].copy_from_slice(&header[4..28]);
        record[16..28].copy_from_slice(&zip[self.sums_at()..][..SUMS]);
        record[42..].copy_from_slice(&(self.header as u32).to_le_bytes());
        let (name, extra) = header[LOCAL..].split_at(header.le16(26).unwrap_or(0));
        (record, name, extra)
    }
}

pub fn xor(bytes: &mut [u8], mask: &[u8]) {
    bytes.iter_mut().zip(mask).for_each(|(byte, mask)| *byte ^= mask);
}

/// The length of the name and extra field that follow a local header.
pub fn local_tail(header: &[u8]) -> Option<usize> {
    Some(header.le16(26)? + header.le16(28)?)
}

/// The length of the extra field and comment that follow the name in a directory record.
pub fn central_tail(record: &[u8]) -> Option<usize> {
    Some(record.le16(30)? + record.le16(32)?)
}

pub fn rebuild(rebuilder: &mut Rebuilder) -> Result<(), Malformed> {
    let start = rebuilder.out.len();
    let mut entries = Vec::new();
    while let Some(entry) = rebuild_entry(rebuilder, start)? {
        entries.push(entry);
    }
    for entry in entries.get(..rebuilder.input.number()?).ok_or(Malformed)? {
        let (expected, name, extra) = entry.expected_record(&rebuilder.out[start..]);
        let mut record = rebuilder.input.take(Section::Headers, CENTRAL)?.to_vec();
        xor(&mut record, &expected);
        let tail =
            rebuilder.input.take(Section::Headers, central_tail(&record).ok_or(Malformed)?)?;
        record.extend([name, tail].concat());
        xor(&mut record[CENTRAL + name.len()..], extra);
        rebuilder.push(&record)?;
    }
    Ok(())
}

/// Adds the next entry, if there is one, to the archive that begins at `start`.
fn rebuild_entry(rebuilder: &mut Rebuilder, start: usize) -> Result<Option<Entry>, Malformed> {
    let input = &mut rebuilder.input;
    let kind = input.number()?;
    if kind == NO_MORE {
        return Ok(None);
    }
    let descriptor_len = input.number()?;
    if kind > DEFLATED || ![0, 12, 16, 20, 24].contains(&descriptor_len) {
        return Err(Malformed);
    }
    let fixed = input.take(Section::Headers, LOCAL)?;
    let tail = input.take(Section::Headers, local_tail(fixed).ok_or(Malformed)?)?;
    let descriptor_bytes = input.take(Section::Headers, descriptor_len)?;

    let header = rebuilder.out.len() - start;
    rebuilder.push(&[fixed, tail].concat())?;
    let data = rebuilder.out.len() - start;
    let contents = if kind == DEFLATED {
        deflate::rebuild(rebuilder, Trailer::None)?
    } else {
        let from = rebuilder.sequence()?;
        Checksum::of(&rebuilder.out[from..])
    };
    let descriptor = rebuilder.out.len() - start;
    rebuilder.push(descriptor_bytes)?;
    let entry = Entry { header, data, descriptor, end: descriptor + descriptor_len };
    xor(&mut rebuilder.out[start + entry.sums_at()..], &entry.sums(contents));
    Ok(Some(entry))
}
