//! Canonical Huffman codes, and the code lengths that zlib would choose.

use super::bits::{BitReader, BitWriter};

pub const MAX_LEN: u8 = 15;

/// Each symbol's bits in the order they are written, and how many there are.
pub struct Encoder(Vec<(u16, u8)>);

impl Encoder {
    /// No length is above [`MAX_LEN`]. Lengths that make no prefix code give useless bits.
    pub fn new(lengths: &[u8]) -> Self {
        let mut codes = vec![(0, 0); lengths.len()];
        let mut symbols: Vec<_> = (0..lengths.len()).filter(|&it| lengths[it] > 0).collect();
        symbols.sort_by_key(|&symbol| lengths[symbol]);
        // The next free code, at the top of 16 bits.
        let mut next = 0u16;
        for symbol in symbols {
            codes[symbol] = (next.reverse_bits(), lengths[symbol]);
            next = next.wrapping_add(1 << (16 - lengths[symbol]));
        }
        Self(codes)
    }

    /// Fails if `symbol` has no code.
    #[inline]
    pub fn write(&self, out: &mut BitWriter, symbol: usize) -> Option<()> {
        let &(bits, len) = self.0.get(symbol).filter(|code| code.1 > 0)?;
        out.write(bits.into(), len.into());
        Some(())
    }
}

/// For each value of the next bits, the symbol that they begin with and its length.
pub struct Decoder(Vec<(u16, u8)>);

impl Decoder {
    pub fn new(lengths: &[u8]) -> Self {
        let mut table = vec![(0, 0); 1 << lengths.iter().max().unwrap_or(&0)];
        for (symbol, (bits, len)) in (0..).zip(Encoder::new(lengths).0).filter(|it| it.1.1 > 0) {
            table.iter_mut().skip(bits.into()).step_by(1 << len).for_each(|it| *it = (symbol, len));
        }
        Self(table)
    }

    #[inline]
    pub fn read(&self, input: &mut BitReader) -> Option<usize> {
        let (symbol, len) = self.0[input.peek(self.0.len().ilog2()) as usize];
        input.read(len.into()).filter(|_| len > 0).map(|_| symbol.into())
    }
}

/// A node of a Huffman tree. Of two that weigh the same, the shallower is joined first.
#[derive(Clone, Copy)]
struct Node {
    weight_and_depth: (u32, u8),
    index: usize,
}

/// Restores a binary heap below `at`. How it breaks ties decides the code, so it is not `std`'s.
fn sift_down(heap: &mut [Node], mut at: usize) {
    let key = |heap: &[Node], at: usize| heap[at].weight_and_depth;
    while 2 * at + 1 < heap.len() {
        let left = 2 * at + 1;
        let child =
            left + usize::from(left + 1 < heap.len() && key(heap, left + 1) <= key(heap, left));
        if key(heap, at) <= key(heap, child) {
            break;
        }
        heap.swap(at, child);
        at = child;
    }
}

/// The code lengths that zlib gives symbols with these `counts`, up to the last that has one.
pub fn zlib_lengths(counts: &[u32], max_len: u8) -> Vec<u8> {
    let leaf = |index, count| Node { weight_and_depth: (count, 0), index };
    let used = counts.iter().enumerate().filter(|it| *it.1 > 0);
    let mut heap: Vec<Node> = used.map(|(symbol, &count)| leaf(symbol, count)).collect();
    // zlib makes up symbols until there are two.
    let mut leaves = heap.last().map_or(0, |last| last.index + 1);
    while heap.len() < 2 {
        heap.push(leaf(if leaves < 3 { leaves } else { 0 }, 1));
        leaves += usize::from(leaves < 3);
    }

    // Each node that was joined, lightest first, and its parent.
    let (mut joined, mut root) = (Vec::new(), leaves - 1);
    (0..heap.len() / 2).rev().for_each(|at| sift_down(&mut heap, at));
    while heap.len() > 1 {
        let first = heap.swap_remove(0);
        sift_down(&mut heap, 0);
        let [(a, a_depth), (b, b_depth)] = [first, heap[0]].map(|node| node.weight_and_depth);
        root += 1;
        joined.extend([(first.index, root), (heap[0].index, root)]);
        heap[0] = Node { weight_and_depth: (a + b, a_depth.max(b_depth) + 1), index: root };
        sift_down(&mut heap, 0);
    }

    let (mut lengths, mut too_deep) = (vec![0; root + 1], 0usize);
    for &(node, parent) in joined.iter().rev() {
        too_deep += usize::from(lengths[parent] == max_len);
        lengths[node] = max_len.min(lengths[parent] + 1);
    }
    lengths.truncate(leaves);
    if too_deep > 0 {
        let lightest_first: Vec<_> =
            joined.iter().map(|it| it.0).filter(|&it| it < leaves).collect();
        let mut sorted: Vec<u8> = lightest_first.iter().map(|&leaf| lengths[leaf]).collect();
        // Each step moves the deepest leaf that can be moved down, beside one that was too deep.
        for _ in 0..too_deep.div_ceil(2) {
            sorted.sort_unstable_by(|a, b| b.cmp(a));
            let movable = sorted.partition_point(|&len| len == max_len);
            sorted[movable] += 1;
            sorted[0] = sorted[movable];
        }
        sorted.sort_unstable_by(|a, b| b.cmp(a));
        lightest_first.into_iter().zip(sorted).for_each(|(leaf, len)| lengths[leaf] = len);
    }
    lengths
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_counts_give_a_complete_code_within_the_limit() {
        for seed in 0..2000 {
            let mut rng = fastrand::Rng::with_seed(seed);
            let (symbols, max_len) = [(19, 7), (30, MAX_LEN), (286, MAX_LEN)][rng.usize(..3)];
            let counts: Vec<u32> =
                (0..rng.usize(..=symbols)).map(|_| rng.u32(..1 << 22) >> rng.u8(..30)).collect();
            let lengths = zlib_lengths(&counts, max_len);
            let shares = lengths.iter().filter(|&&len| len > 0).map(|len| 1 << (max_len - len));
            assert_eq!(shares.sum::<u32>(), 1 << max_len, "seed {seed}");

            let (encoder, decoder) = (Encoder::new(&lengths), Decoder::new(&lengths));
            let used = (0..counts.len()).filter(|&symbol| counts[symbol] > 0);
            let mut out = BitWriter::default();
            used.clone().for_each(|symbol| encoder.write(&mut out, symbol).unwrap());
            let bytes = out.finish();
            let mut input = BitReader::new(&bytes);
            assert!(used.into_iter().all(|symbol| decoder.read(&mut input) == Some(symbol)));
        }
    }
}
