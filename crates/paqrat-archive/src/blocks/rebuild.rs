//! Collects the undone forms of recompressed files, and rebuilds each window once it is all there.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Mutex;

use crate::checksum::Crc;
use crate::entry::placement::Window;
use crate::error::{Error, ErrorKind, Result};
use crate::scratch::{Scratch, Stash};
use crate::transform::{self, Transform};
use crate::workers::lock;

/// Makes a window from its `undone` form, and holds it to its CRC.
pub fn rebuild(transform: Transform, window: &Window, undone: &[u8]) -> Result<Vec<u8>> {
    let bytes = transform::rebuild(transform, undone, window.len())?;
    if Some(Crc::of(&bytes)) != window.undone {
        return Err(Error::new(ErrorKind::Damaged, "lost: it is not rebuilt to its checksum"));
    }
    Ok(bytes)
}

/// The places of an undone form's file in a request, and of its window in the file.
type FormId = (usize, u32);

/// What has come of one undone form.
#[derive(Default)]
struct Parts {
    parts: Vec<(u64, Stash)>,
    /// The bytes that have come or been lost.
    len: u64,
}

/// The parts of undone forms, which come in any order.
pub struct Waiting(Mutex<(Scratch, HashMap<FormId, Parts>)>);

impl Waiting {
    /// What passes `room` bytes waits on disk.
    pub fn new(room: u64) -> Self {
        Self(Mutex::new((Scratch::new(room), HashMap::new())))
    }

    /// Adds the part at `range` of a form that has `len` bytes, and returns the form if that was
    /// its last. A part without `bytes` is lost, and reads as zeros.
    pub fn add(
        &self,
        form: FormId,
        len: u64,
        range: Range<u64>,
        bytes: Option<&[u8]>,
    ) -> Result<Option<Vec<u8>>> {
        let (scratch, forms) = &mut *lock(&self.0);
        let found = forms.entry(form).or_default();
        found.len += range.end - range.start;
        if let Some(bytes) = bytes {
            found.parts.push((range.start, scratch.put(bytes)?));
        }
        if found.len < len {
            return Ok(None);
        }
        forms.remove(&form).map(|found| scratch.assemble(found.parts, len)).transpose()
    }
}
