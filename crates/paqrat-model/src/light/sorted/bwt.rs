//! The Burrows-Wheeler transform, and its inverse.
//!
//! The suffixes of the text are sorted, with the empty one in row 0. The transform is the byte
//! before each, in that order; the whole text has none, and is left out. The inverse follows links
//! from row to row, and every link is a cache miss. So the text is cut into up to 32 chains, whose
//! first rows are recorded, and their misses overlap.

use libsais::BwtConstruction;
use libsais::bwt::AuxIndicesSamplingRate;

use crate::frozen::parts::table::Table;

const MOST_CHAINS: usize = 32;

/// Bytes are gathered this many at a time from each chain. Chains lie a power of two apart, so
/// single bytes written in turn would evict each other from the cache.
const BURST: usize = 64;

/// The length of every chain but the last, in a text of `len` bytes.
pub fn chain_len(len: usize) -> usize {
    len.div_ceil(MOST_CHAINS).next_power_of_two().max(32 << 10)
}

/// Transforms `text`, which is not empty, and returns the first row of each chain. `scratch` has an
/// entry for each byte. `None` means that memory ran out.
pub fn transform(text: &mut [u8], scratch: &mut Table<u32>) -> Option<Vec<u32>> {
    let rate = AuxIndicesSamplingRate::from(chain_len(text.len()) as i32);
    let sorted = BwtConstruction::replace_text(text)
        .with_borrowed_temporary_array_buffer::<i32>(bytemuck::cast_slice_mut(
            scratch.entries_mut(),
        ))
        .single_threaded()
        .with_aux_indices(rate)
        .run();
    Some(sorted.ok()?.aux_indices().iter().map(|&row| row as u32).collect())
}

/// Undoes [`transform`], given how often each byte value occurs. Wrong rows give wrong bytes.
pub fn invert(text: &mut [u8], counts: &[u32; 256], first_rows: &[u32], links: &mut Table<u32>) {
    // Row r's link is at r - 1. It holds the row's first byte, and above that the place of the
    // link of the suffix that is one byte shorter.
    let mut total = 0;
    let mut places = counts.map(|count| {
        total += count;
        total - count
    });
    let (before, after) = text.split_at(text.len().min(first_rows[0] as usize));
    for (bytes, first) in [(before, u32::MAX), (after, before.len() as u32)] {
        let mut link = first << 8;
        for &byte in bytes {
            let place = &mut places[usize::from(byte)];
            links[*place as usize] = link | u32::from(byte);
            *place += 1;
            link = link.wrapping_add(1 << 8);
        }
    }

    let chain_len = chain_len(text.len());
    let mut chains: Vec<_> =
        first_rows.iter().map(|row| (row.wrapping_sub(1), [0; BURST])).collect();
    for start in (0..chain_len.min(text.len())).step_by(BURST) {
        for at in 0..BURST {
            for (place, burst) in &mut chains {
                let link = links[*place as usize];
                (*place, burst[at]) = (link >> 8, link as u8);
                links.prefetch(*place as usize);
            }
        }
        for (chain, (_, burst)) in text.chunks_mut(chain_len).zip(&chains) {
            let rest = chain.get_mut(start..).unwrap_or_default();
            let len = rest.len().min(BURST);
            rest[..len].copy_from_slice(&burst[..len]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn banana_is_transformed_as_in_the_textbooks() {
        let mut text = *b"banana";
        assert_eq!(transform(&mut text, &mut Table::new(3).unwrap()), Some(vec![4]));
        assert_eq!(&text, b"annbaa");
    }

    #[test]
    fn any_text_comes_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut table = Table::new(17).unwrap();
        for len in (1..200).chain([32 << 10, (32 << 10) + 1, 100_000, 1 << 17]) {
            let most = [0, 1, 255][len % 3];
            let original: Vec<u8> = (0..len).map(|_| rng.u8(..=most)).collect();
            let mut counts = [0; 256];
            original.iter().for_each(|&byte| counts[usize::from(byte)] += 1);

            let mut text = original.clone();
            let first_rows = transform(&mut text, &mut table).unwrap();
            invert(&mut text, &counts, &first_rows, &mut table);
            assert_eq!(text, original);
        }
    }
}
