//! A Huffman table, as a DHT segment defines it (ITU-T T.81, annex C).

use super::bits::{BitReader, BitWriter};

#[derive(Clone)]
pub struct Table {
    /// In the order of their codes.
    symbols: Vec<u8>,
    /// Codes count upwards, the shortest first. So 16 bits start with a code of at most `n + 1`
    /// bits if they are below `ends[n]`.
    ends: [u32; 16],
    /// How many codes have at most `n + 1` bits.
    counts: [usize; 16],
    /// The code of each symbol and its length, which is 0 if there is none.
    codes: [(u16, u8); 256],
}

impl Table {
    /// Takes a table from the start of `bytes`: a count of codes for each length, then symbols.
    pub fn parse(bytes: &mut &[u8]) -> Option<Self> {
        let counts = bytes.split_off(..16)?;
        let symbols = bytes.split_off(..counts.iter().map(|&count| usize::from(count)).sum())?;
        let mut table =
            Self { symbols: symbols.into(), ends: [0; 16], counts: [0; 16], codes: [(0, 0); 256] };
        let (mut next, mut seen) = (0u32, 0);
        for (len, &count) in (1..=16u8).zip(counts) {
            for &symbol in &symbols[seen..][..count.into()] {
                table.codes[usize::from(symbol)] = (u16::try_from(next).ok()? >> (16 - len), len);
                next += 1 << (16 - len);
            }
            seen += usize::from(count);
            table.ends[usize::from(len - 1)] = next;
            table.counts[usize::from(len - 1)] = seen;
        }
        Some(table)
    }

    pub fn has(&self, symbol: u8) -> bool {
        self.codes[usize::from(symbol)].1 != 0
    }

    pub fn read(&self, bits: &mut BitReader) -> Option<u8> {
        let ahead = u32::from(bits.peek());
        let n = self.ends.iter().filter(|&&end| end <= ahead).count();
        let from_last = (self.ends.get(n)? - 1 - ahead) >> (15 - n);
        bits.take(n as u8 + 1)?;
        Some(self.symbols[self.counts[n] - 1 - from_last as usize])
    }

    pub fn write(&self, bits: &mut BitWriter, symbol: u8) -> Option<()> {
        let (code, len) = self.codes[usize::from(symbol)];
        (len != 0).then(|| bits.put(code, len))
    }
}
