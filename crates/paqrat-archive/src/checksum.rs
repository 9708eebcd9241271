//! The CRC-32 of a file whose bytes come in any order, or not at all because they are a hole.
//!
//! A CRC is linear: that of a whole is the XOR of its parts', each carried past the bytes after it.

use crc32fast::Hasher;

/// The CRC-32 of a file's contents, holes read as zeros.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Crc(pub u32);

impl Crc {
    pub fn of(bytes: &[u8]) -> Self {
        Self(crc32fast::hash(bytes))
    }

    pub fn of_zeros(len: u64) -> Self {
        Self(!Self(!0).carried_past(len).0)
    }

    /// What a part with this CRC adds, by XOR, to a file that has `len` more bytes after it.
    pub fn carried_past(self, len: u64) -> Self {
        let mut hasher = Hasher::new_with_initial(self.0);
        hasher.combine(&Hasher::new_with_initial_len(0, len));
        Self(hasher.finalize())
    }

    pub fn append(&mut self, bytes: &[u8]) {
        let mut hasher = Hasher::new_with_initial(self.0);
        hasher.update(bytes);
        self.0 = hasher.finalize();
    }

    pub fn append_zeros(&mut self, len: u64) {
        self.0 = self.carried_past(len).0 ^ Self::of_zeros(len).0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parts_and_holes_add_up_to_the_plain_crc() {
        let whole = Crc::of(b"head\0\0\0\0\0tail");
        let parts =
            [Crc::of(b"tail"), Crc::of_zeros(5).carried_past(4), Crc::of(b"head").carried_past(9)];
        assert_eq!(parts.iter().fold(0, |sum, part| sum ^ part.0), whole.0);

        let mut running = Crc::of(b"head");
        running.append_zeros(5);
        running.append_zeros(0);
        running.append(b"tail");
        assert_eq!(running, whole);
    }
}
