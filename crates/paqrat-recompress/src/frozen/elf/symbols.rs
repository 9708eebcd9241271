//! Symbol tables, and the hash table by which a loader finds a name.
//!
//! A linker sorts `.dynsym` by the hashes of the names, which scatters every column. Masked, the
//! symbols stand in the order of their names in `.dynstr`, and of the hash table only each symbol's
//! *rank* within its bucket is left.

use std::ops::Range;

use super::file::{long, section, set_word, toggle_word, word};
use super::frames::functions;

/// A symbol: the offset of its name, its kind, and at 8 and 16 its address and its size.
const ROW: usize = 24;
const HASH_HEADER: usize = 16;

/// XORs the size of each symbol with that of the function at its address.
pub fn toggle_sizes(file: &mut [u8]) -> Option<()> {
    let functions = functions(file)?;
    let tables = [".dynsym", ".symtab"].map(|name| section(file, name));
    for row in tables.into_iter().flatten().flat_map(|table| table.rows(ROW)) {
        let address = word(file, row + 8)?;
        let found = functions.get(functions.partition_point(|it| it.start < address));
        toggle_word(file, row + 16, found.filter(|it| it.start == address).map_or(0, |it| it.len))?;
    }
    Some(())
}

/// The parts of `.gnu.hash`, and the symbols that it covers.
struct HashTable {
    /// A Bloom filter of 64-bit words.
    filter: Range<usize>,
    filter_shift: u32,
    /// For each bucket, the number of its first symbol.
    buckets: Range<usize>,
    /// For each symbol, its hash. The lowest bit marks the last of a bucket.
    chain: Range<usize>,
    first_symbol: u32,
    symbols: Range<usize>,
    names: Range<usize>,
    /// How many more bytes of names may be read. Symbols can share a name.
    room: usize,
}

struct Symbol {
    row: [u8; ROW],
    hash: u32,
    rank: u32,
}

impl HashTable {
    fn find(file: &[u8]) -> Option<Self> {
        let [table, symbols, names] =
            [".gnu.hash", ".dynsym", ".dynstr"].map(|it| section(file, it));
        let (mut rest, mut symbols) = (table?.bytes, symbols?.bytes);
        let [buckets, first_symbol, filter, filter_shift] =
            [0, 4, 8, 12].map(|at| word(file, rest.start + at).unwrap_or(0));
        take(&mut symbols, first_symbol, ROW)?;
        take(&mut rest, 1, HASH_HEADER)?;
        let (filter, buckets) = (take(&mut rest, filter, 8)?, take(&mut rest, buckets, 4)?);
        let chain = take(&mut rest, (symbols.len() / ROW) as u32, 4)?;
        let is_usable = !filter.is_empty() && !buckets.is_empty() && filter_shift < 32;
        let (names, room) = (names?.bytes, file.len());
        is_usable.then_some(Self {
            filter,
            filter_shift,
            buckets,
            chain,
            first_symbol,
            symbols,
            names,
            room,
        })
    }

    /// The hash of the name at `offset`, and the offset after its closing zero.
    fn name(&mut self, file: &[u8], offset: u32) -> Option<(u32, u32)> {
        let name = file[self.names.clone()].get(offset as usize..)?;
        let len = memchr::memchr(0, name)?;
        self.room = self.room.checked_sub(len)?;
        let step = |hash: u32, &byte: &u8| hash.wrapping_mul(33).wrapping_add(byte.into());
        Some((name[..len].iter().fold(5381, step), offset + len as u32 + 1))
    }

    fn bucket(&self, hash: u32) -> usize {
        hash as usize % (self.buckets.len() / 4)
    }

    fn rows(&self, file: &[u8]) -> Vec<[u8; ROW]> {
        file[self.symbols.clone()].as_chunks().0.to_vec()
    }

    /// Writes the rows of `symbols`, and clears the hash table.
    fn replace(&self, file: &mut [u8], symbols: &[Symbol]) {
        let rows = file[self.symbols.clone()].as_chunks_mut().0;
        rows.iter_mut().zip(symbols).for_each(|(row, symbol)| *row = symbol.row);
        file[self.filter.start..self.chain.end].fill(0);
    }
}

/// Splits `count` items of `len` bytes off the front of `bytes`.
fn take(bytes: &mut Range<usize>, count: u32, len: usize) -> Option<Range<usize>> {
    let len = (count as usize).checked_mul(len).filter(|&len| len <= bytes.len())?;
    bytes.start += len;
    Some(bytes.start - len..bytes.start)
}

/// Masks. Each name's offset then counts from the end of the names before it, and so is mostly 0.
pub fn sort_by_name(file: &mut [u8]) -> Option<()> {
    let (mut table, mut symbols) = (HashTable::find(file)?, Vec::<Symbol>::new());
    for row in table.rows(file) {
        let (hash, _) = table.name(file, word(&row, 0)?)?;
        let before = symbols.last().filter(|last| table.bucket(last.hash) == table.bucket(hash));
        symbols.push(Symbol { row, hash, rank: before.map_or(0, |before| before.rank + 1) });
    }
    symbols.sort_by_key(|symbol| word(&symbol.row, 0));

    let mut end = 0;
    table.room = file.len();
    for Symbol { row, .. } in &mut symbols {
        let offset = word(row, 0)?;
        set_word(row, 0, offset.wrapping_sub(end))?;
        end = end.max(table.name(file, offset)?.1);
    }
    table.replace(file, &symbols);
    table.chain.step_by(4).zip(symbols).try_for_each(|(at, it)| set_word(file, at, it.rank))
}

/// Unmasks: does what the linker did.
pub fn sort_by_hash(file: &mut [u8]) -> Option<()> {
    let (mut table, mut symbols, mut end) = (HashTable::find(file)?, Vec::new(), 0_u32);
    for (mut row, at) in table.rows(file).into_iter().zip(table.chain.clone().step_by(4)) {
        let offset = word(&row, 0)?.wrapping_add(end);
        let (hash, after) = table.name(file, offset)?;
        set_word(&mut row, 0, offset)?;
        end = end.max(after);
        symbols.push(Symbol { row, hash, rank: word(file, at)? });
    }
    symbols.sort_by_key(|symbol| (table.bucket(symbol.hash), symbol.rank));
    table.replace(file, &symbols);

    // Backwards, so that each bucket is left with its first symbol.
    for (index, &Symbol { hash, .. }) in symbols.iter().enumerate().rev() {
        let bucket = table.buckets.start + 4 * table.bucket(hash);
        let is_last = word(file, bucket)? == 0;
        set_word(file, bucket, table.first_symbol.wrapping_add(index as u32))?;
        set_word(file, table.chain.start + 4 * index, hash & !1 | u32::from(is_last))?;

        let at = table.filter.start + 8 * (hash as usize / 64 % (table.filter.len() / 8));
        let bits = long(file, at)? | 1 << (hash % 64) | 1 << ((hash >> table.filter_shift) % 64);
        file[at..at + 8].copy_from_slice(&bits.to_le_bytes());
    }
    Some(())
}
