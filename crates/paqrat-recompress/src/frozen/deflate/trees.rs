//! The two Huffman codes of a block, and the header that describes them (RFC 1951, 3.2.6 and
//! 3.2.7).

use super::bits::{BitReader, BitWriter};
use super::huffman::{Decoder, Encoder, MAX_LEN, zlib_lengths};

/// The order in which a header gives the lengths of its own code.
const ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
/// For symbols 16 to 18 of that code, the shortest run and the bits that add to it. The first
/// repeats a length and the others repeat zero.
const RUNS: [(usize, u32); 3] = [(3, 2), (3, 3), (11, 7)];
const REPEAT: usize = 16;

/// Something for literals and lengths, and the same for distances.
pub struct Pair<T> {
    pub literals: T,
    pub distances: T,
}

pub type Lengths = Pair<Vec<u8>>;
pub type Counts = Pair<Vec<u32>>;

impl Lengths {
    pub fn fixed() -> Self {
        let literals = [[8].repeat(144), [9].repeat(112), [7].repeat(24), [8].repeat(8)].concat();
        Self { literals, distances: vec![5; 30] }
    }

    pub fn encoders(&self) -> Pair<Encoder> {
        Pair { literals: Encoder::new(&self.literals), distances: Encoder::new(&self.distances) }
    }

    pub fn decoders(&self) -> Pair<Decoder> {
        Pair { literals: Decoder::new(&self.literals), distances: Decoder::new(&self.distances) }
    }

    pub fn read_header(input: &mut BitReader) -> Option<Self> {
        let (literals, distances) = (input.read(5)? as usize + 257, input.read(5)? as usize + 1);
        let mut own = [0; ORDER.len()];
        for &symbol in &ORDER[..input.read(4)? as usize + 4] {
            own[symbol] = input.read(3)? as u8;
        }
        let (decoder, mut lengths) = (Decoder::new(&own), Vec::new());
        while lengths.len() < literals + distances {
            match decoder.read(input)? {
                len @ ..REPEAT => lengths.push(len as u8),
                symbol => {
                    let (shortest, bits) = RUNS[symbol - REPEAT];
                    let len = if symbol == REPEAT { *lengths.last()? } else { 0 };
                    lengths.resize(lengths.len() + shortest + input.read(bits)? as usize, len);
                }
            }
        }
        Some(Self { distances: lengths.split_off(literals), literals: lengths })
    }

    /// Writes the header that zlib would for a block with these `counts`, and returns its codes.
    pub fn write_as_zlib(out: &mut BitWriter, counts: &Counts) -> Option<Self> {
        let [literals, distances] =
            [&counts.literals, &counts.distances].map(|it| zlib_lengths(it, MAX_LEN));
        let symbols = [runs(&literals), runs(&distances)].concat();
        let mut counts = [0; ORDER.len()];
        symbols.iter().for_each(|&(symbol, _)| counts[symbol] += 1);
        let mut own = zlib_lengths(&counts, 7);
        own.resize(ORDER.len(), 0);
        let listed = ORDER.iter().rposition(|&symbol| own[symbol] > 0)?.max(3) + 1;

        out.write(literals.len() as u32 - 257, 5);
        out.write(distances.len() as u32 - 1, 5);
        out.write(listed as u32 - 4, 4);
        ORDER[..listed].iter().for_each(|&symbol| out.write(own[symbol].into(), 3));
        let encoder = Encoder::new(&own);
        for (symbol, run) in symbols {
            encoder.write(out, symbol)?;
            if let Some(&(shortest, bits)) = RUNS.get(symbol.wrapping_sub(REPEAT)) {
                out.write((run - shortest) as u32, bits);
            }
        }
        Some(Self { literals, distances })
    }
}

/// The header's symbols for `lengths`, each with the number of them it stands for. Every run takes
/// the longest symbols it can.
fn runs(lengths: &[u8]) -> Vec<(usize, usize)> {
    let mut symbols = Vec::new();
    for run in lengths.chunk_by(|a, b| a == b) {
        let (len, mut left) = (usize::from(run[0]), run.len());
        while left > 0 {
            let symbol = match (len, left) {
                (0, 11..) => (REPEAT + 2, left.min(138)),
                (0, 3..) => (REPEAT + 1, left),
                (1.., 3..) if left < run.len() => (REPEAT, left.min(6)),
                _ => (len, 1),
            };
            symbols.push(symbol);
            left -= symbol.1;
        }
    }
    symbols
}
