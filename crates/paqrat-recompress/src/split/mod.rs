//! Cuts a file of any size into windows, each of which is undone and rebuilt on its own.
//!
//! Cutting only inflates, which is many times faster than undoing. So one thread can cut windows
//! for several others. Where the cuts fall is not format.

mod cuts;
mod inflate;
mod limits;
mod parts;

use std::io::{self, Read};

use crate::detect::{Format, HEAD};
use crate::effort::Effort;
use crate::frozen::{MAX_INPUT, MAX_UNDONE};
use crate::undo::{Position, Window};
use cuts::{Cut, View};
use limits::Sizes;
use parts::LargeStream;

/// A file that may expand this many times within the limit is one window, without being measured.
const AMPLE_EXPANSION: usize = 256;

/// Reads a file once, from its start, and gives its [`Window`]s.
///
/// It cuts between members, attachments and objects where it can, and between the blocks of a
/// deflate stream where it must. The cuts depend only on the bytes, the effort and the limit.
#[derive(Debug)]
pub struct Splitter {
    effort: Effort,
    limit: usize,
    /// Bytes that have been read and are in no window yet.
    buffer: Vec<u8>,
    has_ended: bool,
    is_at_start: bool,
    /// That of the file, once its start has been seen.
    format: Option<Format>,
    /// The stream that the buffer starts in, if it is being cut into parts.
    stream: Option<LargeStream>,
}

impl Splitter {
    /// No undone form will be longer than `limit`, nor than 256 MiB. A window has at most a
    /// quarter of that, or 512 KiB. [`Effort::Compatible`] takes a file whole or not at all.
    pub fn new(effort: Effort, limit: u64) -> Self {
        let limit = limit.min(MAX_UNDONE) as usize;
        let (buffer, has_ended, format, stream) = Default::default();
        Self { effort, limit, buffer, has_ended, is_at_start: true, format, stream }
    }

    /// The next window of the file that `input` gives, or `None` at its end.
    pub fn next_window(&mut self, input: &mut dyn Read) -> io::Result<Option<Window>> {
        let sizes = Sizes::within(self.limit);
        if self.is_at_start {
            let is_compatible = self.effort == Effort::Compatible;
            let whole = if is_compatible {
                self.limit.min(MAX_INPUT as usize)
            } else {
                self.limit / AMPLE_EXPANSION
            };
            self.fill(input, whole + 1)?;
            self.format = Format::of(&self.buffer[..self.buffer.len().min(HEAD)], self.effort);
            if self.has_ended {
                return Ok(self.take(self.buffer.len(), Position::Start));
            }
        }
        if self.effort == Effort::Compatible {
            self.fill(input, sizes.usual_len)?;
            return Ok(self.take(self.buffer.len(), Position::Hopeless));
        }
        loop {
            if let Some(stream) = self.stream.take() {
                self.fill(input, sizes.usual_len)?;
                if let Some((len, position, rest)) = stream.next_part(&self.buffer, sizes) {
                    self.stream = rest;
                    return Ok(self.take(len, position));
                }
            }
            let Cut { len, stream } = self.next_cut(input, sizes)?;
            let position = if self.is_at_start { Position::Start } else { Position::Within };
            self.stream = stream;
            if len > 0 || self.stream.is_none() {
                return Ok(self.take(len, position));
            }
        }
    }

    /// Reads on until what the buffer starts with fits in a window, or never will.
    fn next_cut(&mut self, input: &mut dyn Read, sizes: Sizes) -> io::Result<Cut> {
        // A container does best in one window, where its directory is seen with its members.
        let may_be_whole = self.is_at_start && self.format.is_some();
        let mut len = if may_be_whole { sizes.max_len } else { sizes.usual_len };
        loop {
            self.fill(input, len + 1)?;
            let reaches_end = self.buffer.len() <= len;
            let view = View {
                bytes: &self.buffer[..len.min(self.buffer.len())],
                format: self.format,
                is_whole_file: self.is_at_start && reaches_end,
                reaches_end,
                may_grow: !reaches_end && len < sizes.max_len,
                sizes,
            };
            match view.cut() {
                Some(cut) => return Ok(cut),
                None => len = (2 * len).min(sizes.max_len),
            }
        }
    }

    /// Reads until the buffer has `len` bytes or the input ends.
    fn fill(&mut self, input: &mut dyn Read, len: usize) -> io::Result<()> {
        while self.buffer.len() < len && !self.has_ended {
            let wanted = (len - self.buffer.len()).min(self.buffer.len().max(1 << 16));
            self.buffer.reserve_exact(wanted);
            self.has_ended = input.take(wanted as u64).read_to_end(&mut self.buffer)? < wanted;
        }
        Ok(())
    }

    fn take(&mut self, len: usize, position: Position) -> Option<Window> {
        self.is_at_start = false;
        let rest = self.buffer.split_off(len);
        let mut bytes = std::mem::replace(&mut self.buffer, rest);
        bytes.shrink_to_fit();
        let (effort, limit, format) = (self.effort, self.limit, self.format);
        (len > 0).then_some(Window { bytes, position, format, effort, limit })
    }
}
