//! How a byte is spelt in digits.
//!
//! Binary data takes two digits, its nibbles. In text the likeliest characters take one, which
//! saves a third of the work and of the cache misses. Which those are depends on the character
//! before. Like characters share a branch, which also makes them a little cheaper to code. The
//! commonest opcodes of x86 code, and the high bytes of its numbers, are treated likewise.

use crate::frozen::x86::Field;

/// Twelve characters that take one digit, then three groups of 16 that take two. Any other byte is
/// an escape digit and its two nibbles.
type Spelling = (&'static [u8; 12], [&'static [u8; 16]; 3]);

const ESCAPE: usize = 15;

const SPELLINGS: [Spelling; 7] = [
    // After a letter.
    (b"eaiotdhsnrl ", [b"uycmgpfwbvkxzjq_", b".,\n;:'\"-()[]=</>", b"SCTPDANIEMRFLOBU"]),
    // After a space, or most punctuation.
    (b"taioswhbmcf ", [b"eudplnrgyvk\n\"'(_", b"TIASCMHWBPDERFNL", b"0123456789=<{}/-"]),
    // After a figure.
    (b"0123456789.,", [b" \n:-\"/)]};_<'\t\r|", b"abcdefxABCDEFT(+", b"ghiklmnoprstuwyz"]),
    // After punctuation that often comes before a number.
    (b"0123456789 \"", [b"\n\r-.,'([{/_*<=>\t", b"eaiotdhsnrlcmpfg", b"SCTPDANIEMRFLOBU"]),
    // The first byte of an x86 instruction.
    (
        b"\x48\x49\x4C\x41\x8B\x89\x0F\xE8\x66\xF2\xC5\x83",
        [
            b"\x4D\x44\x45\x4A\x4B\x4E\x4F\x40\x42\x43\x46\x47\xF3\xC4\x62\x8D",
            b"\x74\x75\xEB\xE9\x7E\x7F\x7C\x7D\x72\x73\x76\x77\xC3\xFF\x90\xCC",
            b"\x31\x33\x85\x84\x39\x3B\x80\xC7\xB8\xB9\xBA\xBE\xBF\x50\x56\x6A",
        ],
    ),
    // A later byte of its opcode.
    (
        b"\x8B\x89\x8D\x83\x0F\x85\x84\x01\x39\x10\x11\x28",
        [
            b"\x03\x29\x2B\x3B\x31\x63\xC7\xC1\x81\x80\x88\xFF\xF7\xD1\xB8\xAF",
            b"\x58\x59\x5C\x6F\x7F\x14\x15\x12\x16\x70\xC6\xEF\x57\x5D\x5E\x5F",
            b"\x1F\xB6\xB7\x8E\x8F\x8C\x87\x86\x82\x44\x45\x54\x55\x56\x18\x6E",
        ],
    ),
    // A high byte of a displacement, an immediate or an address.
    (
        b"\x00\xFF\x01\x02\x03\x04\x05\x06\x07\x08\xFE\xFD",
        [
            b"\x09\x0A\x0B\x0C\x0D\x0E\x0F\x10\x11\x12\x13\x14\x15\x16\x17\x18",
            b"\xFC\xFB\xFA\xF9\xF8\xF7\xF6\xF5\xF4\xF3\xF2\xF1\xF0\xEF\xEE\xED",
            b"\x20\x28\x30\x38\x3F\x40\x41\x42\x43\x50\x60\x70\x7F\x80\xC0\xE0",
        ],
    ),
];

/// A tree of nibbles has a node for the first, and 16 for the second.
const NIBBLE_NODES: usize = 17;
/// The root, the three groups, and the nibbles after the escape.
const SPELLING_NODES: usize = 4 + NIBBLE_NODES;
/// The nodes of all alphabets.
pub const NODES: usize = NIBBLE_NODES + SPELLINGS.len() * SPELLING_NODES;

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
    pub const NIBBLES: Self = Self(0);

    /// The alphabet for a byte of text that follows `last`.
    #[inline(always)]
    pub fn in_text(last: u8) -> Self {
        TREES.after[usize::from(last)]
    }

    /// The alphabet for a byte of x86 code, given its `Feature::Field` and the `last` byte.
    #[inline(always)]
    pub fn in_x86(field: u64, last: u8) -> Self {
        const OPCODE: u64 = Field::Opcode as u64;
        const DISPLACEMENT: u64 = Field::Displacement as u64;
        const RELATIVE: u64 = Field::Relative as u64;
        const IMMEDIATE: u64 = Field::Immediate as u64;
        // The place in a field counts up in an opcode, and down in a number.
        match (field >> 3, field & 7, last) {
            (OPCODE, 0, _) => Self(5),
            (OPCODE, ..) => Self(6),
            (RELATIVE, 4, _) | (DISPLACEMENT | IMMEDIATE, 2, _) => Self(7),
            (DISPLACEMENT | IMMEDIATE, 1, 0 | 0xFF) => Self(7),
            _ => Self::NIBBLES,
        }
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
