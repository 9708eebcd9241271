//! Walks a file and writes its undone form. None of this is format: any program that rebuilds the
//! file will do, so the walker may improve freely.

mod corrections;
mod deflate;
mod elf;
mod jpeg;
mod pdf;
mod png;
#[cfg(test)]
mod tests;
mod text;
mod type1;
mod walk;
mod writer;
mod zip;

use crate::detect::{Format, base64_len};
use crate::effort::Effort;
use crate::frozen::rebuild::rebuild;
use crate::panics::catch_panic;
pub use deflate::Part;
use walk::{Checks, Walker};
pub use writer::{Span, span_lens};

/// A run of a file's bytes that is undone, and rebuilt, without the others.
#[derive(Debug)]
pub struct Window {
    pub(crate) bytes: Vec<u8>,
    pub(crate) position: Position,
    /// That of the file.
    pub(crate) format: Option<Format>,
    pub(crate) effort: Effort,
    /// The most bytes in its undone form.
    pub(crate) limit: usize,
}

/// Where a window lies in its file.
#[derive(Debug)]
pub enum Position {
    Start,
    /// Further on, outside any deflate stream.
    Within,
    /// Inside a large deflate stream.
    Part(Part),
    /// Where there is known to be nothing to gain.
    Hopeless,
}

/// A window with its compression undone.
#[derive(Debug)]
#[non_exhaustive]
pub struct Undone {
    /// The outermost format of the file.
    pub format: Format,
    /// What [`rebuild`] needs, beside the transform and the window's length.
    pub bytes: Vec<u8>,
    /// They cover `bytes`, in order.
    pub spans: Vec<Span>,
}

impl Window {
    /// Its bytes, as the file has them. There is at least one.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }

    fn has_enough_base64(&self) -> bool {
        base64_len(&self.bytes) > (self.bytes.len() / 32).min(8 << 10)
    }

    /// Undoes its compression. `None` if nothing is gained, if the result would pass the limit, or
    /// if [`rebuild`] does not give the window back exactly.
    pub fn undo(&self) -> Option<Undone> {
        let format = match (self.format, &self.position) {
            (_, Position::Hopeless) => return None,
            (Some(format), _) => format,
            (None, _) if self.effort == Effort::Compatible => return None,
            (None, _) => self.has_enough_base64().then_some(Format::Base64)?,
        };
        // One stream that does not come back must not cost a container all its others. That is
        // rare, so only a second attempt pays for checking each.
        for checks in [Checks::WholeFile, Checks::EachStream] {
            let (bytes, spans) = catch_panic(|| Walker::walk(self, checks))?;
            if bytes.len() > self.limit {
                return None;
            }
            let rebuilt = rebuild(self.effort.transform(), &bytes, self.bytes.len() as u64);
            if rebuilt.is_ok_and(|rebuilt| rebuilt == self.bytes) {
                return Some(Undone { format, bytes, spans });
            }
        }
        None
    }
}
