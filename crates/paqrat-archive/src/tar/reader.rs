//! Reads the headers of a tar archive, and passes over the contents.

use std::fs::File;
use std::os::unix::fs::FileExt;

use ::tar::{EntryType, Header};

use super::BLOCK;
use super::member::Member;
use super::pax::{self, Records};
use crate::budget::Reservation;
use crate::error::{Error, IoContext, Result};
use crate::limits::MIB;

/// The most bytes of extended headers on one member, and of global ones.
const MOST_EXTENDED: u64 = 16 * MIB;
const MOST_GLOBAL: u64 = 64 << 10;

pub struct Reader<'a> {
    tar: &'a File,
    len: u64,
    offset: u64,
    global: Records,
    global_len: u64,
    memory: &'a Reservation,
}

impl<'a> Reader<'a> {
    pub fn new(tar: &'a File, memory: &'a Reservation) -> Result<Self> {
        let len = tar.metadata().doing("read the tar archive")?.len();
        Ok(Self { tar, len, offset: 0, global: Records::default(), global_len: 0, memory })
    }

    /// The next member, or `None` at the end mark.
    pub fn next_member(&mut self) -> Result<Option<Member>> {
        let Some((header, records)) = self.next_header()? else { return Ok(None) };
        let stored = records.get("size").map_or(header.entry_size().ok(), pax::number);
        let mut stored = stored.ok_or_else(|| self.invalid("an invalid size"))?;
        if matches!(header.entry_type(), EntryType::Directory | EntryType::Link) {
            stored = 0;
        }
        let sparse = self.sparse_layout(&header, &records, &mut stored)?;
        let offset = self.skip(stored)?;
        let (size, map) = match sparse.map(|layout| layout.checked(stored)) {
            None => (stored, None),
            Some(None) => return Err(self.invalid("an invalid sparse file")),
            Some(Some((size, map))) => {
                self.memory.charge(size_of_val(&*map) as u64)?;
                (size, Some(map))
            }
        };
        Ok(Some(Member { header, records, size, offset, map }))
    }

    /// The refusal of a tar archive that has `what` in the part that was just read.
    pub fn invalid(&self, what: &str) -> Error {
        Error::refused(format!("the tar archive has {what} before byte {}", self.offset))
    }

    /// Passes `len` bytes and their padding, and returns where they start.
    fn skip(&mut self, len: u64) -> Result<u64> {
        let end = len.checked_next_multiple_of(BLOCK).and_then(|len| self.offset.checked_add(len));
        let end = end
            .filter(|&end| end <= self.len)
            .ok_or_else(|| Error::refused("the tar archive is cut short"))?;
        Ok(std::mem::replace(&mut self.offset, end))
    }

    pub(super) fn read(&mut self, len: u64) -> Result<Vec<u8>> {
        let (start, mut bytes) = (self.skip(len)?, vec![0; len as usize]);
        self.tar.read_exact_at(&mut bytes, start).doing("read the tar archive").map(|()| bytes)
    }

    /// The next member's header, with all the extended headers that bear on it.
    fn next_header(&mut self) -> Result<Option<(Header, Records)>> {
        let mut records = self.global.clone();
        let mut extended = 0_u64;
        loop {
            let not_tar = || {
                Error::refused(
                    "the input is not a tar archive; if it is a compressed one, decompress it first",
                )
            };
            let block = if self.len < BLOCK { return Err(not_tar()) } else { self.read(BLOCK)? };
            if block.iter().all(|&byte| byte == 0) {
                return Ok(None);
            }
            let header = Header::from_byte_slice(&block).clone();
            let mut summed = header.clone();
            summed.set_cksum();
            if header.cksum().ok() != summed.cksum().ok() {
                return Err(if self.offset == BLOCK {
                    not_tar()
                } else {
                    self.invalid("a damaged header")
                });
            }
            let kind = header.entry_type();
            if !matches!(
                kind,
                EntryType::XHeader
                    | EntryType::XGlobalHeader
                    | EntryType::GNULongName
                    | EntryType::GNULongLink
            ) {
                return Ok(Some((header, records)));
            }
            let len = header.entry_size().map_err(|_| self.invalid("an invalid size"))?;
            extended = extended.saturating_add(len);
            self.global_len = self.global_len.saturating_add(if kind == EntryType::XGlobalHeader {
                len
            } else {
                0
            });
            if extended > MOST_EXTENDED || self.global_len > MOST_GLOBAL {
                return Err(self.invalid("an extended header that is too long"));
            }
            // Parsed, a short record takes many times its length.
            self.memory.allow(16 * extended)?;
            let bytes = self.read(len)?;
            let name = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
            match kind {
                EntryType::GNULongName => records.push("path", name),
                EntryType::GNULongLink => records.push("linkpath", name),
                _ => records
                    .parse(&bytes)
                    .ok_or_else(|| self.invalid("an invalid extended header"))?,
            }
            if kind == EntryType::XGlobalHeader {
                self.global.parse(&bytes);
            }
        }
    }
}
