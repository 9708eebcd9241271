//! Turns a file's bytes into extents: what the archive has is referred to, and the rest is new.

use std::ops::Range;

use paqrat_model::frame::{Content, Piece};

use super::chunks::{self, ChunkIndex};
use super::history::History;
use super::versions::{Earlier, Versions};
use crate::blocks::encode::BlockWriter;
use crate::entry::StoredPath;
use crate::entry::placement::Extent;
use crate::error::Result;
use crate::format::index::{ChunkId, IndexRow};
use crate::limits::{self, MIB};
use crate::workers::WorkerPool;

/// From here on a file shares nothing and has no holes, which keeps it within its limit.
const MOST_EXTENTS: usize = limits::EXTENTS.max as usize - (1 << 18);

/// A file on its way in.
pub struct Incoming {
    pub extents: Vec<Extent>,
    /// The bytes that it has had so far.
    pub len: u64,
    /// A range of its bytes whose content is known, such as pixels. The models count offsets from
    /// the start of that range.
    pub known: (Range<u64>, Content),
    /// The progress that each of its bytes stands for.
    pub weight: f64,
    earlier: Option<Earlier>,
}

pub struct Deduplicator<'a, 'scope, 'env, 'old> {
    pub blocks: &'a mut BlockWriter<'scope, 'env>,
    pub chunks: ChunkIndex,
    pub history: Option<&'a mut History<'old>>,
    pub versions: Option<Versions>,
    pub pool: &'a WorkerPool<'a>,
}

impl Deduplicator<'_, '_, '_, '_> {
    /// The memory for buffers and waiting rows.
    pub const MEMORY: u64 = 4 * MIB;

    /// Starts on the file at `path`.
    pub fn begin(&mut self, path: &StoredPath) -> Incoming {
        let earlier = self.versions.as_mut().and_then(|versions| versions.take(path));
        let known = (0..0, Content::Unknown);
        Incoming { extents: Vec::new(), len: 0, known, weight: 1.0, earlier }
    }

    /// Takes the whole chunks at the start of `bytes`, and returns their length. If the bytes are
    /// the `last` before a hole, a change of content or the file's end, that is all of them.
    pub fn data(&mut self, bytes: &[u8], last: bool, file: &mut Incoming) -> Result<usize> {
        let start = file.len;
        for chunk in chunks::split(bytes, last) {
            let before = file.extents.len();
            self.chunk(chunk, file)?.into_iter().for_each(|it| it.append_to(&mut file.extents));
            file.len += chunk.len() as u64;
            if before > 0 {
                self.chunks.budget().allow(2 * Extent::MEMORY * file.extents.len() as u64)?;
            }
        }
        Ok((file.len - start) as usize)
    }

    pub fn hole(&mut self, len: u64, file: &mut Incoming) -> Result<()> {
        let end = file.len + len;
        if file.extents.len() < MOST_EXTENTS {
            Extent::hole(len).append_to(&mut file.extents);
            file.len = end;
            self.pool.context.monitor.advance(len);
        }
        while file.len < end {
            self.pool.check()?;
            self.data(&vec![0; (end - file.len).min(MIB / 2) as usize], true, file)?;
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
            && self.history.as_mut().map_or(Ok(true), |history| history.may_use(&known))?
        {
            self.skip(chunk.len() as u64, file);
            return Ok(known);
        }

        let mut done = 0;
        let shared = match (&mut file.earlier, &mut self.versions) {
            (Some(earlier), Some(versions)) => versions.shared_with(earlier, chunk)?,
            _ => Vec::new(),
        };
        for (at, extent) in shared {
            self.push(&chunk[done..at], file.len + done as u64, file, &mut extents)?;
            extent.append_to(&mut extents);
            self.skip(extent.len, file);
            done = at + extent.len as usize;
        }
        self.push(&chunk[done..], file.len + done as u64, file, &mut extents)?;

        self.chunks.insert(id, &extents)?;
        if self.chunks.is_complete() {
            self.blocks.side.add_index_row(IndexRow { id, extents: extents.clone() })?;
        }
        Ok(extents)
    }

    /// Counts bytes that need no coding as done.
    fn skip(&self, len: u64, file: &Incoming) {
        self.pool.context.monitor.advance((len as f64 * file.weight) as u64);
    }

    /// Adds new bytes, which lie at `offset` among the file's bytes, to the stream.
    fn push(
        &mut self,
        bytes: &[u8],
        offset: u64,
        file: &Incoming,
        extents: &mut Vec<Extent>,
    ) -> Result<()> {
        let (known, content) = &file.known;
        let [start, end] = [known.start, known.end]
            .map(|edge| edge.saturating_sub(offset).min(bytes.len() as u64) as usize);
        let pieces = [
            Piece { bytes: &bytes[..start], offset, content: Content::Unknown },
            Piece {
                bytes: &bytes[start..end],
                offset: offset.saturating_sub(known.start),
                content: *content,
            },
            Piece { bytes: &bytes[end..], offset: offset + end as u64, content: Content::Unknown },
        ];
        pieces.into_iter().try_for_each(|piece| {
            self.blocks.push(piece, file.weight).map(|new| new.append_to(extents))
        })
    }
}
