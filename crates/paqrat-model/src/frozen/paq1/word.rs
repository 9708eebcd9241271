//! The contexts and weights of the word unigram and bigram model (section 5).

use super::hash;

/// The last 8 letters of a word in lower case, the newest lowest.
#[derive(Clone, Copy, Default)]
struct Word(u64);

impl Word {
    fn letters(self) -> u32 {
        8 - self.0.leading_zeros() / 8
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Words {
    /// Empty between words.
    current: Word,
    previous: Word,
}

impl Words {
    /// The unigram and the bigram context.
    pub fn contexts(&self, last_byte: u8) -> [u64; 2] {
        let unigram = hash(last_byte.into(), self.current.0);
        [unigram, hash(unigram, self.previous.0)]
    }

    pub fn weights(&self) -> [u32; 2] {
        let (current, previous) = (self.current.letters(), self.previous.letters());
        [(current + 1).pow(2), (previous + current + 2).pow(2)]
    }

    pub fn update(&mut self, byte: u8) {
        if byte.is_ascii_alphabetic() {
            self.current = Word(self.current.0 << 8 | u64::from(byte.to_ascii_lowercase()));
        } else if self.current.letters() > 0 {
            self.previous = std::mem::take(&mut self.current);
        }
    }
}
