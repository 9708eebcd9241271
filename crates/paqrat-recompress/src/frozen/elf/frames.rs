//! `.eh_frame`, which tells for each function how to unwind the stack, and its index.

use super::Direction;
use super::file::{Region, section, set_word, toggle_word, word};

/// The index has so many bytes before its rows.
const INDEX_HEADER: usize = 12;

/// Compilers start most functions at a multiple of this.
const ALIGNMENT: u32 = 16;

/// What one record (an FDE) says. Addresses are cut to 32 bits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Function {
    pub start: u32,
    /// The address of the record itself.
    record: u32,
    pub len: u32,
}

/// Where the records of functions are. Each has four words: its length, the distance back to the
/// record that it shares with others (a CIE), the distance to the function, and that one's length.
fn records(file: &[u8], frames: &Region) -> Vec<usize> {
    let (file, mut at, mut found) = (&file[..frames.bytes.end], frames.bytes.start, Vec::new());
    while let Some(len) = word(file, at).map(|len| len as usize)
        && (12..=file.len() - at - 4).contains(&len)
    {
        found.extend((word(file, at + 4) != Some(0)).then_some(at));
        at += 4 + len;
    }
    found
}

/// The functions that have records, by address.
pub fn functions(file: &[u8]) -> Option<Vec<Function>> {
    let frames = section(file, ".eh_frame")?;
    let function = |at: usize| {
        let start = frames.address_of(at + 8).wrapping_add(word(file, at + 8)?);
        Some(Function { start, record: frames.address_of(at), len: word(file, at + 12)? })
    };
    let mut functions: Vec<_> = records(file, &frames).into_iter().filter_map(function).collect();
    functions.sort_unstable();
    Some(functions)
}

/// XORs each row of the index with the distances to its function and to that one's record.
pub fn toggle_index(file: &mut [u8]) -> Option<()> {
    let index = section(file, ".eh_frame_hdr")?;
    let rows = (index.bytes.start + INDEX_HEADER..index.bytes.end).step_by(8);
    for (at, function) in rows.zip(functions(file)?) {
        toggle_word(file, at, function.start.wrapping_sub(index.address as u32))?;
        toggle_word(file, at + 4, function.record.wrapping_sub(index.address as u32))?;
    }
    Some(())
}

/// Masked, a record names the shared one by its offset in the section, plus 1. It gives its
/// function's distance from the aligned end of the function before.
pub fn rewrite(file: &mut [u8], direction: Direction) -> Option<()> {
    let (frames, mut expected) = (section(file, ".eh_frame")?, 0_u32);
    for at in records(file, &frames) {
        let offset = (at + 4 - frames.bytes.start) as u32;
        set_word(file, at + 4, (offset + 1).wrapping_sub(word(file, at + 4)?))?;

        let here = frames.address_of(at + 8);
        let (from, to) =
            if direction == Direction::Mask { (here, expected) } else { (expected, here) };
        let start = from.wrapping_add(word(file, at + 8)?);
        set_word(file, at + 8, start.wrapping_sub(to))?;
        let end = start.wrapping_add(word(file, at + 12)?);
        expected = end.wrapping_add(ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT;
    }
    Some(())
}
