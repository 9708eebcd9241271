//! Recognises FASTA and FASTQ, and cuts them into tokens. Only encoders do, so this is not format.

use std::ops::Range;

use super::Token;

/// Data is judged in stretches of this many bytes.
const STRETCH: usize = 16 << 10;

/// The qualities of a long read can fill this many bytes between two stretches of bases.
const LONGEST_GAP: usize = 256 << 10;

/// A shorter line of these letters may well be a word.
const SHORTEST_LINE: usize = 20;

fn token_of(letter: u8) -> Token {
    match letter {
        b'A' | b'C' | b'G' | b'T' => Token::Capitals,
        b'a' | b'c' | b'g' | b't' => Token::Smalls,
        _ => Token::Run,
    }
}

/// Whether nearly all of `line` is bases, known or not.
fn is_sequence(line: &[u8]) -> bool {
    let is_base = |&letter: &u8| [b'A', b'C', b'G', b'T', b'N'].contains(&(letter & !0x20));
    line.first().is_some_and(u8::is_ascii_alphabetic)
        && line.iter().filter(|letter| is_base(letter)).count() * 8 >= line.len() * 7
}

/// The parts of `bytes` that are FASTA or FASTQ.
pub fn find(bytes: &[u8]) -> Vec<Range<usize>> {
    let mut found: Vec<Range<usize>> = Vec::new();
    let step = bytes.len().div_ceil(bytes.len().div_ceil(STRETCH).max(1)).max(1);
    for (start, stretch) in (0..).step_by(step).zip(bytes.chunks(step)) {
        if !holds_sequences(stretch) {
            continue;
        }
        let is_reads = |gap: &[u8]| {
            gap.len() <= LONGEST_GAP
                && gap.is_ascii()
                && gap.iter().filter(|&&byte| byte <= b' ').count() * 200 <= gap.len()
        };
        match found.last_mut() {
            Some(last) if is_reads(&bytes[last.end..start]) => last.end = start + stretch.len(),
            _ => found.push(start..start + stretch.len()),
        }
    }
    found
}

/// Whether a quarter of `stretch` is lines of bases, and all four bases occur in them.
fn holds_sequences(stretch: &[u8]) -> bool {
    // Nearly all other data is told by a sample, in which two bases seldom come together.
    let is_base = |letter: &u8| token_of(*letter) != Token::Run || *letter == b'N';
    let sample = stretch.chunks_exact(61).filter(|chunk| chunk[..4].iter().all(is_base));
    if stretch.len() < 256 || sample.count() * 61 * 8 < stretch.len() {
        return false;
    }
    let lines = stretch.split(|&byte| byte == b'\n');
    let sequences = lines.filter(|line| line.len() >= SHORTEST_LINE && is_sequence(line));
    sequences.map(<[u8]>::len).sum::<usize>() * 4 >= stretch.len()
        && b"ACGT".iter().all(|&base| memchr::memchr2(base, base | 0x20, stretch).is_some())
}

/// Cuts any bytes into tokens.
#[derive(Default)]
pub struct Tokenizer {
    /// What is left of a line that is being cut into runs, its end aside.
    left_in_line: usize,
    /// The length of the last line of bases, and whether a `+` line has followed it.
    read_len: usize,
    after_plus: bool,
}

impl Tokenizer {
    /// The token that `rest`, which is not empty, begins with, and its length.
    pub fn next(&mut self, rest: &[u8]) -> (Token, usize) {
        if self.left_in_line == 0 {
            let end = memchr::memchr(b'\n', rest).map_or(rest.len(), |at| at + 1);
            let line = rest[..end].strip_suffix(b"\n").unwrap_or(rest);
            let line = line.strip_suffix(b"\r").filter(|_| line.len() < end).unwrap_or(line);
            if line.is_empty() {
                return (if end == 1 { Token::Newline } else { Token::ReturnNewline }, end);
            }
            // A frame may begin in the middle of a read.
            let is_cut = self.read_len == 0 && line.len() > 256;
            let follows_plus = std::mem::take(&mut self.after_plus);
            if follows_plus || (is_cut && !is_sequence(line)) {
                return (Token::Qualities, line.len());
            }
            if line == b"+" {
                self.after_plus = true;
                return (Token::Plus, 1);
            }
            if !is_sequence(line) {
                self.after_plus = line[0] == b'+';
                return (Token::Text, end);
            }
            (self.left_in_line, self.read_len) = (line.len(), line.len());
        }
        let (line, token) = (&rest[..self.left_in_line], token_of(rest[0]));
        let len = match token {
            Token::Run => line.iter().position(|&letter| letter != line[0]),
            _ => line.iter().position(|&letter| token_of(letter) != token),
        };
        let len = len.unwrap_or(line.len());
        self.left_in_line -= len;
        (token, len)
    }
}
