//! Pointers in a program's data. Some linkers write each both there and in its relocation.

use super::file::{long, section, segments, toggle_word, word};

/// A relocation: the address of a pointer, its type and symbol, and what is added to that symbol.
const ROW: usize = 24;

/// XORs the low word of each pointer that has no symbol with that of its relocation's addend.
pub fn toggle_pointers(file: &mut [u8]) -> Option<()> {
    let segments = segments(file)?;
    for row in section(file, ".rela.dyn")?.rows(ROW) {
        let (address, symbol) = (long(file, row)?, word(file, row + 12)?);
        let place = segments.iter().find_map(|segment| {
            let offset = usize::try_from(address.checked_sub(segment.address)?).ok()?;
            (offset < segment.bytes.len()).then(|| segment.bytes.start + offset)
        });
        if let (Some(at), 0) = (place, symbol) {
            toggle_word(file, at, word(file, row + 16)?)?;
        }
    }
    Some(())
}
