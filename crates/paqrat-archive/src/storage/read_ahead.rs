//! Turns many small reads over a network into a few larger ones.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Mutex;

use crate::error::Result;
use crate::workers::lock;

const MOST_WINDOWS: usize = 4;

/// The last few windows that were fetched, each with its offset.
#[derive(Default)]
pub struct ReadAhead(Mutex<VecDeque<(u64, Vec<u8>)>>);

impl ReadAhead {
    /// Fills `buffer` from `offset`. Unless the bytes are at hand, it has `fetch` fill a buffer
    /// from there on, as far as `until` if that is further.
    pub fn read_at(
        &self,
        buffer: &mut [u8],
        offset: u64,
        until: u64,
        fetch: impl FnOnce(&mut [u8]) -> Result<()>,
    ) -> Result<()> {
        let wanted = |start: u64| -> Option<Range<usize>> {
            let skipped = usize::try_from(offset.checked_sub(start)?).ok()?;
            Some(skipped..skipped.checked_add(buffer.len())?)
        };
        let windows = lock(&self.0);
        if let Some(bytes) = windows.iter().find_map(|(start, bytes)| bytes.get(wanted(*start)?)) {
            buffer.copy_from_slice(bytes);
            return Ok(());
        }
        drop(windows);
        if until <= offset + buffer.len() as u64 {
            return fetch(buffer);
        }
        let mut window = vec![0; (until - offset) as usize];
        fetch(&mut window)?;
        buffer.copy_from_slice(&window[..buffer.len()]);
        let mut windows = lock(&self.0);
        windows.truncate(MOST_WINDOWS - 1);
        windows.push_front((offset, window));
        Ok(())
    }
}
