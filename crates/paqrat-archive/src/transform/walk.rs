//! Finds what is compressed in a file, to a bounded depth, and writes the recipe.

use paqrat_model::frame::Content;

use super::layout::{Lane, Step, Writer};
use super::{Format, HEAD, Span, deflate, jpeg, pdf, png, raw_media, tar, tiff, type1, zip};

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
    /// How many more bytes may be inflated, at all depths together.
    pub room: usize,
    /// The level of zlib that the next deflate stream is likely to have.
    pub level: deflate::Level,
    pub coefficients: jpeg::Allowance,
    /// Whether anything was found that the models will do better on.
    pub gained: bool,
    /// How many more bytes may be examined in vain. Keeps a file of false signatures linear.
    patience: usize,
    depth: usize,
}

/// Bytes being searched for embedded streams. Those between streams are written late, once a
/// stream is certain.
pub struct Host<'a> {
    bytes: &'a [u8],
    /// Where the bytes not yet written start.
    written: usize,
    /// Where the signature under trial is.
    at: usize,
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
    /// The unpacked form of `file`, if it is worth having. Inflates less than `limit` bytes.
    pub fn walk(file: &[u8], limit: usize, checks: Checks) -> Option<(Vec<u8>, Vec<Span>)> {
        let mut walker = Self {
            out: Writer::default(),
            checks,
            room: limit.checked_sub(file.len())?,
            level: deflate::Level::DEFAULT,
            coefficients: jpeg::Allowance::for_file(file.len()),
            gained: false,
            patience: 8 * file.len() + (16 << 20),
            depth: 0,
        };
        walker.member(file);
        walker.out.step(Step::End);
        walker.gained.then(|| walker.out.finish())
    }

    /// Writes steps that make `bytes`, a file or a file within one.
    pub fn member(&mut self, bytes: &[u8]) {
        if self.depth == MAX_DEPTH {
            return self.plain(bytes);
        }
        self.depth += 1;
        if let Some((range, content)) = raw_media(bytes, bytes.len() as u64) {
            let (start, end) = (range.start as usize, range.end as usize);
            self.headers(&bytes[..start]);
            self.media(&bytes[start..end], content);
            self.headers(&bytes[end..]);
        } else if tar::is_header(bytes) {
            tar::walk(self, bytes);
        } else if type1::walk(self, bytes).is_none() {
            self.search(bytes);
        }
        self.depth -= 1;
    }

    /// Writes steps that make `bytes`, trying every signature in them.
    fn search(&mut self, bytes: &[u8]) {
        let format = Format::of(&bytes[..bytes.len().min(HEAD)]);
        let is_container = format.is_some() && !tiff::is_tiff(bytes);
        let mut host = Host { bytes, written: 0, at: 0, is_container };
        while host.at < bytes.len() && self.patience > 0 {
            let rest = host.rest();
            let found = match Format::embedded(rest) {
                Some(Format::Gzip) => deflate::walk_gzip(self, &host),
                Some(Format::Zip) => zip::walk(self, &host),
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

    /// Notes that about `len` bytes were examined for nothing.
    pub fn wasted(&mut self, len: usize) {
        self.patience = self.patience.saturating_sub(len + 256);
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
        self.out.copy(Lane::Headers, bytes, Content::Unknown);
    }

    /// Contents that are looked into no further.
    pub fn plain(&mut self, bytes: &[u8]) {
        let is_binary = bytes[..bytes.len().min(HEAD)].contains(&0);
        self.out.copy(if is_binary { Lane::Binary } else { Lane::Text }, bytes, Content::Unknown);
    }

    /// A compressed stream that stays as it is.
    pub fn noise(&mut self, bytes: &[u8]) {
        self.out.copy(Lane::Noise, bytes, Content::Noise);
    }

    pub fn media(&mut self, bytes: &[u8], content: Content) {
        self.gained = true;
        self.out.copy(Lane::Media, bytes, content);
    }
}
