//! How a byte is spelt in digits.
//!
//! Binary data takes two digits, its nibbles. In text the likeliest characters take one, which
//! saves a third of the work and of the cache misses. Which those are depends on the character
//! before. Like characters share a branch, which also makes them a little cheaper to code.

use crate::frozen::kind::Kind;

/// Twelve characters that take one digit, then three groups of 16 that take two. Any other byte is
/// an escape digit and its two nibbles.
type Spelling = (&'static [u8; 12], [&'static [u8; 16]; 3]);

const ESCAPE: usize = 15;

const SPELLINGS: [Spelling; 4] = [
    // After a letter.
    (b"eaiotdhsnrl ", [b"uycmgpfwbvkxzjq_", b".,\n;:'\"-()[]=</>", b"SCTPDANIEMRFLOBU"]),
    // After a space, or most punctuation.
    (b"taioswhbmcf ", [b"eudplnrgyvk\n\"'(_", b"TIASCMHWBPDERFNL", b"0123456789=<{}/-"]),
    // After a figure.
    (b"0123456789.,", [b" \n:-\"/)]};_<'\t\r|", b"abcdefxABCDEFT(+", b"ghiklmnoprstuwyz"]),
    // After punctuation that often comes before a number.
    (b"0123456789 \"", [b"\n\r-.,'([{/_*<=>\t", b"eaiotdhsnrlcmpfg", b"SCTPDANIEMRFLOBU"]),
];

/// A tree of nibbles has a node for the first, and 16 for the second.
const NIBBLE_NODES: usize = 17;
/// The root, the three groups, and the nibbles after the escape.
const SPELLING_NODES: usize = 4 + NIBBLE_NODES;
const NODES: usize = NIBBLE_NODES + SPELLINGS.len() * SPELLING_NODES;

/// A place where a digit is coded.
#[derive(Clone, Copy, Default)]
pub struct Node(u8);

/// Where a digit leads.
#[derive(Clone, Copy)]
pub enum Branch {
    Byte(u8),
    Node(Node),
}

/// A tree that spells every byte.
#[derive(Clone, Copy, Default)]
pub struct Alphabet(u8);

struct Trees {
    branches: [[Branch; 16]; NODES.next_power_of_two()],
    /// The digits of each byte in each alphabet, the first in the lowest 4 bits.
    digits: [[u16; 256]; (1 + SPELLINGS.len()).next_power_of_two()],
    /// The alphabet of text after each byte.
    after: [Alphabet; 256],
}

impl Trees {
    /// Makes the nodes from `root` on spell every byte in nibbles.
    const fn add_nibbles(&mut self, alphabet: usize, root: usize, after_escape: bool) {
        let mut byte = 0;
        while byte < 256 {
            let (high, low) = (byte / 16, byte % 16);
            self.branches[root][high] = Branch::Node(Node((root + 1 + high) as u8));
            self.branches[root + 1 + high][low] = Branch::Byte(byte as u8);
            let digits = low << 4 | high;
            let digits = if after_escape { digits << 4 | ESCAPE } else { digits };
            self.digits[alphabet][byte] = digits as u16;
            byte += 1;
        }
    }

    const fn add_spelling(&mut self, alphabet: usize, (singles, groups): Spelling) {
        let root = Alphabet(alphabet as u8).root().index();
        self.add_nibbles(alphabet, root + 4, true);
        let mut digit = 0;
        while digit < 16 {
            if digit < singles.len() {
                self.branches[root][digit] = Branch::Byte(singles[digit]);
                self.digits[alphabet][singles[digit] as usize] = digit as u16;
            } else {
                self.branches[root][digit] = Branch::Node(Node((root + digit - 11) as u8));
            }
            let mut group = 0;
            while group < groups.len() {
                let byte = groups[group][digit];
                self.branches[root + 1 + group][digit] = Branch::Byte(byte);
                self.digits[alphabet][byte as usize] = (digit << 4 | (12 + group)) as u16;
                group += 1;
            }
            digit += 1;
        }
    }
}

static TREES: Trees = {
    let mut trees = Trees {
        branches: [[Branch::Byte(0); _]; _],
        digits: [[0; _]; _],
        after: [Alphabet::NIBBLES; _],
    };
    trees.add_nibbles(0, 0, false);
    let mut at = 0;
    while at < 128 {
        if at < SPELLINGS.len() {
            trees.add_spelling(1 + at, SPELLINGS[at]);
        }
        trees.after[at] = Alphabet(match at as u8 {
            b'a'..=b'z' | b'A'..=b'Z' => 1,
            b'0'..=b'9' => 3,
            b',' | b'.' | b':' | b'-' => 4,
            _ => 2,
        });
        at += 1;
    }
    trees
};

impl Alphabet {
    const NIBBLES: Self = Self(0);

    /// The alphabet for a byte of `kind` that follows `last`.
    #[inline(always)]
    pub fn after(kind: Kind, last: u8) -> Self {
        if kind.is_text() { TREES.after[usize::from(last)] } else { Self::NIBBLES }
    }

    #[inline(always)]
    pub const fn root(self) -> Node {
        Node((self.0 * SPELLING_NODES as u8).saturating_sub((SPELLING_NODES - NIBBLE_NODES) as u8))
    }

    /// The digits of `byte`, the first in the lowest 4 bits.
    #[inline(always)]
    pub fn digits(self, byte: u8) -> usize {
        TREES.digits[usize::from(self.0) % TREES.digits.len()][usize::from(byte)].into()
    }
}

impl Node {
    /// A number that no other node of any alphabet has.
    #[inline(always)]
    pub const fn index(self) -> usize {
        self.0 as usize
    }

    /// Where the lowest 4 bits of `digits` lead.
    #[inline(always)]
    pub fn branch(self, digits: usize) -> Branch {
        TREES.branches[self.index() % TREES.branches.len()][digits % 16]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_digits_of_every_byte_lead_to_it() {
        for alphabet in (0..=SPELLINGS.len() as u8).map(Alphabet) {
            for byte in 0..=u8::MAX {
                let (mut branch, mut digits) =
                    (Branch::Node(alphabet.root()), alphabet.digits(byte));
                while let Branch::Node(node) = branch {
                    (branch, digits) = (node.branch(digits), digits >> 4);
                }
                assert!(matches!(branch, Branch::Byte(found) if found == byte) && digits == 0);
            }
        }
    }

    #[test]
    fn no_character_is_listed_twice() {
        for (singles, groups) in SPELLINGS {
            let all = groups.into_iter().flatten().chain(singles);
            assert_eq!(all.collect::<std::collections::HashSet<_>>().len(), 60);
        }
    }
}
