//! Chooses where a window ends, so that as little as possible is cut in two.

use super::inflate;
use super::limits::{Sizes, last_base64, start_of_unit};
use super::parts::LargeStream;
use crate::detect::{self, Format, HEAD, ZLIB_HEADER, png_len, png_pixel_bytes};
use crate::effort::Effort;
use crate::frozen::deflate::DICTIONARY;
use crate::frozen::deflate::bits::BitReader;
use crate::frozen::deflate::primer::Level;

/// A stream that breaks off is cut into parts if it had given this much, so as to undo its start.
const WORTH_SAVING: usize = 1 << 20;

/// The end of a window.
pub struct Cut {
    pub len: usize,
    /// The stream that starts there, if it is too large for one window.
    pub stream: Option<LargeStream>,
}

/// The bytes that the next window is taken from.
#[derive(Clone, Copy)]
pub struct View<'a> {
    pub bytes: &'a [u8],
    /// That of the file.
    pub format: Option<Format>,
    pub is_whole_file: bool,
    /// Whether the file ends with these bytes.
    pub reaches_end: bool,
    /// Whether a longer view can be had.
    pub may_grow: bool,
    pub sizes: Sizes,
}

/// What a signature turns out to start.
enum Item {
    Whole {
        len: usize,
        inflated: usize,
    },
    /// It goes on past the view, and may fit a longer one or the next.
    CutShort,
    /// A deflate stream, after a header of this length, that must be cut into parts.
    Large {
        header: usize,
        level: Level,
    },
    /// Nothing, which it took this much work to learn.
    False {
        work: usize,
    },
}

impl View<'_> {
    /// `None` asks for a longer view.
    pub fn cut(self) -> Option<Cut> {
        let Sizes { usual_weight, max_weight, .. } = self.sizes;
        let most = if self.is_whole_file { max_weight } else { usual_weight };
        let (mut at, mut inflated, mut search_budget) = (0, 0, 8 * self.bytes.len());
        if matches!(self.format, None | Some(Format::Utf16 | Format::Elf)) {
            // It is no container, so there is no stream to look for.
            at = self.bytes.len().min(most);
        }
        while at < self.bytes.len() && at + inflated < most {
            match self.item(at).filter(|_| search_budget > 0) {
                None => at += 1,
                Some(Item::False { work }) => {
                    (at, search_budget) = (at + 1, search_budget.saturating_sub(work + 256));
                }
                Some(Item::Whole { len, inflated: more }) => {
                    // Headers alone do not make a window.
                    if at > HEAD && at + len + inflated + more > most {
                        break;
                    }
                    (at, inflated) = (at + len, inflated + more);
                }
                Some(Item::CutShort) if at > HEAD => break,
                Some(Item::CutShort) => return None,
                Some(Item::Large { header, level }) => {
                    return Some(Cut { len: at + header, stream: Some(LargeStream::new(level)) });
                }
            }
            if search_budget == 0 {
                at = self.bytes.len().min(most);
            }
        }
        let is_full = at + inflated >= most;
        let len = match start_of_unit(self.bytes, at, self.format) {
            _ if self.reaches_end && at == self.bytes.len() => at,
            0 if self.may_grow && !is_full => return None,
            0 => last_base64(&self.bytes[..at]).map_or(at, |run| run.last_seam()).max(1),
            start => start,
        };
        Some(Cut { len, stream: None })
    }

    #[inline]
    fn item(self, at: usize) -> Option<Item> {
        let rest = &self.bytes[at..];
        let is_announced = || {
            at == 0
                || self.format == Some(Format::Pdf) && detect::ends_with_stream(&self.bytes[..at])
        };
        let zlib = || self.stream(rest, ZLIB_HEADER, detect::zlib_level(rest));
        Some(match Format::embedded(rest) {
            Some(Format::Gzip) => {
                self.stream(rest, detect::gzip_header_len(rest)?, detect::gzip_level(rest))
            }
            Some(Format::Zip) => self.stream(rest, detect::zip_header_len(rest)?, Level::DEFAULT),
            Some(Format::Png) => match png_len(rest) {
                Ok(len) => self.picture(rest, len, png_pixel_bytes(rest)?.min(1024 * len)),
                Err(work) => Item::False { work },
            },
            Some(Format::Jpeg) => self.picture(rest, detect::jpeg_len(rest)?.1, 0),
            Some(_) => zlib(),
            None if is_announced() && detect::is_zlib(rest) => zlib(),
            None => return None,
        })
    }

    fn picture(self, rest: &[u8], len: usize, inflated: usize) -> Item {
        if len < rest.len() || self.reaches_end {
            Item::Whole { len: len.min(rest.len()), inflated }
        } else if self.may_grow || rest.len() + HEAD < self.bytes.len() {
            Item::CutShort
        } else {
            Item::False { work: rest.len() }
        }
    }

    /// Measures the deflate stream that follows `header` bytes of `rest`.
    fn stream(self, rest: &[u8], header: usize, level: Level) -> Item {
        let Some(stream) = rest.get(header..) else { return Item::False { work: 0 } };
        let (mut input, mut recent, mut dropped) = (BitReader::new(stream), Vec::new(), 0);
        let mut most = None;
        loop {
            let block = inflate::block(&mut input, &mut recent, self.sizes.usual_weight);
            let (len, inflated) = (header + input.position.div_ceil(8), dropped + recent.len());
            let is_first_in_view = rest.len() + HEAD >= self.bytes.len();
            match block {
                Ok(true) => return Item::Whole { len, inflated },
                Ok(false) => {}
                Err(inflate::Fault::CutShort)
                    if self.may_grow || !self.reaches_end && !is_first_in_view =>
                {
                    return Item::CutShort;
                }
                Err(_) if dropped >= WORTH_SAVING => return Item::Large { header, level },
                Err(_) => return Item::False { work: len + inflated },
            }
            if inflated >= HEAD && inflated > *most.get_or_insert_with(|| self.most_for(&recent)) {
                return Item::Large { header, level };
            }
            if recent.len() > HEAD + 4 * DICTIONARY {
                dropped += recent.drain(..recent.len() - DICTIONARY).len();
            }
        }
    }

    /// How large a stream whose contents begin with `head` may be, and still not be cut.
    fn most_for(self, head: &[u8]) -> usize {
        let format = Format::of(&head[..HEAD], Effort::Normal);
        let cuts_well = matches!(format, None | Some(Format::Tar | Format::Utf16))
            && detect::raw_media(head, u64::MAX).is_none();
        if cuts_well { self.sizes.usual_weight } else { self.sizes.max_weight }
    }
}
