//! Bits in deflate's order: the lowest of each byte first.

#[derive(Clone)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    /// In bits.
    pub position: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// The next `count` bits, at most 16. Zeros follow the end.
    #[inline]
    pub fn peek(&self, count: u32) -> u32 {
        let rest = &self.bytes[self.position / 8..];
        let word = rest.first_chunk().map_or_else(
            || rest.iter().rev().fold(0, |word, &byte| word << 8 | u32::from(byte)),
            |&word| u32::from_le_bytes(word),
        );
        word >> (self.position % 8) & ((1 << count) - 1)
    }

    #[inline]
    pub fn read(&mut self, count: u32) -> Option<u32> {
        let (bits, end) = (self.peek(count), self.position + count as usize);
        self.position = Some(end).filter(|&end| end <= 8 * self.bytes.len())?;
        Some(bits)
    }

    /// The next `len` bytes, when it is at the start of one.
    pub fn bytes(&mut self, len: usize) -> Option<&'a [u8]> {
        let bytes = self.bytes[self.position / 8..].get(..len)?;
        self.position += 8 * len;
        Some(bytes)
    }

    /// Moves to the start of a byte, unless that skips a bit that is set.
    pub fn align(&mut self) -> Option<()> {
        (self.read(self.position.wrapping_neg() as u32 % 8)? == 0).then_some(())
    }
}

#[derive(Default)]
pub struct BitWriter {
    bytes: Vec<u8>,
    pending: u64,
    /// Below 32.
    pending_len: u32,
}

impl BitWriter {
    /// In bits.
    pub fn position(&self) -> usize {
        8 * self.bytes.len() + self.pending_len as usize
    }

    /// `bits` has no more than `count`.
    #[inline]
    pub fn write(&mut self, bits: u32, count: u32) {
        self.pending |= u64::from(bits) << self.pending_len;
        self.pending_len += count;
        if self.pending_len >= 32 {
            self.bytes.extend((self.pending as u32).to_le_bytes());
            (self.pending, self.pending_len) = (self.pending >> 32, self.pending_len - 32);
        }
    }

    /// Copies bits from `source` until that is at `end`.
    pub fn copy(&mut self, mut source: BitReader, end: usize) -> Option<()> {
        while source.position < end {
            let count = (end - source.position).min(16) as u32;
            self.write(source.read(count)?, count);
        }
        Some(())
    }

    pub fn align(&mut self) {
        self.write(0, self.pending_len.wrapping_neg() % 8);
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.bytes.extend(&self.pending.to_le_bytes()[..self.pending_len.div_ceil(8) as usize]);
        self.bytes
    }
}
