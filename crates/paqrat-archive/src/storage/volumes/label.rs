//! The header at the start of each volume.

use std::fs::File;
use std::ops::RangeInclusive;

use crate::limits::KIB;
use crate::sys::archive_file::read_exact_at;

pub const MAGIC: [u8; 8] = *b"\x89PQV\r\n\x1a\n";
pub const LABEL_LEN: u64 = 40;
pub const VOLUME_SIZES: RangeInclusive<u64> = KIB..=1 << 44;

/// Tells one archive's volumes from another's.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct SetId(pub [u8; 16]);

#[derive(Clone, Copy)]
pub struct Label {
    pub id: SetId,
    /// Counted from 0.
    pub index: usize,
    /// Of a full volume, with its label.
    pub size: u64,
}

impl Label {
    pub fn to_bytes(self) -> Vec<u8> {
        let number = (self.index as u32 + 1).to_le_bytes();
        let fields = [&MAGIC[..], &self.id.0, &number, &self.size.to_le_bytes()].concat();
        [&fields[..], &crc32fast::hash(&fields).to_le_bytes()].concat()
    }

    /// The label of `file`, if it has a sound one.
    pub fn read(file: &File) -> Option<Self> {
        let mut bytes = [0; LABEL_LEN as usize];
        read_exact_at(file, &mut bytes, 0).ok()?;
        let (id, rest) = bytes.strip_prefix(&MAGIC)?.split_first_chunk()?;
        let (number, rest) = rest.split_first_chunk()?;
        let index = u32::from_le_bytes(*number).checked_sub(1)? as usize;
        let label = Self { id: SetId(*id), index, size: u64::from_le_bytes(*rest.first_chunk()?) };
        (label.to_bytes() == bytes && VOLUME_SIZES.contains(&label.size)).then_some(label)
    }
}
