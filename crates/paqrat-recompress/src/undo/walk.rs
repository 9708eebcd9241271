//! Finds what is compressed in a file, to a bounded depth, and writes the program.
//!
//! The walker hands each stream to its format's module, which hands the contents back to
//! [`Walker::member`].

use paqrat_model::frame::Content;

use super::writer::{Span, Writer};
use super::{Position, Window, deflate, elf, jpeg, pdf, png, text, type1, zip};
use crate::detect::{self, Format, HEAD, TAR_BLOCK, raw_media, utf16};
use crate::effort::Effort;
use crate::frozen::deflate::primer::Level;
use crate::frozen::lepton::Allowance;
use crate::frozen::program::{Section, Step};

/// How many files deep the walker looks: a JPEG in a zip in a tar in a gzip lies four deep.
pub const MAX_DEPTH: usize = 6;

/// What is rebuilt and compared before it is trusted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Checks {
    WholeFile,
    EachStream,
}

pub struct Walker {
    pub out: Writer,
    pub checks: Checks,
    pub effort: Effort,
    /// How many more bytes may be inflated or decoded, at all depths together.
    pub room: usize,
    /// The level of zlib that the next deflate stream is likely to have.
    pub level: Level,
    pub coefficients: Allowance,
    /// Whether anything was found that the models will do better on.
    pub gained: bool,
    /// How many more bytes may be examined in vain. It keeps the time linear in a file that is
    /// full of false signatures.
    search_budget: usize,
    depth: usize,
}

/// Bytes that are being searched for embedded streams. Those before a signature are written only
/// once it has proved to start a stream.
pub struct Host<'a> {
    bytes: &'a [u8],
    /// Where the bytes not yet written start.
    written: usize,
    /// Where the signature under trial is.
    at: usize,
    /// Whether the bytes between streams are headers, and not contents.
    is_container: bool,
}

impl<'a> Host<'a> {
    /// The bytes from the signature on.
    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.at..]
    }

    /// The bytes between the last stream and the signature.
    pub fn before(&self) -> &'a [u8] {
        &self.bytes[self.written..self.at]
    }

    /// Writes all that precedes a stream which starts `header` bytes after the signature.
    pub fn commit(&self, walker: &mut Walker, header: usize) {
        let bytes = &self.bytes[self.written..self.at + header];
        if self.is_container { walker.headers(bytes) } else { walker.plain(bytes) }
    }
}

impl Walker {
    /// The undone form of `window`, if it is worth having.
    pub fn walk(window: &Window, checks: Checks) -> Option<(Vec<u8>, Vec<Span>)> {
        let Window { ref bytes, effort, limit, .. } = *window;
        let mut walker = Self {
            out: Writer::default(),
            checks,
            effort,
            room: limit.checked_sub(bytes.len())?,
            level: Level::DEFAULT,
            coefficients: Allowance::for_file(bytes.len()),
            gained: false,
            search_budget: 8 * bytes.len() + (16 << 20),
            depth: 0,
        };
        match &window.position {
            Position::Start => walker.member(bytes),
            Position::Within => walker.resume(bytes, window.format),
            Position::Part(part) => deflate::walk_part(&mut walker, bytes, part)?,
            Position::Hopeless => return None,
        }
        walker.out.step(Step::End);
        walker.gained.then(|| walker.out.finish())
    }

    /// Writes steps that make `bytes`, a file or a file within one.
    pub fn member(&mut self, bytes: &[u8]) {
        if self.depth == MAX_DEPTH {
            return self.literal(bytes);
        }
        self.depth += 1;
        let format = Format::of(&bytes[..bytes.len().min(HEAD)], self.effort);
        if self.effort == Effort::Quick && format.is_some_and(Format::is_picture) {
            self.literal(bytes);
        } else if let Some((range, content)) = raw_media(bytes, bytes.len() as u64) {
            let (start, end) = (range.start as usize, range.end as usize);
            self.headers(&bytes[..start]);
            self.media(&bytes[start..end], content);
            self.headers(&bytes[end..]);
        } else if detect::is_tar_header(bytes) {
            let written = self.tar_members(bytes);
            self.headers(&bytes[written..]);
        } else if format == Some(Format::Elf) {
            elf::walk(self, bytes).unwrap_or_else(|| self.search(bytes, None));
        } else if type1::walk(self, bytes).is_none() {
            self.search(bytes, format);
        }
        self.depth -= 1;
    }

    /// Writes steps that make `bytes`, which start anywhere in a file of this `format`.
    pub fn resume(&mut self, mut bytes: &[u8], format: Option<Format>) {
        self.depth += 1;
        if format == Some(Format::Tar) {
            while let Some(header) = detect::find_tar_header(bytes) {
                self.member(&bytes[..header]);
                let written = self.tar_members(&bytes[header..]);
                // An archive of folders alone has no member to get past.
                let skipped = if written == 0 { TAR_BLOCK } else { 0 };
                self.headers(&bytes[header..][..skipped]);
                bytes = &bytes[header + written + skipped..];
            }
            self.member(bytes);
        } else {
            self.search(bytes, format);
        }
        self.depth -= 1;
    }

    /// A tar archive has nothing to undo, but each member is a file of its own. Writes steps that
    /// make `tar` up to the end of its last file, and returns where that is.
    fn tar_members(&mut self, tar: &[u8]) -> usize {
        let (mut written, mut at) = (0, 0);
        while let Some(len) = tar.get(at..).and_then(detect::tar_member_len) {
            let start = at + TAR_BLOCK;
            let end = start.saturating_add(len).min(tar.len());
            // The other types carry long names and attributes, or nothing.
            if matches!(tar[at + 156], 0 | b'0' | b'7') {
                self.headers(&tar[written..start]);
                self.member(&tar[start..end]);
                written = end;
            }
            at = end.next_multiple_of(TAR_BLOCK);
        }
        written
    }

    /// Writes steps that make `bytes`, trying every signature in them.
    pub fn search(&mut self, bytes: &[u8], format: Option<Format>) {
        if let Some(order) = utf16::byte_order(bytes).filter(|_| format == Some(Format::Utf16)) {
            return text::walk_utf16(self, bytes, order);
        }
        let is_container = format.is_some() && !detect::is_tiff(bytes);
        let mut host = Host { bytes, written: 0, at: 0, is_container };
        while host.at < bytes.len() && self.search_budget > 0 {
            let rest = host.rest();
            let found = match Format::embedded(rest) {
                Some(Format::Gzip) => deflate::walk_gzip(self, &host),
                Some(Format::Zip) => zip::walk(self, &host),
                Some(found) if self.effort == Effort::Quick && found.is_picture() => None,
                Some(Format::Png) => png::walk(self, &host),
                Some(Format::Jpeg) => jpeg::walk(self, &host),
                _ if format == Some(Format::Pdf) => pdf::walk_stream(self, &host),
                Some(_) => deflate::walk_zlib(self, &host),
                None if host.at == 0 => deflate::walk_zlib(self, &host),
                None => None,
            };
            host.at += found.unwrap_or(1);
            if found.is_some() {
                host.written = host.at;
            }
        }
        host.at = bytes.len();
        // Where nothing was found, a signature at the start meant nothing.
        host.is_container &= host.written > 0;
        host.commit(self, 0);
    }

    /// Fails, and takes nothing, unless there is room for `len` more bytes.
    pub fn take_room(&mut self, len: usize) -> Option<()> {
        self.room.checked_sub(len).map(|room| self.room = room)
    }

    /// Notes that about `len` bytes were examined for nothing.
    pub fn wasted(&mut self, len: usize) {
        self.search_budget = self.search_budget.saturating_sub(len + 256);
    }

    /// Writes `step`, whose `operands` come before the nested steps that `inner` writes.
    pub fn nest(&mut self, step: Step, operands: &[usize], inner: impl FnOnce(&mut Self)) {
        self.out.step(step);
        operands.iter().for_each(|&operand| self.out.number(operand));
        inner(self);
        self.out.step(Step::End);
    }

    /// Bytes that a container puts around its members. A long run is contents in its own right.
    pub fn headers(&mut self, bytes: &[u8]) {
        if bytes.len() > HEAD {
            return self.plain(bytes);
        }
        self.out.copy(Section::Headers, bytes, Content::Unknown);
    }

    /// Contents that have no stream in them, though they may have base64.
    pub fn plain(&mut self, bytes: &[u8]) {
        if self.effort == Effort::Compatible || self.depth == MAX_DEPTH {
            self.literal(bytes);
        } else {
            text::walk_base64(self, bytes);
        }
    }

    /// Contents that are looked into no further.
    pub fn literal(&mut self, bytes: &[u8]) {
        let is_binary = bytes[..bytes.len().min(HEAD)].contains(&0);
        let section = if is_binary { Section::Binary } else { Section::Text };
        self.out.copy(section, bytes, Content::Unknown);
    }

    /// A compressed stream that stays as it is.
    pub fn noise(&mut self, bytes: &[u8]) {
        self.out.copy(Section::Noise, bytes, Content::Noise);
    }

    pub fn media(&mut self, bytes: &[u8], content: Content) {
        self.gained = true;
        self.out.copy(Section::Media, bytes, content);
    }
}
