//! Turns a file's bytes into extents: what the archive has is referred to, and the rest is new.

use std::io;
use std::ops::Range;

use paqrat_model::frame::{Content, Piece};

use super::blocks::{Blocks, Rider, Riders};
use super::chunks::{self, ChunkIndex};
use super::history::{Earlier, History};
use super::source::{Contents, Run};
use crate::budget::Budget;
use crate::checksum::Crc;
use crate::entry::placement::{self, Extent, Placement};
use crate::error::Result;
use crate::format::index::{self, ChunkId, IndexRow};
use crate::format::map::{self, MapRow};
use crate::format::record::Tag;
use crate::format::table::{Effort, ROWS};
use crate::limits;
use crate::transform::{self, Unpacked};
use crate::workers::Crew;

const READ: usize = 1 << 19;
/// From here on a file shares nothing and has no holes, which keeps it within its limit.
const MOST_EXTENTS: usize = limits::EXTENTS.max as usize - (1 << 18);

/// Rows that wait for the frame that their bytes are in.
pub struct Rows {
    pub map: Vec<MapRow>,
    pub index: Vec<IndexRow>,
    pub effort: Effort,
}

impl Riders for Rows {
    fn take(&mut self) -> Result<Vec<Rider>> {
        let mut riders = Vec::new();
        let (mut map, mut index) = (self.map.drain(..), self.index.drain(..));
        while let Some(page) = map::page(&mut map, self.effort)? {
            riders.push((Tag::MAP, page));
        }
        while let Some(page) = index::page(&mut index, self.effort)? {
            riders.push((Tag::INDEX, page));
        }
        Ok(riders)
    }
}

/// A file on its way in.
struct Incoming<'a> {
    extents: Vec<Extent>,
    /// Stored bytes so far.
    len: u64,
    /// A range of them whose content is known. It is a part with offsets of its own.
    part: (Range<u64>, Content),
    /// Input bytes for each stored byte.
    weight: f64,
    earlier: Option<Earlier<'a>>,
}

pub struct Intake<'a, 'scope, 'env, 'old> {
    pub blocks: &'a mut Blocks<'scope, 'env, Rows>,
    pub chunks: ChunkIndex,
    pub history: Option<&'a mut History<'old>>,
    pub finds_media: bool,
    pub budget: &'a Budget,
    pub crew: &'a Crew<'a>,
}

impl<'old> Intake<'_, '_, '_, 'old> {
    /// The memory for buffers and waiting rows.
    pub const MEMORY: u64 = 4 * limits::MIB;

    pub fn map(&mut self, row: MapRow) -> Result<()> {
        let rows = &mut self.blocks.riders;
        rows.map.push(row);
        if rows.map.len() == ROWS { self.blocks.collect_riders() } else { Ok(()) }
    }

    /// Takes in a file as it is. The outer error is the archive's, and the inner one the file's.
    pub fn plain(
        &mut self,
        contents: &mut Contents,
        size: u64,
        earlier: Option<Earlier<'old>>,
    ) -> Result<io::Result<Placement>> {
        let mut file = Incoming {
            extents: Vec::new(),
            len: 0,
            part: (0..0, Content::Unknown),
            weight: 1.0,
            earlier,
        };
        let mut crc = Crc::default();
        let mut buffer = Vec::new();
        loop {
            self.crew.check()?;
            let before = buffer.len();
            let run = match contents.read(&mut buffer, READ) {
                Ok(run) => run,
                Err(cause) => return Ok(Err(cause)),
            };
            crc.append(&buffer[before..]);
            if file.len == 0 && self.finds_media {
                let head = &buffer[..buffer.len().min(transform::HEAD)];
                file.part = transform::raw_media(head, size).unwrap_or((0..0, Content::Unknown));
            }
            let taken = self.run(&buffer, !matches!(run, Run::Data), &mut file)?;
            buffer.drain(..taken);
            match run {
                Run::Data => {}
                Run::Hole(len) => {
                    crc.append_zeros(len);
                    self.hole(len, &mut file)?;
                }
                Run::End => {
                    return Ok(Ok(Placement {
                        crc,
                        extents: file.extents.into(),
                        ..Placement::default()
                    }));
                }
            }
        }
    }

    /// Takes in the unpacked form of a file of `size` bytes.
    pub fn unpacked(
        &mut self,
        form: &Unpacked,
        crc: Crc,
        size: u64,
        earlier: Option<Earlier<'old>>,
    ) -> Result<Placement> {
        let weight = size as f64 / form.bytes.len() as f64;
        let mut file = Incoming {
            extents: Vec::new(),
            len: 0,
            part: (0..0, Content::Unknown),
            weight,
            earlier,
        };
        for span in &form.spans {
            self.crew.check()?;
            file.part = (file.len..file.len + span.len as u64, span.content);
            self.run(&form.bytes[file.len as usize..][..span.len], true, &mut file)?;
        }
        let unpacked =
            Some(placement::Unpacked { format: form.format, len: form.bytes.len() as u32 });
        Ok(Placement { crc, stamp: None, unpacked, extents: file.extents.into() })
    }

    /// Takes the whole chunks at the start of `bytes`, and returns their length.
    fn run(&mut self, bytes: &[u8], ends_run: bool, file: &mut Incoming) -> Result<usize> {
        let start = file.len;
        for chunk in chunks::split(bytes, ends_run) {
            let before = file.extents.len();
            self.chunk(chunk, file)?
                .into_iter()
                .for_each(|extent| extent.append_to(&mut file.extents));
            file.len += chunk.len() as u64;
            if before > 0 {
                self.budget.allow(2 * Extent::MEMORY * file.extents.len() as u64)?;
            }
        }
        Ok((file.len - start) as usize)
    }

    fn hole(&mut self, len: u64, file: &mut Incoming) -> Result<()> {
        let end = file.len + len;
        if file.extents.len() < MOST_EXTENTS {
            Extent::hole(len).append_to(&mut file.extents);
            file.len = end;
            self.crew.context.monitor.advance(len);
        }
        while file.len < end {
            self.crew.check()?;
            self.run(&vec![0; (end - file.len).min(READ as u64) as usize], true, file)?;
        }
        Ok(())
    }

    fn chunk(&mut self, chunk: &[u8], file: &mut Incoming) -> Result<Vec<Extent>> {
        let mut extents = Vec::new();
        if chunk.len() < chunks::WORTH_SHARING || file.extents.len() >= MOST_EXTENTS {
            return self.push(chunk, file.len, file, &mut extents).map(|()| extents);
        }
        let id = ChunkId::of(chunk);
        let is_whole = |known: &Vec<Extent>| {
            known.iter().map(|extent| extent.len).sum::<u64>() == chunk.len() as u64
        };
        if let Some(known) = self.chunks.get(&id).filter(is_whole)
            && self.history.as_mut().is_none_or(|history| history.may_use(&known))
        {
            self.skip(chunk.len() as u64, file);
            return Ok(known);
        }

        let mut done = 0;
        let shared = match (&mut file.earlier, &mut self.history) {
            (Some(earlier), Some(history)) => history.shared_with(earlier, chunk, file.len)?,
            _ => Vec::new(),
        };
        for (at, extent) in shared {
            self.push(&chunk[done..at], file.len + done as u64, file, &mut extents)?;
            extent.append_to(&mut extents);
            self.skip(extent.len, file);
            done = at + extent.len as usize;
        }
        self.push(&chunk[done..], file.len + done as u64, file, &mut extents)?;

        self.chunks.insert(id, &extents, self.budget)?;
        if self.chunks.is_complete() {
            self.blocks.riders.index.push(IndexRow { id, extents: extents.clone() });
        }
        Ok(extents)
    }

    /// Counts bytes that need no coding as done.
    fn skip(&self, len: u64, file: &Incoming) {
        self.crew.context.monitor.advance((len as f64 * file.weight) as u64);
    }

    /// Adds new bytes, which lie at `offset` among the file's stored bytes, to the stream.
    fn push(
        &mut self,
        bytes: &[u8],
        offset: u64,
        file: &Incoming,
        extents: &mut Vec<Extent>,
    ) -> Result<()> {
        let (part, content) = &file.part;
        let [start, end] = [part.start, part.end]
            .map(|edge| edge.saturating_sub(offset).min(bytes.len() as u64) as usize);
        let pieces = [
            Piece { bytes: &bytes[..start], offset, content: Content::Unknown },
            Piece {
                bytes: &bytes[start..end],
                offset: offset.saturating_sub(part.start),
                content: *content,
            },
            Piece { bytes: &bytes[end..], offset: offset + end as u64, content: Content::Unknown },
        ];
        pieces.into_iter().try_for_each(|piece| {
            self.blocks.push(piece, file.weight).map(|new| new.append_to(extents))
        })
    }
}
