//! Finds the members of a tar archive: reads their headers, and passes over their contents.

use std::fs::File;

use super::blocks::{Blocks, is_zero};
use super::header::{self, Header};
use super::member::Member;
use super::pax::{self, Records};
use super::{BLOCK, sparse};
use crate::budget::Reservation;
use crate::context::Context;
use crate::error::{Error, Result};
use crate::limits::MIB;

/// The most bytes of extended headers on one member, and of global ones.
const MOST_EXTENDED: u64 = 16 * MIB;
const MOST_GLOBAL: u64 = 64 << 10;
/// Tar pads its output to whole records, and old programs left stray bytes in the padding.
const RECORD: u64 = 20 * BLOCK;

pub struct Reader<'a> {
    blocks: Blocks<'a>,
    global: Records,
    global_len: u64,
    /// Stretches in which members were lost.
    pub gaps: Vec<Error>,
    memory: &'a Reservation,
    context: &'a Context<'a>,
}

impl<'a> Reader<'a> {
    pub fn new(tar: &'a File, memory: &'a Reservation, context: &'a Context<'a>) -> Result<Self> {
        let blocks = Blocks::new(tar)?;
        if !blocks.peek(0)?.is_some_and(|first| is_zero(&first) || Header::parse(&first).is_some())
        {
            return Err(Error::refused(
                "the input is not a tar archive; if it is a compressed one, decompress it first",
            ));
        }
        let (global, gaps) = Default::default();
        Ok(Self { blocks, global, global_len: 0, gaps, memory, context })
    }

    /// The next member, or `None` after the last.
    pub fn next_member(&mut self) -> Result<Option<Member>> {
        let Some((header, records)) = self.next_header()? else { return Ok(None) };
        let stored = records.get("size").map_or(header.size(), pax::number);
        let mut stored = stored.ok_or_else(|| self.invalid("an invalid size"))?;
        if stored > 0 && !self.has_contents(&header, stored)? {
            stored = 0;
        }
        let layout = sparse::layout(&mut self.blocks, &header, &records, &mut stored)?;
        let offset = self.blocks.skip(stored)?;
        let (size, map) = match layout.map(|layout| layout.checked(stored)) {
            None => (stored, None),
            Some(None) => return Err(self.invalid("an invalid sparse file")),
            Some(Some((size, map))) => {
                self.memory.charge(size_of_val(&*map) as u64)?;
                (size, Some(map))
            }
        };
        Ok(Some(Member { header, records, size, offset, map }))
    }

    pub fn invalid(&self, what: &str) -> Error {
        self.blocks.invalid(what)
    }

    /// Whether the `size` bytes that `header` states follow it. For links, folders and special
    /// files, some programs store that many and others only state them, so the next block decides.
    fn has_contents(&self, header: &Header, size: u64) -> Result<bool> {
        if !matches!(header.type_flag(), b'1'..=b'6') {
            return Ok(true);
        }
        let is_contents = |next| !is_zero(&next) && Header::parse(&next).is_none();
        let next = self.blocks.peek(0)?;
        Ok(header.type_flag() != b'5'
            && size <= self.blocks.left()
            && next.is_some_and(is_contents))
    }

    /// The next member's header, with all the extended headers that bear on it.
    fn next_header(&mut self) -> Result<Option<(Header, Records)>> {
        let mut records = self.global.clone();
        let mut extended = 0_u64;
        loop {
            let block = self.blocks.next()?;
            if is_zero(&block) {
                if !self.pass_zeros(extended > 0)? {
                    return Ok(None);
                }
                (records, extended) = (self.global.clone(), 0);
                continue;
            }
            let header = Header::parse(&block).ok_or_else(|| self.invalid("a damaged header"))?;
            let flag = header.type_flag();
            if !matches!(flag, b'x' | b'X' | b'g' | b'L' | b'K' | b'A') {
                return Ok(Some((header, records)));
            }
            let len = header.size().ok_or_else(|| self.invalid("an invalid size"))?;
            let total = if flag == b'g' { &mut self.global_len } else { &mut extended };
            *total = total.saturating_add(len);
            if extended > MOST_EXTENDED || self.global_len > MOST_GLOBAL {
                return Err(self.invalid("an extended header that is too long"));
            }
            // Parsed, a short record takes many times its length.
            self.memory.allow(16 * (extended + self.global_len))?;
            let bytes = self.blocks.read(len)?;
            match flag {
                b'L' => records.push("path", header::text(&bytes)),
                b'K' => records.push("linkpath", header::text(&bytes)),
                b'A' => records.push(pax::SOLARIS_ACL, bytes),
                _ => {
                    let parsed = records.parse(&bytes);
                    parsed.ok_or_else(|| self.invalid("an invalid extended header"))?;
                    if flag == b'g' {
                        self.global.parse(&bytes);
                    }
                }
            }
        }
    }

    /// Moves on from a block of zeros to the next header, and tells whether there is one.
    ///
    /// Two such blocks end an archive, but another may be joined to it. Zeros are also what damage
    /// leaves in the place of a header, and then members are lost.
    fn pass_zeros(&mut self, follows_extended_header: bool) -> Result<bool> {
        let start = self.blocks.offset() - BLOCK;
        let zeros = BLOCK + self.blocks.seek(self.context, |block| !is_zero(block))?;
        let stray = self.blocks.seek(self.context, |block| Header::parse(block).is_some())?;
        let goes_on = self.blocks.left() > 0;

        let is_end_mark = !follows_extended_header && (zeros > BLOCK || !goes_on && stray == 0);
        if !is_end_mark || stray > if goes_on { 0 } else { RECORD } {
            let (len, remedy) = (zeros + stray, "so any member there is left out");
            self.memory.charge(256)?;
            self.gaps.push(Error::refused(format!(
                "the tar archive has no header in the {len} bytes from byte {start}, {remedy}"
            )));
        } else if stray > 0 {
            let message = format!("{stray} bytes after the end of the tar archive are left out");
            self.context.warn(None, message);
        } else if goes_on {
            let message = format!("a further tar archive follows the end mark at byte {start}");
            self.context.notice(None, format!("{message}, and is packed too"));
            (self.global, self.global_len) = Default::default();
        }
        Ok(goes_on)
    }
}
