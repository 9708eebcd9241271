//! The bits of a scan: highest first, with a zero stuffed behind each byte 0xFF so that no marker
//! appears by chance.

pub struct BitReader<'a> {
    bytes: &'a [u8],
    /// The next byte to load.
    at: usize,
    /// The lowest `len` bits are loaded and not yet read.
    window: u64,
    len: u32,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, window: 0, len: 0 }
    }

    /// The next 16 bits, with zeros for those past a marker or the end.
    pub fn peek(&mut self) -> u16 {
        while self.len < 16 {
            let (byte, width) = match self.bytes[self.at..] {
                [0xff, 0, ..] => (0xff, 2),
                [] | [0xff, ..] => return (self.window << (16 - self.len)) as u16,
                [byte, ..] => (byte, 1),
            };
            self.window = self.window << 8 | u64::from(byte);
            self.len += 8;
            self.at += width;
        }
        (self.window >> (self.len - 16)) as u16
    }

    /// Reads up to 16 bits.
    pub fn take(&mut self, count: u8) -> Option<u16> {
        let bits = u32::from(self.peek()) >> (16 - count);
        self.len = self.len.checked_sub(count.into())?;
        Some(bits as u16)
    }

    /// Reads up to the next byte boundary. Returns whether a bit on the way was 0.
    pub fn skip_padding(&mut self) -> bool {
        let count = self.len % 8;
        let has_zero = !(self.window >> (self.len - count)) & ((1 << count) - 1) != 0;
        // Whole bytes that were loaded ahead go back.
        for byte in 0..self.len / 8 {
            self.at -= if (self.window >> (8 * byte)) as u8 == 0xff { 2 } else { 1 };
        }
        self.len = 0;
        has_zero
    }

    /// Reads `marker`, which must follow the padding.
    pub fn marker(&mut self, marker: u8) -> Option<()> {
        self.bytes[self.at..].starts_with(&[0xff, marker]).then(|| self.at += 2)
    }

    /// How many bytes have been read, once the padding is skipped.
    pub fn position(&self) -> usize {
        self.at
    }
}

pub struct BitWriter<'a> {
    out: &'a mut Vec<u8>,
    /// The lowest `len` bits, fewer than 8, wait for the rest of their byte.
    window: u32,
    len: u8,
}

impl<'a> BitWriter<'a> {
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, window: 0, len: 0 }
    }

    /// Writes the lowest `count` of `bits`, 16 at most.
    pub fn put(&mut self, bits: u16, count: u8) {
        self.window = self.window << count | u32::from(bits) & ((1 << count) - 1);
        self.len += count;
        while self.len >= 8 {
            self.len -= 8;
            let byte = (self.window >> self.len) as u8;
            self.out.push(byte);
            if byte == 0xff {
                self.out.push(0);
            }
        }
    }

    /// Fills up the last byte.
    pub fn pad(&mut self, with_zeros: bool) {
        self.put(if with_zeros { 0 } else { 0xff }, (8 - self.len) % 8);
    }

    /// Writes `marker`, which must follow the padding.
    pub fn marker(&mut self, marker: u8) {
        self.out.extend([0xff, marker]);
    }

    /// The length of all the output, earlier scans included.
    pub fn position(&self) -> usize {
        self.out.len()
    }
}
